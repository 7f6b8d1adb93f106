needs_python()

# An estimate of the gain with a standard error of 0.05 resolves half its variance.
HALF_OF_GAIN <- value_of_normal(200, 1000 / sqrt(2))

test_that("a study is compiled, and gives the known value", {
  survey <- function(n, gain) list(mv_data_normal(log(exp(2 * gain)), 1 / sqrt(n)))
  expect_silent(result <- mv_evsi(drug_model(), survey, 100, wtp = 20000, seed = 1))
  expect_value(result, HALF_OF_GAIN)
  expect_output(print(result), "EVSI of a study of 100")
})

test_that("counts give the value that summing over them does", {
  model <- mv_model(function(p) c(0, p - 0.4), list(p = mv_beta(2, 3)))
  counts <- 0:10
  chances <- choose(10, counts) * beta(2 + counts, 13 - counts) / beta(2, 3)
  truth <- sum(chances * pmax((2 + counts) / 15 - 0.4, 0))
  studies <- list(
    function(n, p) mv_data_binomial(n, p),
    function(n, p) mv_data_binomial(c(n - 4, 4), c(p, plogis(qlogis(p)))),
    function(n, p) mv_data_multinomial(n, c(p, 1 - p))
  )
  for (study in studies) expect_value(mv_evsi(model, study, 10, eps = 0.001, seed = 1), truth)
})

test_that("custom data are simulated in R", {
  survey <- function(n, gain) {
    mv_data_custom(
      function() list(estimate = rnorm(1, gain, 0.5 / sqrt(n))),
      function(y) dnorm(y$estimate, gain, 0.5 / sqrt(n), log = TRUE)
    )
  }
  expect_silent(
    result <- mv_evsi(drug_model(), survey, 100, wtp = 2e4, eps = 15, rarest = 0.01, seed = 1)
  )
  expect_value(result, HALF_OF_GAIN)
})

test_that("a table finds the best size", {
  survey <- function(n, gain) mv_data_normal(gain, 0.5 / sqrt(n))
  sizes <- c(10, 100, 1e5)
  table <- mv_evsi_table(
    drug_model(), survey, sizes, wtp = 20000, eps = 2, seed = 1,
    population = c(incidence = 100, horizon = 10), cost = function(n) 1e4 + 100 * n
  )
  expect_near(
    table$evsi, mapply(value_of_normal, 200, 1000 * sqrt(sizes / (sizes + 100))), table$rmse
  )
  expect_equal(table$enbs, 1000 * table$evsi - 1e4 - 100 * sizes)
  expect_equal(attr(table, "best_n"), 100)
  expect_named(mv_as_voi(table), c("n", "k", "evsi", "se"))
  expect_named(mv_as_dampack(table)$df_evsi, c("WTP", "n", "EVSI"))
})

test_that("a faulty study is explained", {
  value <- function(study) mv_evsi(drug_model(), study, 10, wtp = 20000)
  expect_error(value(function(n, gain) rnorm(1, gain)), "such as mv_data_binomial")
  expect_error(
    value(function(n, gain) mv_data_binomial(n, gain)), "mv_data_binomial must be between 0 and 1"
  )
  expect_error(value(function(n, gian) 0), "takes 'gian', which is not a parameter")
})
