\name{mv_evppi}
\alias{mv_evppi}
\alias{mv_evpi}
\alias{mv_evppi_table}
\alias{mv_population}
\title{The value of learning parameters}
\description{
The expected value of learning some parameters (EVPPI), or all of them (EVPI), before deciding.
}
\usage{
mv_evppi(model, parameters, wtp = NULL, eps = NULL, seed = NULL, ...)

mv_evpi(model, wtp = NULL, eps = NULL, seed = NULL, ...)

mv_evppi_table(model, groups = NULL, wtp = NULL, population = NULL, eps = NULL,
               seed = NULL, ...)

mv_population(incidence, horizon, discount = 0)
}
\arguments{
\item{model}{From \code{\link{mv_model}}, \code{\link{mv_voi_model}} or \code{\link{mv_psa}}.}
\item{parameters}{The names of those that would be learned.}
\item{wtp}{The willingness to pay, if the model gives costs and effects. A table takes several.}
\item{eps}{The root-mean-square error wanted, in units of net benefit. For a model, 0.5\% of EVPI by
default.}
\item{seed}{Fixes the result. By default it is drawn from R's random stream, so \code{set.seed}
does too.}
\item{...}{The options below, by name.}
\item{groups}{A list of vectors of names, with labels if you like. By default each parameter is a
group, except in a block that can only be learned whole.}
\item{population}{The discounted number of people affected. Adds \code{population_} columns.}
\item{incidence, horizon, discount}{People a year, years, and a yearly rate such as 0.035.}
}
\section{Options}{
\describe{
\item{\code{method}}{\code{"auto"}, \code{"emulated"}, \code{"mlqmc"}, \code{"mlmc"},
\code{"nested"} or \code{"unbiased"}.}
\item{\code{rarest}}{Make enough joint draws to meet any outcome of this probability. By default
1e-5, or 1e-3 for a model that is slow or not compiled.}
\item{\code{max_seconds}, \code{max_evaluations}}{Stop there, with the best estimate so far.}
\item{\code{checkpoint}}{A file to save to at intervals, and to resume from.}
\item{\code{threads}}{For a compiled model. By default, all usable cores.}
\item{\code{progress}}{\code{TRUE} shows a bar.}
}
The Python package's manual explains the methods and the errors, and has a few more options.
}
\details{
Where the other parameters cannot be drawn given a group, \code{mv_evppi} stops and says why. A table
goes on: that row is a regression, whose bias has no bound, and a warning and its notes say so.
For part of an \code{\link{mv_empirical}} block it only runs from 0 to EVPI.
}
\value{A \link[=mv_result]{result or a table}. \code{mv_population} returns a number.}
\examples{
if (mv_available()) {
  model <- mv_model(
    function(p_cure, gain, cost) c(usual = 0, new = 20000 * p_cure * gain - cost),
    list(p_cure = mv_beta(30, 70), gain = mv_normal(0.5, 0.2), cost = mv_normal(2800, 400))
  )
  set.seed(1)
  mv_evppi_table(model, list(benefit = c("p_cure", "gain"), "cost"))
}
}
