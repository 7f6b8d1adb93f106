\name{mv_psa}
\alias{mv_psa}
\alias{mv_run_psa}
\alias{print.mv_psa}
\title{Stored runs of a model}
\description{
A probabilistic sensitivity analysis, which \code{\link{mv_evppi}} and \code{\link{mv_evsi}} take in
place of a model.
}
\usage{
mv_psa(inputs = NULL, outcomes = outputs, parameters = NULL, correlation = NULL,
       joint = NULL, chance = NULL, outputs = NULL)

mv_run_psa(model, n, seed = NULL)
}
\arguments{
\item{inputs}{A data frame or matrix with a row for each run and a column for each parameter, or what
BCEA's \code{createInputs} returns. Or, by itself, an object from dampack's \code{make_psa_obj} or
\code{run_psa}.}
\item{outcomes}{A table of net benefits with a column for each decision; \code{list(costs = ,
effects = )} of two such tables; voi's \code{list(c = , e = , k = )}; or a \code{bcea} object. The
thresholds \code{k} are then a table's default \code{wtp}.}
\item{parameters, correlation, joint}{The inputs' distributions, as for \code{\link{mv_model}}. They
make the errors far smaller. They are tested against the draws, and a mismatch is refused.}
\item{chance}{The inputs that no study could reveal.}
\item{outputs}{voi's name for \code{outcomes}.}
\item{model, n}{A model, and how many runs of it to make.}
\item{seed}{By default it is drawn from R's random stream.}
}
\details{
Without the distributions, an input that depends on others is valued by a regression, whose bias has
no bound. The result says so.
}
\value{A list with the \code{inputs} and \code{outcomes}, which may be saved with \code{saveRDS}.}
\examples{
inputs <- data.frame(gain = rnorm(1000, 0.1, 0.05), cost = rnorm(1000, 1800, 300))
outputs <- list(
  e = cbind(usual = 0, new = inputs$gain), c = cbind(usual = 0, new = inputs$cost), k = 20000
)
if (mv_available()) mv_evppi_table(mv_psa(inputs, outputs))
}
