# What a study observes. These only describe it, so that a study can be traced like a model:
# src/mlmcevppi/r_bridge/R/studies.R reads them.

observation <- function(kind, ...) {
  structure(list(kind = kind, figures = list(...)), class = "mv_observation")
}

mv_data_binomial <- function(n, p) observation("binomial", n, p)

mv_data_multinomial <- function(n, probabilities) observation("multinomial", n, probabilities)

mv_data_poisson <- function(mean) observation("poisson", mean)

mv_data_normal <- function(mean, sd) observation("normal", mean, sd)

mv_data_survival <- function(n, rate, follow_up) observation("survival", n, rate, follow_up)

mv_data_custom <- function(simulate, log_likelihood) {
  if (!is.function(simulate) || !is.function(log_likelihood)) {
    fail("mv_data_custom takes two functions: simulate() and log_likelihood(y)")
  }
  observation("custom", simulate, log_likelihood)
}
