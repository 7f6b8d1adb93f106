\name{mv_evsi}
\alias{mv_evsi}
\alias{mv_evsi_table}
\title{The value of a study}
\description{
The expected value of seeing a study's data before deciding (EVSI), and what is left of it after the
study's cost (ENBS).
}
\usage{
mv_evsi(model, study, n, wtp = NULL, eps = NULL, seed = NULL, ...)

mv_evsi_table(model, study, n, wtp = NULL, population = NULL, cost = NULL, eps = NULL,
              seed = NULL, ...)
}
\arguments{
\item{model, wtp, eps, seed, population, ...}{As for \code{\link{mv_evppi}}.}
\item{study}{A function of the size, and then of the parameters that it names. It returns
\link[=mv_data_binomial]{what would be observed}, or a list of such, independent given the
parameters. It is compiled as a model is.}
\item{n}{The study's size. A table takes several.}
\item{cost}{Of the whole study: a function of its size, or \code{c(fixed, per_n)}. It needs
\code{population}.}
}
\value{A \link[=mv_result]{result or a table}. With \code{cost}, a table has \code{enbs}, and the
attribute \code{best_n}, which is 0 if no size pays.}
\examples{
if (mv_available()) {
  model <- mv_model(
    function(p_cure, gain) c(usual = 0, new = 20000 * p_cure * gain - 2800),
    list(p_cure = mv_beta(30, 70), gain = mv_normal(0.5, 0.2))
  )
  trial <- function(n, p_cure) mv_data_binomial(n, p_cure)
  mv_evsi_table(model, trial, c(50, 200, 800), population = 20000, cost = c(1e5, 1000), eps = 1)
}
}
