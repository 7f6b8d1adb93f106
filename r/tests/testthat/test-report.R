needs_python()

test_that("the decision table is a plain data frame that agrees with R", {
  runs <- drug_runs()
  table <- mv_decision_table(mv_psa(runs$inputs, runs[c("e", "c")]), wtp = 20000)
  benefits <- 20000 * runs$e - runs$c
  expect_identical(class(table), "data.frame")
  expect_equal(table$decision, c("usual", "new"))
  expect_equal(table$net_benefit, unname(colMeans(benefits)))
  expect_equal(table$icer, c(NA, mean(runs$inputs$cost) / mean(runs$inputs$gain)))
  expect_equal(table$probability_best[2], mean(benefits[, 2] > benefits[, 1]))
  expect_equal(attr(table, "best_decision"), "new")
})

test_that("a report has the decision, the descriptions and a study", {
  page <- tempfile(fileext = ".html")
  book <- tempfile(fileext = ".xlsx")
  tables <- mv_write_report(
    page, drug_model(), wtp = 20000, population = 1000, currency = "GBP", effect_unit = "QALY",
    study = list(Survey = function(n, gain) mv_data_normal(gain, 0.5 / sqrt(n))), n = c(50, 100),
    cost = function(n) 100 * n, descriptions = c(gain = "QALYs gained"), xlsx = book, seed = 1
  )
  expect_near(tables$evppi$evppi, DRUG_VALUES, tables$evppi$rmse)
  expect_equal(tables$evsi$Survey$cost, c(5000, 10000))
  text <- paste(readLines(page, encoding = "UTF-8"), collapse = "")
  for (words in c("ICER (per QALY)", "QALYs gained", "Survey", "A function of the size")) {
    expect_true(grepl(words, text, fixed = TRUE), label = words)
  }
  expect_gt(file.size(book), 0)
  expect_error(mv_write_report(drug_model(), page), "the first argument is the file")
})
