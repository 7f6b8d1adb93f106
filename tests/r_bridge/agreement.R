# Each function must compile, and give what R itself gives. `x` and `y` are normal, `p` is a
# probability, and `k` is 1, 2 or 3.

inputs <- list(
  x = mv$normal(0, 1), y = mv$normal(0.5, 1), p = mv$beta(2, 3),
  k = reticulate::import("scipy.stats")$randint(1L, 4L)
)
set.seed(1)
draws <- list(
  x = rnorm(150, 0, 1.3), y = rnorm(150, 0.5, 1.3), p = runif(150), k = sample(3, 150, TRUE) + 0
)

# Returns a model whose net benefits are 0, and then the numbers that the code gives.
function_of <- function(code, env) {
  own <- eval(call("function", as.pairlist(alist(x = , y = , p = , k = )), code), env)
  function(x, y, p, k) c(0, unlist(own(x, y, p, k), use.names = FALSE))
}

agrees <- function(code, tolerance = 1e-11, env = parent.frame()) {
  fn <- function_of(substitute(code), env)
  model <- mv$Model(fn, inputs)
  expect_compiled(model)
  expected <- t(do.call(mapply, c(fn, draws)))
  found <- from_tape(model, draws)
  is_taped <- !is.na(found[, 1])
  gaps <- abs(found - expected) / (1 + abs(expected))
  if (mean(is_taped) < 0.97 || !all(gaps[is_taped, ] < tolerance)) {
    stop(
      deparse(substitute(code))[1], ": ", sum(!is_taped), " left, and a gap of ",
      max(gaps[is_taped, ])
    )
  }
}

stays_in_r <- function(code, why, env = parent.frame()) {
  fn <- function_of(substitute(code), env)
  model <- mv$Model(fn, inputs, vectorized = NULL)
  python_warnings(said <- explanation(model))
  if (!grepl(why, said)) stop(deparse(substitute(code))[1], ": ", said)
  python_warnings(found <- outcomes_of(model, draws))
  stopifnot(all.equal(found, t(do.call(mapply, c(fn, draws))), check.attributes = FALSE))
}
