# The cost of one evaluation of the medical model written in R, by how the function is called.
# Run it with: Rscript benchmarks/r_speed.R

mv <- reticulate::import("mlmcevppi")
medical <- mv$examples$bkoc()
learned <- c("x5", "x14")
repeats <- 5

vectorised <- function(x1, x2, x3, x4, x5, x6, x7, x8, x9, x10,
                       x11, x12, x13, x14, x15, x16, x17, x18, x19) {
  list(1e4 * (x5 * x6 * x7 + x8 * x9 * x10) - (x1 + x2 * x3 * x4),
       1e4 * (x14 * x15 * x16 + x17 * x18 * x19) - (x11 + x12 * x13 * x4))
}
scalar <- vectorised
body(scalar)[[2]][[1]] <- quote(c)

# Each returns how many evaluations it made.
whole_estimate <- function(fn, eps) {
  parameters <- reticulate::import_builtins()$dict(medical$parameters)
  model <- mv$Model(fn, parameters, correlation = medical$correlation)
  function() mv$evppi(model, learned, eps = eps, seed = 1)$evaluations
}
draws <- medical$sample(2000, seed = 1)
attr(draws, "pandas.index") <- NULL
ways <- list(
  "vectorised, in a whole estimate" = whole_estimate(vectorised, eps = 0.05),
  "scalar, in a whole estimate" = whole_estimate(scalar, eps = 1),
  # The baseline stays in R, and pays for neither sampling nor statistics.
  "one-row data frames, in an R loop" = function() {
    for (row in seq_len(nrow(draws))) do.call(vectorised, draws[row, ])
    nrow(draws)
  }
)

nanoseconds <- function(way) {
  seconds <- system.time(evaluations <- way())[["elapsed"]]
  1e9 * seconds / evaluations
}
# The ways take turns, so that a busy machine slows them alike.
cost <- apply(replicate(repeats, vapply(ways, nanoseconds, 0)), 1, median)
print(data.frame(ns_per_evaluation = round(cost), times_as_fast = round(cost[[3]] / cost, 1)))
