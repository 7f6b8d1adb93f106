# What every call from Python needs. Arrays cross as bytes, which no version of NumPy affects.

as_bytes <- function(x) writeBin(as.double(x), raw())

from_bytes <- function(bytes) readBin(bytes, "double", length(bytes) %/% 8L)

as_crossing <- function(x) {
  list(bytes = as_bytes(x), shape = as.list(if (is.null(dim(x))) length(x) else dim(x)))
}

from_crossing <- function(x) {
  values <- from_bytes(x$bytes)
  if (length(x$shape) > 1) array(values, unlist(x$shape)) else values
}

# Returns a matrix's columns as a list.
as_columns <- function(draws, names) {
  columns <- lapply(seq_along(names), function(j) draws[, j])
  names(columns) <- unlist(names)
  columns
}

as_failure <- function(error) {
  kind <- switch(
    class(error)[1], mlmcevppi_labels = "labels", mlmcevppi_outcome = "outcome", "error"
  )
  list(failure = kind, message = conditionMessage(error), draw = error[["draw"]])
}

# An interrupt too must cross as a value, or it would jump out through Python.
failing_softly <- function(code) {
  tryCatch(code, error = as_failure, interrupt = function(interrupt) list(failure = "interrupt"))
}

random_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

restore_random_state <- function(saved) {
  if (identical(saved, random_state())) return()
  if (is.null(saved)) set.seed(NULL) else assign(".Random.seed", saved, globalenv())
  # Loads that state into the generator, which reticulate writes back when it returns to R.
  sample.int(1, 0)
}

# Runs `code` on R's default generator, and leaves the user's own stream as it was.
with_seed <- function(seed, code) {
  saved <- random_state()
  on.exit(restore_random_state(saved))
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}
