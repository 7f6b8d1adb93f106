# Pairs of model_fn and par_fn, in the conventions of the R package voi.

source(file.path(mv$`__path__`, "voi.R"))

model_fn <- function(a, b) c(0, a + b)
independent <- function(n) data.frame(a = rnorm(n, 0.5), b = rnorm(n, 0, 2))
conditional <- function(n, a = NULL) {
  if (is.null(a)) a <- rnorm(n)
  data.frame(a = a, b = rnorm(n, a))
}

test("net benefits give the known value, and the result states the assumption", {
  result <- mv$evppi(voi_model(model_fn, independent), "a", eps = 0.02, seed = 1)
  expect_within_3_eps(result, value_of_normal(0.5, 1))
  stopifnot(any(grepl("par_fn has no argument for a", unlist(result$notes))))
})

test("row names, mfargs and defaults are followed", {
  with_costs <- function(a, b, prices, scale = 1, unit = 1) {
    rbind(c = c(old = prices$old, new = b), e = c(0, scale * unit * a))
  }
  as_matrix <- function(n) as.matrix(independent(n))
  model <- voi_model(with_costs, as_matrix, mfargs = list(prices = list(old = 1), scale = 2))
  stopifnot(identical(unlist(model$decisions), c("old", "new")))
  expect_within_3_eps(
    mv$evppi(model, "a", wtp = 1.5, eps = 0.05, seed = 1), value_of_normal(2.5, 3)
  )
})

test("a par_fn conditions on its argument", {
  result <- mv$evppi(voi_model(model_fn, conditional), "a", eps = 0.02, seed = 1)
  expect_within_3_eps(result, value_of_normal(0, 2))
  stopifnot(!any(grepl("par_fn", unlist(result$notes))))
})

test("a par_fn that is right only for single values is given single values", {
  single <- function(n, a = NULL) {
    centre <- if (is.null(a)) rnorm(n) else max(a)
    drop(cbind(a = centre, b = rnorm(n, centre)))
  }
  result <- mv$evppi(voi_model(model_fn, single), "a", eps = 0.03, seed = 1)
  expect_within_3_eps(result, value_of_normal(0, 2))
})

test("dependence that par_fn cannot condition on is refused", {
  refused <- function(par_fn, name, pattern = "par_fn cannot draw the rest given") {
    expect_error(mv$evppi(voi_model(model_fn, par_fn), name, eps = 0.1, seed = 1), pattern)
  }
  linked <- function(link) function(n) { a <- rnorm(n); data.frame(a = a, b = link(a, rnorm(n))) }
  refused(conditional, "b")
  refused(linked(function(a, noise) 0.05 * a + noise), "a")
  refused(linked(function(a, noise) a^2 + noise), "a")
  refused(linked(function(a, noise) a * noise), "a")
  refused(linked(function(a, noise) a + noise > 3), "a")
  ignores_cause <- function(n, b = NULL) {
    a <- rnorm(n)
    data.frame(a = a, b = if (is.null(b)) rnorm(n, a) else b)
  }
  refused(ignores_cause, "b", "does not draw from the conditional distribution")
})

test("a table goes on past a group that cannot be learned exactly", {
  linked <- function(n) { a <- rnorm(n); data.frame(a = a, b = rnorm(n, a), z = rnorm(n)) }
  model <- voi_model(function(a, b, z) c(0, a + b + z), linked)
  warned <- python_warnings(table <- mv$evppi_table(model, eps = 0.02, seed = 1))
  stopifnot(any(grepl("valued by a regression.*: a; b\\.", warned)))
  truth <- c(value_of_normal(0, 2), value_of_normal(0, 3 / sqrt(2)), value_of_normal(0, 1))
  stopifnot(abs(column_of(table, "evppi") - truth) < 3 * column_of(table, "rmse"))
})

test("dependence among the learned, or with unused columns, is no obstacle", {
  par_fn <- function(n) {
    a <- rnorm(n)
    data.frame(a = a, copy = a, b = rnorm(n), fixed = 2, flag = runif(n) < 0.001, label = "x")
  }
  model <- voi_model(function(a, b, fixed, flag) c(0, a + fixed * b + 0 * flag), par_fn)
  for (learned in list("a", c("a", "copy"))) {
    expect_within_3_eps(mv$evppi(model, learned, eps = 0.05, seed = 1), value_of_normal(0, 1))
  }
})

test("the seed alone fixes the result, and R's stream is left alone", {
  run <- function(seed) {
    mv$evppi(voi_model(model_fn, conditional), "a", eps = 0.1, seed = seed)$value
  }
  set.seed(1)
  before <- .Random.seed
  first <- run(1)
  stopifnot(identical(before, .Random.seed))
  set.seed(2)
  stopifnot(run(1) == first, run(2) != first)
})

test("a pair that does not fit together is explained", {
  expect_error(voi_model(function(a, d) 0, independent), "takes d, which neither")
  expect_error(voi_model(model_fn, function(n) rnorm(n)), "with named columns")
  expect_error(voi_model(model_fn, function(n) data.frame(a = rnorm(n), b = "x")), "per draw for b")
  expect_error(voi_model(model_fn, independent, list(typo = 1)), "no argument for these mfargs")
})

test("a model resumes from a checkpoint, unless its par_fn has been edited", {
  path <- tempfile()
  run <- function(loss, cap = 1) {
    par_fn <- function(n) data.frame(x = rnorm(n), y = rnorm(n) - loss * (runif(n) < 1e-9))
    model <- voi_model(function(x, y) c(0, x + y - cap * (y > 7)), par_fn)
    result <- mv$evppi(model, "x", eps = 0.1, seed = 1, checkpoint = path)
    c(result$value, unlist(result$notes))
  }
  first <- run(10)
  stopifnot(
    grepl("as far as can be checked", python_warnings(again <- run(10))), identical(again, first)
  )
  expect_error(run(90), "par_fn > loss")
  expect_error(run(10, 2), "its function differs")
})
