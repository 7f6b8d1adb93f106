mv_decision_table <- function(model, wtp = NULL, draws = NULL, seed = NULL, ...) {
  estimate("decision_table", model, wtp = wtp, draws = draws, seed = seed, ...)
}

mv_write_report <- function(path, model, groups = NULL, wtp = NULL, population = NULL,
                            study = NULL, n = NULL, cost = NULL, title = NULL, currency = NULL,
                            effect_unit = NULL, descriptions = NULL, xlsx = NULL, seed = NULL,
                            ...) {
  if (!is.character(path) || length(path) != 1) {
    fail("the first argument is the file to write, as in mv_write_report(\"report.html\", model)")
  }
  invisible(estimate(
    "write_report", model, path = path.expand(path), groups = labelled_groups(groups), wtp = wtp,
    population = as_population(population), study = study, n = n, cost = cost, title = title,
    currency = currency, effect_unit = effect_unit,
    descriptions = if (length(descriptions)) as.list(descriptions),
    xlsx = if (!is.null(xlsx)) path.expand(xlsx), seed = seed, ...
  ))
}
