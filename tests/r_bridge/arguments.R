# The package as an R user types it.

medical <- mv$examples$bkoc()

test("the medical model gives its three values", {
  expect_within_3_eps(mv$evppi(medical, c("x5", "x14"), eps = 1, seed = 1), 247.912)
  expect_within_3_eps(mv$evppi(medical, c("x5", "x6", "x14", "x15"), eps = 1, seed = 1), 841.25)
  expect_within_3_eps(mv$evppi(medical, c("x7", "x16"), eps = 1, seed = 1), 536.519)
})

test("doubles stand for integers, and one name for a vector", {
  typed <- mv$evppi(medical, "x6", eps = 5, seed = 1, threads = 2, max_evaluations = 1e8)
  exact <- mv$evppi(medical, list("x6"), eps = 5, seed = 1L, threads = 1L)
  stopifnot(identical(typed$value, exact$value), identical(typed$seed, 1L))
  stopifnot(startsWith(capture.output(print(typed))[1], "EVPPI of x6: "))
  stopifnot(is.data.frame(typed$levels) || !has_arrays, is.numeric(typed$to_dict()$rmse))
})

test("tables are data frames", needs_arrays = TRUE, {
  groups <- list(response = c("x5", "x14"), gain = "x6")
  table <- mv$evppi_table(medical, groups, eps = 5, seed = 1)
  stopifnot(identical(table$group, names(groups)), identical(table$converged, c(TRUE, TRUE)))
  stopifnot(abs(table$evppi - c(247.912, 611.802)) < 15)
  stopifnot(is.character(mv$evpi(medical, eps = 5, seed = 1)$levels$role))
  stopifnot(identical(dim(medical$sample(3, seed = 1)), c(3L, 19L)))
})

test("costs and effects come back as plain columns", needs_arrays = TRUE, {
  model <- mv$Model(function(x, y) list(effects = list(a = 0, b = x), costs = list(a = 1, b = y)),
                    standard_pair)
  outcomes <- model$evaluate(data.frame(x = c(2, 3, 4), y = 5:7))
  stopifnot(identical(names(outcomes), c("effects.a", "effects.b", "costs.a", "costs.b")))
  stopifnot(outcomes$effects.b == 2:4, outcomes$costs.b == 5:7)
})

test("every form of correlation is read by name", needs_arrays = TRUE, {
  parameters <- c(standard_pair, z = mv$normal(0, 1))
  read <- function(correlation) {
    mv$Model(function(x) list(0, x), parameters, correlation = correlation)$correlation
  }
  square <- matrix(c(1, 0.3, 0, 0.3, 1, 0, 0, 0, 1), 3, dimnames = rep(list(c("z", "x", "y")), 2))
  forms <- list(
    square, `rownames<-`(square, NULL), square[c(2, 3, 1), ], as.data.frame(square),
    list("x", "z", 0.3), list(list("x", "z", 0.3)), list(c("x", "z", 0.3)),
    data.frame(first = c("x", "y"), second = c("z", "x"), rho = c(0.3, 0), stringsAsFactors = TRUE)
  )
  for (form in forms) stopifnot(identical(read(form), list(list("x", "z", 0.3))))
  expect_error(read(unname(square)), "matrix with dimnames")
  stopifnot(!exists(".mlmcevppi_object", globalenv()))
})

test("joint blocks take lists, matrices and data frames", needs_arrays = TRUE, {
  covariance <- matrix(c(4, 1, 1, 9), 2, dimnames = rep(list(c("b", "a")), 2))
  normal <- mv$MultivariateNormal(c("a", "b"), c(0, 1), covariance)
  stopifnot(diag(normal$cov) == c(9, 4))
  blocks <- list(normal, mv$Dirichlet(list(p = 2, q = 3)), mv$Empirical(data.frame(k = 1:3)))
  draws <- mv$Model(function(a) list(0, a), list(), joint = blocks)$sample(50, seed = 1)
  stopifnot(abs(draws$p + draws$q - 1) < 1e-12, setequal(draws$k, 1:3))
})

test("errors and warnings say what to do", {
  expect_error(mv$evppi(medical, "x55"), "unknown parameter 'x55'. Did you mean 'x5'")
  expect_error(mv$evppi(medical, "x5", seed = 1.5), "seed must be a whole number")
  warned <- python_warnings(mv$evppi(medical, "x5", eps = 1e-3, max_evaluations = 1e4, seed = 1))
  stopifnot(any(grepl("max_evaluations", warned)))
})
