\name{mv_voi_model}
\alias{mv_voi_model}
\title{A model that was written for voi}
\description{Takes the functions of \code{voi::evppi_mc} unchanged. voi need not be installed.}
\usage{
mv_voi_model(model_fn, par_fn, mfargs = NULL, decisions = NULL, costs = NULL, effects = NULL)
}
\arguments{
\item{model_fn}{A function of single values of the parameters.}
\item{par_fn}{\code{function(n)}, which returns a data frame of \code{n} joint draws. Each numeric or
logical column is a parameter. A learned one that is also an argument of \code{par_fn} is passed to
it, and the rest must then be drawn given that.}
\item{mfargs}{A named list of other arguments of \code{model_fn}.}
\item{decisions, costs, effects}{As for \code{\link{mv_model}}.}
}
\details{
voi takes a learned parameter to be independent of the rest, unless \code{par_fn} has an argument
for it. Here that is tested first, and so is the conditioning of a \code{par_fn} that has the
argument. If the test fails \code{mv_evppi} stops, and a table uses a regression for that row and
says so.

The test compares ranks on 100,000 draws, or on 10,000 if \code{par_fn} can be given only one value
at a time. With 100,000 it finds a correlation of 0.05. It can miss a weaker one, or a dependence
that shows in no pair of parameters, so a result that rests on independence says so in its notes.

\code{par_fn} runs in R and draws its own random numbers, which rules out threads and quasi-Monte
Carlo. It is far quicker to give the distributions to \code{\link{mv_model}}, with the same
\code{model_fn}.
}
\value{A model.}
\examples{
model_fn <- function(gain, cost, price) rbind(e = c(usual = 0, new = gain), c = c(0, cost + price))
par_fn <- function(n) data.frame(gain = rnorm(n, 0.1, 0.05), cost = rnorm(n, 500, 300))
if (mv_available()) {
  model <- mv_voi_model(model_fn, par_fn, mfargs = list(price = 1400))
  mv_evppi(model, "gain", wtp = 20000, eps = 10)
}
}
