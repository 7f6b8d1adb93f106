needs_python()

test_that("one list of parameters is filled in from the base case", {
  strategies <- function(l_params, wtp = 1) with(as.list(l_params), {
    stopifnot(identical(names(v_init), c("well", "ill")), is.data.frame(df_rates))
    data.frame(
      Strategy = v_names, Cost = c(1000, 1000 + cost), LY = 9,
      QALY = sum(v_init * df_rates$q) + c(0, gain)
    )
  })
  base_case <- list(
    gain = 0, cost = 0, v_init = c(well = 1, ill = 0), df_rates = data.frame(q = 5:6),
    v_names = c("usual", "new")
  )
  model <- mv_model(strategies, drug_parameters(), base_case)
  expect_compiled(model)
  table <- mv_evppi_table(model, wtp = 20000, seed = 1)
  expect_near(table$evppi, DRUG_VALUES, table$rmse)
  misspelt <- list(gain = mv_normal(0, 1), Cost = mv_normal(0, 1))
  expect_warning(mv_model(strategies, misspelt, base_case), "but not Cost", class = "mv_warning")
})

test_that("a base case may be a vector or a row, or fill the function's own arguments", {
  gain <- list(gain = mv_normal(0, 1))
  by_list <- function(p) c(0, sum(rep(p[["gain"]], p[["years"]])))
  forms <- list(
    mv_model(by_list, gain, c(years = 3, gain = 0)),
    mv_model(by_list, gain, data.frame(years = 3, gain = 0)),
    mv_model(function(gain, years) c(0, gain * years), gain, list(years = 3, unused = "a"))
  )
  for (model in forms) {
    expect_compiled(model)
    expect_equal(mv_evaluate(model, c(gain = 2))[[2]], 6)
  }
})

test_that("lists of distributions, and constants of any kind, arrive in their own shape", {
  parameters <- list(
    u = list(well = mv_beta(8, 2), dead = 0),
    m = matrix(list(mv_normal(0, 1), 2, 3, mv_normal(0, 1)), 2, dimnames = list(c("a", "b"), NULL)),
    label = "b", weights = matrix(1:2, 1)
  )
  fn <- function(u, m, label, weights) c(u[["dead"]], u[["well"]] + weights %*% m[label, ])
  for (vectorized in list(NULL, FALSE)) {
    model <- mv_model(fn, parameters, vectorized = vectorized)
    draws <- mv_sample(model, 4, seed = 1)
    expect_equal(mv_evaluate(model, draws)[[2]], draws$`u[1]` + 2 + 2 * draws$`m[2,2]`)
  }
  expect_error(mv_model(fn, list(mv_normal(0, 1))), "must be a named list")
})

test_that("unusual outputs can be named", {
  fn <- function(gain, cost) {
    data.frame(arm = c("usual", "new"), spend = c(0, cost), cures = c(0, gain))
  }
  expect_error(mv_explain(mv_model(fn, drug_parameters())), "name them in mv_model")
  model <- mv_model(fn, drug_parameters(), costs = "spend", effects = "cures")
  expect_identical(unlist(mv_evaluate(model, c(gain = 1, cost = 2))),
                   c(effects.usual = 0, effects.new = 1, costs.usual = 0, costs.new = 2))
  wrong <- mv_model(fn, drug_parameters(), costs = "spent", effects = "cures")
  expect_error(mv_explain(wrong), "nothing that is labelled 'spent'")
})

test_that("distributions have the means that their figures give", {
  parameters <- list(
    a = mv_normal(ci = c(1, 3)), b = mv_beta(2, 6), c = mv_gamma(4, rate = 2),
    d = mv_lognormal(mean = 3, sd = 1), e = mv_uniform(1, 2), f = mv_triangular(0, 1, 5),
    g = mv_pert(0, 1, 8), h = mv_truncated_normal(1, 2, max = 1), i = mv_scipy("poisson", mu = 3)
  )
  draws <- mv_sample(mv_model(function(...) c(0, 1), parameters), 20000, seed = 1)
  means <- c(2, 0.25, 2, 3, 1.5, 2, 2, 1 - 2 * sqrt(2 / pi), 3)
  expect_near(colMeans(draws), means, 4 / 3 * sapply(draws, sd) / sqrt(20000))
  expect_output(print(parameters$c), "<gamma(shape = 4, rate = 2)>", fixed = TRUE)
  expect_error(mv_gamma(4, 2), "name the second figure")
  expect_error(mv_beta(mean = 0.5, sd = 0.6), "sd 0.6 is too large")
  expect_error(mv_truncated_normal(0, 1, 2, 1), "min that is below")
})

test_that("correlations and blocks are read by name", {
  names <- c("b", "a")
  model <- mv_model(
    function(...) c(0, 1), list(x = mv_normal(0, 1), y = mv_normal(0, 1), z = mv_normal(0, 1)),
    correlation = matrix(c(1, 0.8, 0.8, 1), 2, dimnames = list(NULL, c("z", "x"))),
    joint = list(
      mv_multivariate_normal(
        c("a", "b"), c(b = 5, a = 0), matrix(c(4, 0, 0, 9), 2, dimnames = list(names, names))
      ),
      mv_dirichlet(c(p = 2, q = 3)), mv_empirical(cbind(k = 1:3, l = 4:6))
    )
  )
  draws <- mv_sample(model, 10000, seed = 1)
  expect_near(c(cor(draws$x, draws$z), cor(draws$x, draws$y)), c(0.8, 0), 0.01)
  expect_near(c(mean(draws$b), sd(draws$a), sd(draws$b)), c(5, 3, 2), 0.022)
  expect_equal(c(draws$p + draws$q, draws$l - draws$k), rep(c(1, 3), each = 10000))
})

test_that("a check that seldom fails is reported, and does not stop a table", {
  cohort <- function(gain, cost) {
    if (gain > 0.33) stop("the gain is implausible")
    # Long enough to count as slow, so that few joint draws are made.
    drug(gain + 0 * cost, cost + 1e-9 * sum(exp(gain * 1:200 / 200)))
  }
  table <- mv_evppi_table(mv_model(cohort, drug_parameters()), wtp = 20000, seed = 1)
  expect_near(table$evppi, DRUG_VALUES, table$rmse)
  expect_match(attr(table, "notes")$gain, "fails on some rare draws.*the gain is implausible")
})

test_that("a model for voi compiles, and its table goes on past dependent parameters", {
  par_fn <- function(n) {
    gain <- rnorm(n, 0.1, 0.05)
    data.frame(gain = gain, cost = rnorm(n, 1300, 300), utility = gain + rnorm(n, 0, 0.05))
  }
  model <- mv_voi_model(
    function(gain, cost, price) drug(gain, cost + price), par_fn, list(price = 500)
  )
  expect_compiled(model)
  expect_error(mv_evppi(model, "utility", wtp = 2e4), "cannot learn utility")
  expect_warning(
    table <- mv_evppi_table(model, list("cost", proxy = "utility"), wtp = 2e4, eps = 10, seed = 1),
    "regression, whose bias has no bound: utility"
  )
  expect_near(
    table$evppi, c(DRUG_VALUES[["cost"]], value_of_normal(200, 1000 / sqrt(2))), table$rmse
  )
  expect_identical(attr(table, "methods")[["proxy"]], "regression")
  expect_output(print(table), "Note on proxy: This is a regression")
})
