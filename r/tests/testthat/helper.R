needs_python <- function() {
  if (nzchar(Sys.getenv("MLMCEVPPI_REQUIRE_R"))) mv_python() else skip_if_not(mv_available())
}

# The value of learning m before choosing between 0 and m, where m is normal.
value_of_normal <- function(mean, sd) sd * dnorm(mean / sd) + mean * pnorm(mean / sd) - max(mean, 0)

expect_near <- function(value, truth, rmse) expect_true(all(abs(value - truth) < 3 * rmse))

expect_value <- function(result, truth) {
  expect_true(result$converged)
  expect_near(result$value, truth, result$rmse)
}

expect_compiled <- function(model) expect_output(mv_explain(model), "Engine: compiled")

# At a threshold of 20,000 the gain is N(200, 1000) from `gain`, plus N(0, 300) from `cost`.
drug <- function(gain, cost) {
  cbind(cost = c(usual = 1000, new = 1000 + cost), effect = c(5, 5 + gain))
}

drug_parameters <- function() list(gain = mv_normal(0.1, 0.05), cost = mv_normal(1800, 300))

drug_model <- function() mv_model(drug, drug_parameters())

DRUG_VALUES <- c(gain = value_of_normal(200, 1000), cost = value_of_normal(200, 300))

drug_runs <- function(n = 2000) {
  set.seed(1)
  inputs <- data.frame(gain = rnorm(n, 0.1, 0.05), cost = rnorm(n, 1800, 300))
  list(
    inputs = inputs,
    e = cbind(usual = 5, new = 5 + inputs$gain),
    c = cbind(usual = 1000, new = 1000 + inputs$cost)
  )
}

in_new_session <- function(code, env = character()) {
  script <- tempfile(fileext = ".R")
  writeLines(c(deparse(call(".libPaths", .libPaths())), deparse(code)), script)
  rscript <- file.path(R.home("bin"), "Rscript")
  suppressWarnings(system2(rscript, script, stdout = TRUE, stderr = TRUE, env = c("R_TESTS=", env)))
}
