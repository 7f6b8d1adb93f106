\name{mv_normal}
\alias{mv_normal}
\alias{mv_beta}
\alias{mv_gamma}
\alias{mv_lognormal}
\alias{mv_uniform}
\alias{mv_triangular}
\alias{mv_pert}
\alias{mv_truncated_normal}
\alias{mv_scipy}
\alias{print.mv_distribution}
\title{A parameter's distribution}
\description{Give one set of figures: the distribution's own, its mean and sd, or a 95\% interval.}
\usage{
mv_normal(mean = NULL, sd = NULL, ci = NULL)

mv_beta(alpha = NULL, beta = NULL, mean = NULL, sd = NULL, ci = NULL)

mv_gamma(shape = NULL, ..., rate = NULL, scale = NULL, mean = NULL, sd = NULL, ci = NULL)

mv_lognormal(..., meanlog = NULL, sdlog = NULL, mean = NULL, sd = NULL, ci = NULL)

mv_uniform(min, max)

mv_triangular(min, mode, max)

mv_pert(min, mode, max)

mv_truncated_normal(mean, sd, min = -Inf, max = Inf)

mv_scipy(family, ...)
}
\arguments{
\item{mean, sd}{Of the quantity itself; for \code{mv_truncated_normal}, before it is truncated.}
\item{ci}{The two ends of a 95\% interval.}
\item{alpha, beta}{Events and non-events.}
\item{shape, rate, scale}{As in \code{\link{rgamma}}. The second must be named.}
\item{meanlog, sdlog}{Of the logarithm. They must be named.}
\item{min, mode, max}{The least, likeliest and greatest values.}
\item{family}{The name of any distribution in Python's \code{scipy.stats}, such as \code{"poisson"}.}
\item{...}{For \code{mv_scipy}, that distribution's figures, by SciPy's names. Otherwise unused.}
}
\value{A distribution, for the \code{parameters} of \code{\link{mv_model}} or \code{\link{mv_psa}}.}
\examples{
if (mv_available()) {
  list(
    p_cure = mv_beta(30, 70), hazard_ratio = mv_lognormal(ci = c(0.5, 0.9)),
    utility = mv_truncated_normal(0.95, 0.02, max = 1), visits = mv_scipy("poisson", mu = 3)
  )
}
}
