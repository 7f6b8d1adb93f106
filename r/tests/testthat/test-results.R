needs_python()

is_plain <- function(x) {
  parts <- c(if (is.list(x)) unclass(x), attributes(x)[setdiff(names(attributes(x)), "names")])
  (is.null(x) || is.atomic(x) || is.list(x)) && all(vapply(parts, is_plain, NA))
}

test_that("a result is a plain list with the right value", {
  result <- mv_evppi(drug_model(), "gain", wtp = 20000, seed = 1)
  expect_value(result, DRUG_VALUES[["gain"]])
  expect_true(is_plain(result))
  expect_identical(result[c("parameters", "engine", "seed", "notes")],
                   list(parameters = "gain", engine = "compiled", seed = 1L, notes = character()))
  expect_true(result$ci[1] < result$value && result$value < result$ci[2])
  expect_s3_class(result$levels, "data.frame")
  expect_output(print(result), "^EVPPI of gain at a willingness to pay of 20,000: 30")
  expect_identical(as.numeric(result), result$value)
  expect_identical(
    as.data.frame(result)[c("value", "seed")], data.frame(value = result$value, seed = 1L)
  )
  expect_value(
    mv_evpi(drug_model(), wtp = 20000, seed = 1), value_of_normal(200, sqrt(1000^2 + 300^2))
  )
})

test_that("a table is a data frame that keeps its seed and notes", {
  runs <- drug_runs()
  table <- mv_evppi_table(
    mv_psa(runs$inputs, runs[c("c", "e")]), wtp = c(1e4, 2e4), population = 100, seed = 7
  )
  expect_true(is_plain(table))
  expect_identical(table$group, c("gain", "gain", "cost", "cost"))
  expect_type(table$converged, "logical")
  expect_equal(table$population_evppi, 100 * table$evppi)
  parts <- list(table, table[table$wtp == 2e4, ], table[c("group", "evppi")], as.data.frame(table))
  for (part in parts) {
    expect_identical(attr(part, "seed"), 7L)
    expect_match(attr(part, "notes")$gain, "distributions were not given")
  }
  expect_identical(class(as.data.frame(table)), "data.frame")
  expect_identical(attr(table, "best_decision"), c("usual", "new"))
  expect_output(print(table[1:2, c("group", "evppi")]), "seed 7.*Note: The distributions")
})

test_that("results, tables and models survive saveRDS", {
  path <- tempfile()
  model <- mv_model(`environment<-`(drug, globalenv()), drug_parameters())
  made <- list(
    mv_evppi(model, "gain", wtp = 2e4, seed = 1), mv_evppi_table(model, wtp = 2e4, seed = 1)
  )
  saveRDS(c(made, list(model)), path)
  shown <- in_new_session(bquote({
    library(mlmcevppi)
    saved <- readRDS(.(path))
    for (one in saved[1:2]) print(one)
    stopifnot(!reticulate::py_available())
    print(mv_evppi(saved[[3]], "gain", wtp = 2e4, seed = 1))
  }))
  expect_identical(shown, capture.output(made[[1]], made[[2]], made[[1]]))
})

test_that("the seed comes from R's stream", {
  model <- drug_model()
  run <- function(...) mv_evppi(model, "gain", wtp = 20000, eps = 20, rarest = 0.01, ...)
  set.seed(3)
  first <- run()
  second <- run()
  set.seed(3)
  expect_identical(run()$value, first$value)
  expect_false(second$value == first$value)
  stream <- .Random.seed
  expect_identical(run(seed = second$seed)$value, second$value)
  expect_identical(.Random.seed, stream)
  path <- tempfile()
  expect_identical(run(checkpoint = path)$seed, run(checkpoint = path)$seed)
})

test_that("warnings and errors are R's conditions, in R's terms", {
  short <- function() mv_evppi(drug_model(), "gain", wtp = 2e4, eps = 1e-3, max_evaluations = 1e4)
  expect_warning(result <- short(), "Stopped by max_evaluations", class = "mv_convergence_warning")
  expect_false(result$converged)
  expect_s3_class(tryCatch(short(), warning = identity), "mv_warning")
  expect_error(mv_evppi(drug_model(), "gian", wtp = 2e4), "Did you mean 'gain'", class = "mv_error")
  expect_error(mv_evppi(drug_model(), "gain"), "as in wtp = 20000")
  expect_error(mv_evppi(drug_model(), "gain", wtp = 1:2), "mv_evppi_table takes")
  expect_error(mv_evppi(drug, "gain"), "must come from mv_model")
})

test_that("the model's own warnings can be caught, and Python goes on working", {
  noisy <- function(gain, cost) {
    warning("the data are old")
    drug(gain, cost)
  }
  model <- mv_model(noisy, drug_parameters(), vectorized = FALSE)
  evaluate <- function() mv_evaluate(model, list(gain = 1:3, cost = 0))
  expect_identical(tryCatch(evaluate(), warning = conditionMessage), "the data are old")
  expect_identical(suppressWarnings(evaluate())$effects.new, c(6, 7, 8))
})

test_that("every kind of result is drawn", {
  model <- drug_model()
  curves <- mv_evppi_table(model, wtp = c(1e4, 2e4, 3e4), eps = 10, rarest = 0.01)
  survey <- function(n, gain) mv_data_normal(gain, 0.5 / sqrt(n))
  sizes <- function(...) {
    mv_evsi_table(model, survey, c(10, 100), wtp = 2e4, eps = 10, rarest = 0.01, ...)
  }
  words_in <- function(x, ...) {
    path <- tempfile()
    grDevices::pdf(path, compress = FALSE, useKerning = FALSE)
    tryCatch(plot(x, ...), finally = grDevices::dev.off())
    paste(grep("Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE), collapse = " ")
  }
  expect_match(words_in(curves, main = "A title"), "A title.*Willingness to pay.*gain.*cost.*EVPI")
  expect_match(words_in(curves, wtp = 2e4), "EVPPI per person.*cost.*gain")
  expect_match(words_in(sizes()), "EVSI per person")
  expect_match(words_in(sizes(population = 1000, cost = c(1e4, 100))), "net benefit of sampling")
  expect_match(words_in(mv_evpi(model, wtp = 2e4, eps = 10, rarest = 0.01)), "All parameters")
  expect_error(plot(curves, wtp = 5), "Its thresholds are 10000, 20000")
})

test_that("a table converts to the forms that voi and dampack draw", {
  table <- mv_evppi_table(drug_model(), wtp = c(1e4, 2e4), eps = 10, rarest = 0.01)
  expect_identical(
    mv_as_voi(table),
    structure(
      data.frame(
        pars = table$group, k = table$wtp, evppi = table$evppi, se = table$rmse,
        lower = table$ci_low, upper = table$ci_high
      ),
      outputs = "cea", class = c("evppi", "data.frame")
    )
  )
  expect_identical(
    mv_as_dampack(table, "cost"),
    structure(
      list(df_evppi = data.frame(WTP = c(1e4, 2e4), EVPPI = table$evppi[3:4])), class = "evppi"
    )
  )
  expect_error(mv_as_dampack(table), "give one of gain, cost")
})
