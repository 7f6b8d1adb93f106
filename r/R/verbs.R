mv_evpi <- function(model, wtp = NULL, eps = NULL, seed = NULL, ...) {
  estimate("evpi", model, wtp = wtp, eps = eps, seed = seed, ...)
}

mv_evppi <- function(model, parameters, wtp = NULL, eps = NULL, seed = NULL, ...) {
  estimate("evppi", model, parameters = parameters, wtp = wtp, eps = eps, seed = seed, ...)
}

mv_evppi_table <- function(model, groups = NULL, wtp = NULL, population = NULL, eps = NULL,
                           seed = NULL, ...) {
  estimate(
    "evppi_table", model, groups = labelled_groups(groups), wtp = wtp,
    population = as_population(population), eps = eps, seed = seed, ...
  )
}

mv_evsi <- function(model, study, n, wtp = NULL, eps = NULL, seed = NULL, ...) {
  estimate("evsi", model, study = study, n = n, wtp = wtp, eps = eps, seed = seed, ...)
}

mv_evsi_table <- function(model, study, n, wtp = NULL, population = NULL, cost = NULL, eps = NULL,
                          seed = NULL, ...) {
  estimate(
    "evsi_table", model, study = study, n = n, wtp = wtp, population = as_population(population),
    cost = cost, eps = eps, seed = seed, ...
  )
}

mv_population <- function(incidence, horizon, discount = 0) {
  call_python("population", incidence, horizon, discount)
}

estimate <- function(.verb, .model, ...) {
  options <- list(...)
  if (!all(nzchar(names(options)))) fail("name the other options, as in method = \"mlqmc\"")
  if (is_from_dampack(.model)) .model <- mv_psa(.model)
  if (!inherits(.model, c("mv_model", "mv_psa", "python.builtin.object"))) {
    fail("model must come from mv_model or mv_psa, not be a ", class(.model)[1])
  }
  if (is.null(options[["wtp"]]) && inherits(.model, "mv_psa")) {
    if (grepl("_table$|_report$", .verb) || length(.model[["wtp"]]) == 1) {
      options[["wtp"]] <- .model[["wtp"]]
    }
  }
  # A checkpoint goes on with the seed that it began with.
  is_resumed <- is.character(options[["checkpoint"]]) && all(file.exists(options[["checkpoint"]]))
  if (!is_resumed) options[["seed"]] <- seed_from_r(options[["seed"]])
  do.call(call_python, c(list(.verb, model = .model), Filter(Negate(is.null), options)))
}

seed_from_r <- function(seed) if (is.null(seed)) sample.int(.Machine$integer.max, 1) else seed

# As in voi, only some of the groups need have labels.
labelled_groups <- function(groups) {
  if (is.null(names(groups))) return(groups)
  groups <- as.list(groups)
  is_bare <- !nzchar(names(groups))
  names(groups)[is_bare] <- vapply(groups[is_bare], toString, "")
  if (twice <- anyDuplicated(names(groups))) {
    fail("two groups are labelled '", names(groups)[twice], "'")
  }
  groups
}

as_population <- function(x) if (length(x) > 1 && !is.null(names(x))) as.list(x) else x
