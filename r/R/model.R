mv_model <- function(fn, parameters = NULL, base_case = NULL, correlation = NULL, joint = NULL,
                     decisions = NULL, vectorized = NULL, chance = NULL,
                     costs = NULL, effects = NULL) {
  if (!is.function(fn)) fail("fn must be a function, not a ", class(fn)[1])
  check_base_case(base_case, names(parameters), fn)
  with_python_object(class = "mv_model", list(
    fn = fn, parameters = parameters, base_case = base_case, correlation = correlation,
    joint = joint, decisions = decisions, vectorized = vectorized, chance = chance,
    labels = outcome_labels(costs, effects)
  ))
}

mv_voi_model <- function(model_fn, par_fn, mfargs = NULL, decisions = NULL,
                         costs = NULL, effects = NULL) {
  with_python_object(class = "mv_model", list(
    fn = model_fn, par_fn = par_fn, mfargs = mfargs, decisions = decisions,
    labels = outcome_labels(costs, effects)
  ))
}

outcome_labels <- function(costs, effects) {
  if (is.null(costs) && is.null(effects)) return(NULL)
  if (!is.character(costs) || !is.character(effects) || length(costs) != length(effects)) {
    fail("give both costs and effects: the label of each in what the function returns")
  }
  list(costs = costs, effects = effects)
}

# A misspelt parameter would be added to the list, and the function would never read it.
check_base_case <- function(base_case, parameters, fn) {
  if (is.null(base_case)) return()
  labels <- names(base_case)
  if (!(is.list(base_case) || is.numeric(base_case)) || is.null(labels) || !all(nzchar(labels))) {
    fail("base_case must be a list or vector in which every entry has a name")
  }
  if (is.data.frame(base_case) && nrow(base_case) != 1) fail("base_case must have one row")
  strays <- setdiff(parameters, c(labels, names(formals(args(fn)))))
  if (length(strays) && any(parameters %in% labels)) {
    caution(
      "base_case has other parameters but not ", toString(strays), ". Check the spelling: if the ",
      "function does not read a parameter, it is worth nothing to learn."
    )
  }
}

# The bridge reads the function's attribute: see src/mlmcevppi/r_bridge/R/arguments.R.
python_model <- function(model) {
  if ("par_fn" %in% names(model)) return(python_voi_model(model))
  sorted <- sorted_parameters(model$parameters)
  base_case <- model$base_case
  if (length(sorted$constants)) {
    base_case <- as.list(base_case)
    base_case[names(sorted$constants)] <- sorted$constants
  }
  settings <- list(base_case = base_case, shapes = sorted$shapes, labels = model$labels)
  call_python(
    "Model", structure(model$fn, mlmcevppi = settings), sorted$parameters,
    correlation = model$correlation, joint = model$joint, decisions = model$decisions,
    vectorized = model$vectorized, chance = model$chance
  )
}

python_voi_model <- function(model) {
  script <- new.env(parent = baseenv())
  sys.source(file.path(mv_python()$`__path__`, "voi.R"), script)
  fn <- model$fn
  if (is.function(fn)) attr(fn, "mlmcevppi") <- list(labels = model$labels)
  script$voi_model(fn, model$par_fn, model$mfargs, model$decisions)
}

checked_model <- function(model) {
  if (!inherits(model, c("mv_model", "python.builtin.object"))) {
    fail("model must come from mv_model, not be a ", class(model)[1])
  }
  to_python(model)
}

mv_explain <- function(model) {
  text <- in_r_terms(call_python("explain", .on = checked_model(model)))
  cat(text, "\n", sep = "")
  invisible(text)
}

mv_sample <- function(model, n, seed = NULL) {
  call_python("sample", n, seed = seed_from_r(seed), .on = checked_model(model))
}

mv_evaluate <- function(model, draws) {
  if (is.atomic(draws) && is.null(dim(draws))) draws <- as.list(draws)
  call_python("evaluate", draws, .on = checked_model(model))
}

print.mv_model <- function(x, ...) {
  names <- c(names(x$parameters), if ("par_fn" %in% names(x) || length(x$joint)) "...")
  cat(strwrap(paste0("<A decision model of ", toString(names, 200), ">"), exdent = 1), sep = "\n")
  invisible(x)
}
