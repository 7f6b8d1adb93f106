# Models and samplers that are written in R.

# No trace can follow `order`, so this tests the engines that run in R.
kept_in_r <- function(fn) function(x, y) { order(x); fn(x = x, y = y) }

draws <- data.frame(x = c(-1, 0.5, 2), y = c(3, -2, 1))

test("a vectorised function is called in large batches, with plain vectors", {
  sizes <- integer()
  net_benefit <- function(x, y) {
    stopifnot(is.double(x), is.null(attributes(x)))
    sizes <<- c(sizes, length(x))
    list(old = 0, new = x + y)
  }
  result <- mv$evppi(mv$Model(kept_in_r(net_benefit), standard_pair), "x", eps = 0.001, seed = 1)
  expect_within_3_eps(result, value_of_normal(0, 1))
  stopifnot(result$engine == "numpy", sum(sizes[sizes >= 1024]) > 0.9 * sum(sizes))
})

test("a scalar function gives the known value, compiled or not", {
  net_benefit <- function(x, y) c(0, if (x > 0) x + y else y - abs(x))
  for (fn in list(net_benefit, kept_in_r(net_benefit))) {
    model <- mv$Model(fn, standard_pair)
    result <- mv$evppi(model, "x", eps = 0.005, seed = 1)
    expect_within_3_eps(result, value_of_normal(0, 1))
    stopifnot(result$engine == if (identical(fn, net_benefit)) "compiled" else "python")
  }
  stopifnot(grepl("R loops", explanation(model)))
})

test("every form of net benefits is read alike", {
  forms <- list(
    numpy = function(x, y) list(a = 1, b = x, d = y),
    numpy = function(x, y) cbind(a = 1, b = x, d = y),
    numpy = function(x, y) rbind(a = 1, b = x, d = y),
    numpy = function(x, y) data.frame(a = 1L, b = x, d = y),
    numpy = function(...) with(list(...), list(a = TRUE, b = x, d = y)),
    python = function(x, y) c(a = 1, b = x, d = y),
    python = function(x, y) if (x > 0) c(a = 1, b = x, d = y) else list(d = y, a = 1, b = x),
    python = function(x, y) list(a = 1, b = sum(x), d = sum(y)),
    python = function(x, y) list(a = 1 + (x > 9 && y > 9), b = x, d = y)
  )
  for (i in seq_along(forms)) {
    models <- lapply(list(forms[[i]], kept_in_r(forms[[i]])), mv$Model, standard_pair)
    if (i != 7) expect_compiled(models[[1]]) # its branches give things of different kinds
    stopifnot(grepl(paste("Engine:", names(forms)[i]), explanation(models[[2]])))
    for (model in models) for (rows in list(1, 1:2, 1:3)) {
      outcomes <- outcomes_of(model, draws[rows, ])
      stopifnot(
        outcomes[, "a"] == 1, outcomes[, "b"] == draws$x[rows], outcomes[, "d"] == draws$y[rows]
      )
      stopifnot(nrow(outcomes) == length(rows), ncol(outcomes) == 3)
    }
  }
})

test("every form of costs and effects is read alike", {
  forms <- list(
    function(x, y) list(costs = cbind(1, y), effects = cbind(0, x)),
    function(x, y) list(e = list(0, x), c = list(1, y)),
    function(x, y) mv$CostEffect(costs = list(1, y), effects = list(0, x)),
    function(x, y) rbind(c(0, x), c(1, y)),
    function(x, y) rbind(c = c(1, y), e = c(0, x)),
    function(x, y) data.frame(a = c(1, 0), b = c(y, x), row.names = c("c", "e"))
  )
  for (form in c(forms, lapply(forms, kept_in_r))) {
    outcomes <- outcomes_of(mv$Model(form, standard_pair, decisions = c("a", "b")), draws)
    stopifnot(identical(unname(outcomes), cbind(0, draws$x, 1, draws$y)))
  }
})

test("arguments are matched by their names in R", {
  parameters <- list(p.cure = mv$beta(2, 2), unused = mv$normal(0, 1), price = 3)
  model <- mv$Model(function(price, p.cure, wtp = 10) list(a = price, b = wtp * p.cure), parameters)
  stopifnot(outcomes_of(model, list(p.cure = 0.5)) == c(3, 5))
  expect_error(mv$Model(function(p_cure) 0, parameters), "takes 'p_cure'.*Did you mean 'p.cure'")
  expect_error(mv$Model(function(price_cap = 1, ...) 0, parameters), "which it abbreviates")
})

test("a function that mixes draws is not run in batches", {
  mixing <- function(x, y) list(0, max(x, 0) + y)
  for (fn in list(kept_in_r(mixing), function(x, y) mixing(mean(x), y))) {
    warned <- python_warnings(outcomes <- outcomes_of(mv$Model(fn, standard_pair), draws))
    stopifnot(any(grepl("mixes draws", warned)))
    stopifnot(identical(outcomes[, 2], pmax(draws$x, 0) + draws$y))
  }
  stopifnot(!length(python_warnings(expect_compiled(mv$Model(mixing, standard_pair)))))
  expect_error(mv$evpi(mv$Model(mixing, standard_pair, vectorized = TRUE)), "mixes draws")
})

test("a function that draws random numbers needs the emulator, or a seed parameter", {
  forms <- list(
    function(x) list(0, x + rnorm(length(x))),
    function(x) c(0, x + (runif(1) < 1e-9))
  )
  for (form in forms) {
    for (vectorized in list(NULL, FALSE)) {
      model <- mv$Model(form, standard_pair, vectorized = vectorized)
      expect_error(mv$evpi(model, method = "mlqmc"), "draws its own random numbers.*set.seed")
    }
  }
  set.seed(1)
  noisy <- mv$Model(function(x) c(0, x + rnorm(1, 0, 0.1)), standard_pair)
  result <- mv$evpi(noisy, eps = 0.02, rarest = 0.01, seed = 1)
  stopifnot(result$method == "emulated", abs(result$value - dnorm(0)) < 4 * result$rmse)
  seeded <- function(seed) { set.seed(seed); c(0, rnorm(1)) }
  model <- mv$Model(seeded, list(seed = mv$uniform(0, 1e9)), vectorized = FALSE)
  stopifnot(outcomes_of(model, list(seed = 7))[, 2] == seeded(7)[2])
})

test("failures name the draw and R's message", {
  run <- function(fn) mv$evpi(mv$Model(fn, standard_pair), eps = 0.003, seed = 1)
  expect_error(run(function(x) stop("no such state")), "failed at x = .*: no such state")
  expect_error(run(function(x) c(0, if (x > 3) stop("too big") else x)), "x = [34].*: too big")
  expect_error(run(function(x) list(0, ifelse(x > 3, NA, x))), "is nan at x=[34]")
  expect_error(run(function(x) "yes"), "one number for each decision.*character")
  expect_error(run(function(x) NULL), "one number for each decision.*NULL")
  expect_error(run(function(x) list(0, factor("a"))), "one number for each decision")
  expect_error(run(function(x) x), "at least two decisions")
  expect_error(run(function(x) c(0, x, if (x > 3) 1)), "same decisions")
})

test("failures at draws too extreme to occur do not stop a run", {
  model <- mv$Model(function(x, y) c(0, if (x > 5.5) stop("too big") else x + y), standard_pair)
  expect_within_3_eps(mv$evppi(model, "x", eps = 0.01, seed = 1), value_of_normal(0, 1))
})

test("R is never called from another thread", {
  model <- mv$Model(kept_in_r(function(x, y) list(0, x)), standard_pair)
  pool <- reticulate::import("concurrent.futures")$ThreadPoolExecutor(1L)
  expect_error(mv$evpi(model, executor = pool), "cannot be sent to workers")
  expect_error(pool$submit(mv$evpi, model)$result(), "only from the main thread")
  pool$shutdown()
})

test("a Custom sampler conditions, follows the seed, and leaves R's stream alone", {
  sample <- function(n, given) {
    x <- if (is.null(given$x)) rnorm(n) else given$x
    cbind(y = rnorm(n, x), x = x)
  }
  net_benefit <- function(x, y) list(0, x + y)
  model <- mv$Model(net_benefit, joint = mv$Custom(c("x", "y"), sample))
  set.seed(5, "Wichmann-Hill")
  before <- .Random.seed
  expect_within_3_eps(mv$evppi(model, "x", eps = 0.01, seed = 1), value_of_normal(0, 2))
  y_of <- function(seed) column_of(model$sample(3, seed = seed), "y")
  first <- y_of(1)
  stopifnot(identical(before, .Random.seed))
  RNGkind("default")
  stopifnot(length(first) == 3, first == y_of(1), first != y_of(2))

  joint_only <- mv$Custom(c("x", "y"), function(n) sample(n, NULL))
  expect_error(mv$evppi(mv$Model(net_benefit, joint = joint_only), "x"), "cannot learn x without y")
  expect_error(mv$Custom("x", function(n, rng) 0), "function\\(n\\) or function\\(n, given\\)")
})

test("a list of distributions reaches the function as one vector, and chance is averaged over", {
  inputs <- list(u = list(mv$normal(0, 3), mv$normal(0, 4)), w = c(1, 1), luck = mv$normal(0, 1))
  model <- mv$Model(function(u, w, luck) c(0, sum(u * w) + luck), inputs, chance = "luck")
  expect_within_3_eps(mv$evpi(model, eps = 0.1, seed = 1), value_of_normal(0, 5))
})

test("a study may be an R function", {
  survey <- function(n, x) list(mv$data$normal(x, 1 / sqrt(n)))
  model <- mv$Model(function(x, y) list(0, x + y), standard_pair)
  result <- mv$evsi(model, survey, 1, eps = 0.05, seed = 1, method = "mlqmc")
  expect_within_3_eps(result, value_of_normal(0, sqrt(0.5)))
  on_a_scale <- function(n, x) mv$data$normal(2 * exp(log(x + 50)), 2 / sqrt(n))
  stopifnot(!length(python_warnings(result <- mv$evsi(model, on_a_scale, 1, eps = 0.01, seed = 1))))
  expect_within_3_eps(result, value_of_normal(0, sqrt(0.5)))
  expect_error(mv$evsi(model, function(n, z) 0, 1), "takes 'z', which is not a parameter")
})

test("a compiled function's checkpoint is refused after an edit to a rare branch", {
  path <- tempfile()
  run <- function(loss) {
    model <- mv$Model(function(x, y) c(0, if (y > 7) x - loss else x), standard_pair)
    mv$evppi(model, "x", eps = 0.1, checkpoint = path)$value
  }
  stopifnot(run(10) == run(10))
  expect_error(run(11), "its function differs")
})

test("a checkpoint is refused after an edit to anything that the function names", {
  path <- tempfile()
  calls <- 0
  settings <- list(loss = 10L, table = data.frame(a = 1:3))
  penalty <- function(y) if (y > 7) settings$loss * sum(settings$table$a) else 0
  net_benefit <- function(x, y) {
    calls <<- calls + 1
    order(x)
    result <- c(0, x - penalty(y))
    result
  }
  run <- function() {
    mv$evppi(mv$Model(net_benefit, standard_pair), "x", eps = 0.1, checkpoint = path)
  }
  result <- run()
  stopifnot(grepl("is in R", python_warnings(again <- run())), again$value == result$value)
  settings$table$a[2] <- 5L
  expect_error(run(), "change in the function > penalty > settings.table")
  settings$table$a[2] <- 2L
  penalty <- function(y) if (y > 8) settings$loss * sum(settings$table$a) else 0
  expect_error(run(), "change in the function > penalty .its code")
})
