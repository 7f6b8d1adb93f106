needs_python()

runs <- drug_runs()
# These have the fields that the packages' own constructors give them.
dampack_object <- function(...) {
  structure(list(parameters = cbind(nsamp = 1:2000, runs$inputs), ...), class = c("psa", "sa"))
}
bcea_object <- structure(c(runs[c("e", "c")], list(k = 20000, ref = 2)), class = c("bcea", "list"))

test_that("voi's, BCEA's and dampack's objects give one and the same table", {
  outputs <- c(runs[c("e", "c")], k = 20000)
  made <- dampack_object(cost = as.data.frame(runs$c), effectiveness = as.data.frame(runs$e))
  by_outcome <- list(
    LY = dampack_object(other_outcome = 2 * runs$e), Cost = dampack_object(other_outcome = runs$c),
    QALY = dampack_object(other_outcome = runs$e)
  )
  table <- mv_evppi_table(mv_psa(outputs = outputs, inputs = runs$inputs), seed = 1)
  expect_near(table$evppi, DRUG_VALUES, table$rmse)
  others <- list(
    mv_psa(outputs, runs$inputs), mv_psa(bcea_object, list(mat = runs$inputs, parameters = "")),
    mv_psa(as.matrix(runs$inputs), list(costs = runs$c, effects = runs$e)), made, mv_psa(by_outcome)
  )
  for (psa in others) expect_equal(mv_evppi_table(psa, wtp = 20000, seed = 1)$evppi, table$evppi)
  net <- mv_evppi_table(mv_psa(runs$inputs, 20000 * runs$e - runs$c), seed = 1)
  expect_near(net$evppi, DRUG_VALUES, net$rmse)
  expect_true(all(is.na(net$wtp)))
})

test_that("distributions make the error smaller", {
  bare <- mv_evppi(mv_psa(bcea_object, runs$inputs), "gain", seed = 1)
  known <- mv_evppi(mv_psa(runs$inputs, bcea_object, drug_parameters()), "gain", seed = 1)
  expect_value(known, DRUG_VALUES[["gain"]])
  expect_lt(known$rmse, bare$rmse / 2)
})

test_that("a model's own runs can be stored", {
  psa <- unserialize(serialize(mv_run_psa(drug_model(), 1000, seed = 1), NULL))
  expect_equal(psa$outcomes$costs.new, 1000 + psa$inputs$cost)
  expect_output(print(psa), "1,000 draws of 2 inputs, with their distributions")
})

test_that("faulty runs are refused, with the cause", {
  expect_error(mv_psa(runs$inputs), "needs both")
  expect_error(mv_psa(unname(as.matrix(runs$inputs)), runs$e), "need the parameters' names")
  expect_error(mv_psa(runs$inputs[-1, ], runs$e), "1,999 rows")
  expect_error(
    mv_psa(transform(runs$inputs, cost = replace(cost, 3, NA)), runs$e), "missing in row 3"
  )
  expect_error(mv_psa(dampack_object(other_outcome = runs$e)), "make_psa_obj")
  expect_error(
    mv_psa(runs$inputs, cbind(Cost = runs$c[, 2], QALY = runs$e[, 2])), "list\\(costs = "
  )
})
