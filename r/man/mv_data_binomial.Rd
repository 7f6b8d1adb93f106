\name{mv_data_binomial}
\alias{mv_data_binomial}
\alias{mv_data_multinomial}
\alias{mv_data_poisson}
\alias{mv_data_normal}
\alias{mv_data_survival}
\alias{mv_data_custom}
\title{What a study observes}
\description{Return these from the \code{study} of \code{\link{mv_evsi}}. They only describe the data.}
\usage{
mv_data_binomial(n, p)

mv_data_multinomial(n, probabilities)

mv_data_poisson(mean)

mv_data_normal(mean, sd)

mv_data_survival(n, rate, follow_up)

mv_data_custom(simulate, log_likelihood)
}
\arguments{
\item{n}{The number of trials, or of patients.}
\item{p, probabilities}{Of a success; or of each category.}
\item{mean, sd}{The mean of a count; or of one estimate, with its standard error.}
\item{rate, follow_up}{A constant hazard, and the time at which patients are censored.}
\item{simulate}{A function of no arguments that draws the data with R's generator: numbers, or a
list of them, of the same shape every time. It is called for each draw, so is slow.}
\item{log_likelihood}{A function of such data. A vector is summed.}
}
\value{An observation. Vectors of figures make several, except in \code{mv_data_multinomial}.}
\examples{
trial <- function(n, p_side, log_or) {
  mv_data_binomial(n, c(p_side, plogis(qlogis(p_side) + log_or)))
}
waits <- function(n, rate) {
  mv_data_custom(function() rgamma(1, n, rate), function(total) dgamma(total, n, rate, log = TRUE))
}
}
