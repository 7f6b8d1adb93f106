\name{mv_dirichlet}
\alias{mv_dirichlet}
\alias{mv_multivariate_normal}
\alias{mv_empirical}
\alias{mv_custom}
\title{Parameters that depend on each other}
\description{Blocks for the argument \code{joint} of \code{\link{mv_model}} and \code{\link{mv_psa}}.}
\usage{
mv_dirichlet(alpha)

mv_multivariate_normal(names, mean, cov)

mv_empirical(draws, conditional = NULL)

mv_custom(names, sample)
}
\arguments{
\item{alpha}{Counts, named by the probabilities, which sum to one.}
\item{names}{The parameters' names.}
\item{mean, cov}{Read by name if they have the parameters' names, and otherwise in order.}
\item{draws}{A data frame or matrix of joint draws, as from MCMC.}
\item{conditional}{\code{"copula"} lets part of the block be learned, by an approximation.}
\item{sample}{\code{function(n)}, which returns \code{n} joint draws as a data frame, named list or
matrix. To let part of the block be learned, add the argument \code{given}: a named list with
\code{n} values of each learned parameter, empty for a joint draw. Row i must then be drawn given
the values in row i. R's generator is seeded for each call, and put back afterwards.}
}
\value{A block.}
\examples{
sample_pair <- function(n, given) {
  x <- if (is.null(given$x)) rnorm(n) else given$x
  y <- if (is.null(given$y)) rnorm(n, 0.6 * x, 0.8) else given$y
  if (is.null(given$x) && !is.null(given$y)) x <- rnorm(n, 0.6 * y, 0.8)
  data.frame(x, y)
}
if (mv_available()) {
  model <- mv_model(function(x, y) c(0, x + y), joint = mv_custom(c("x", "y"), sample_pair))
  mv_evppi(model, "y", eps = 0.02)
}
}
