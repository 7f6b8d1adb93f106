\name{mv_model}
\alias{mv_model}
\alias{print.mv_model}
\title{A decision model}
\description{A function that gives each decision's outcomes, and the uncertainty in its inputs.}
\usage{
mv_model(fn, parameters = NULL, base_case = NULL, correlation = NULL, joint = NULL,
         decisions = NULL, vectorized = NULL, chance = NULL, costs = NULL, effects = NULL)
}
\arguments{
\item{fn}{A function with an argument for each parameter that it uses, or with one argument for a
list of them all.}
\item{parameters}{A named list of \link[=mv_normal]{distributions} and constants. A list of
distributions \code{u} makes the parameters \code{u[1]}, \code{u[2]} and so on, and reaches
\code{fn} as one vector or matrix, with the list's names and dimensions.}
\item{base_case}{A named list, vector or one-row data frame of values for whatever is not in
\code{parameters}. A function of one list is given this, with the parameters put in.}
\item{correlation}{That of a Gaussian copula: a matrix with the parameters as its dimnames, or a
list or data frame of triples such as \code{list("a", "b", 0.3)}.}
\item{joint}{A \link[=mv_dirichlet]{block} of dependent parameters, or a list of blocks.}
\item{decisions}{The decisions' names, if \code{fn} does not give them.}
\item{vectorized}{\code{FALSE} calls \code{fn} in R, one draw at a time, and never compiles it.
\code{TRUE} insists that it also takes vectors of draws.}
\item{chance}{The names of parameters that no study could reveal, such as a microsimulation's seed.}
\item{costs, effects}{The labels of those in what \code{fn} returns, if they are not the usual ones.}
}
\section{What the function returns}{
Either a net benefit for each decision, as a vector or list; or costs and effects, in any of these
forms.

\tabular{ll}{
A row for each strategy \tab \code{data.frame(Strategy = , Cost = , QALY = )} \cr
Rows or columns \tab \code{rbind(cost = , effect = )}, \code{cbind(cost = , effect = )} \cr
A list, with anything else in it \tab \code{list(costs = , effects = , trace = )} \cr
A list for each decision \tab \code{list(A = c(cost = , qaly = ), B = )} \cr
One long vector \tab \code{c(cost_A = , cost_B = , qaly_A = , qaly_B = )} \cr
As in voi \tab \code{list(e = , c = )}, or two rows without labels: effects, then costs
}

Case and words such as \samp{total} are ignored in labels. Of several effects QALYs are taken first,
then \samp{effect} or \samp{utility}, and then life years. Discounted figures are taken before others,
and increments and ICERs are passed over.
Labels that look like costs or effects but cannot be paired are refused, and so are DALYs, of which
fewer are better. \code{\link{mv_explain}} says how the outputs were read.
}
\value{A model, which may be saved with \code{saveRDS}. What \code{fn} finds in the workspace is not
saved with it.}
\seealso{\code{\link{mv_explain}} for what compiles, and \code{\link{mv_evppi}}.}
\examples{
outcomes <- function(p) with(p, data.frame(
  Strategy = c("usual care", "new drug"),
  Cost = c(1000, 1000 + price + care),
  QALY = c(5, 5 + p_cure * gain)
))
if (mv_available()) {
  model <- mv_model(
    outcomes,
    list(p_cure = mv_beta(30, 70), gain = mv_normal(0.5, 0.2), care = mv_gamma(mean = 800, sd = 400)),
    base_case = list(price = 2000)
  )
  mv_evppi(model, "gain", wtp = 20000)
}
}
