# Stored runs, in the forms that voi, BCEA and dampack hold them.

mv_psa <- function(inputs = NULL, outcomes = outputs, parameters = NULL, correlation = NULL,
                   joint = NULL, chance = NULL, outputs = NULL) {
  runs <- if (is_from_dampack(inputs) && is.null(outcomes)) {
    dampack_runs(inputs)
  } else if (has_costs(inputs) && !has_costs(outcomes)) {
    paired_runs(outcomes, inputs) # voi's order
  } else {
    paired_runs(inputs, outcomes)
  }
  law <- list(parameters = parameters, correlation = correlation, joint = joint, chance = chance)
  with_python_object(c(runs, law), "mv_psa")
}

mv_run_psa <- function(model, n, seed = NULL) {
  psa <- call_python("psa", n, seed = seed_from_r(seed), .on = checked_model(model))
  runs <- list(
    inputs = call_python("inputs", .on = psa), outcomes = call_python("outcomes", .on = psa)
  )
  law <- if (inherits(model, "mv_model")) {
    model[intersect(c("parameters", "correlation", "joint", "chance"), names(model))]
  }
  with_python_object(c(runs, law), "mv_psa", psa)
}

is_from_dampack <- function(x) {
  inherits(x, "psa") || (is.list(x) && length(x) && all(vapply(x, inherits, NA, "psa")))
}

has_costs <- function(x) {
  has <- function(...) all(c(...) %in% names(x))
  is.list(x) && !is.data.frame(x) && (has("c", "e") || has("costs", "effects"))
}

paired_runs <- function(inputs, outcomes) {
  if (is_from_dampack(outcomes)) return(dampack_runs(outcomes, inputs))
  if (is.null(inputs) || is.null(outcomes)) {
    fail("a PSA needs both inputs, with a column for each parameter, and outcomes")
  }
  # As from BCEA's createInputs.
  if (is.list(inputs) && !is.data.frame(inputs) && !is.null(dim(inputs[["mat"]]))) {
    inputs <- inputs[["mat"]]
  }
  if (is.matrix(inputs) && is.null(colnames(inputs))) {
    fail("the inputs' columns need the parameters' names")
  }
  if (!has_costs(outcomes)) return(list(inputs = inputs, outcomes = outcomes))
  parts <- unclass(
    outcomes
  )[if ("costs" %in% names(outcomes)) c("costs", "effects") else c("c", "e")]
  names(parts) <- c("costs", "effects")
  list(inputs = inputs, outcomes = parts, wtp = outcomes[["k"]])
}

dampack_runs <- function(x, inputs = NULL) {
  if (!inherits(x, "psa")) {
    # run_psa gives one object for each outcome.
    named <- function(pattern) x[grep(pattern, names(x), ignore.case = TRUE)]
    costs <- named("^costs?$")
    effects <- named("^(qalys?|effects?|effectiveness)$")
    is_plain <- length(costs) == 1 && length(effects) == 1
    x <- c(x[[1]]["parameters"], if (is_plain) {
      list(cost = costs[[1]]$other_outcome, effectiveness = effects[[1]]$other_outcome)
    })
  }
  if (is.null(x[["cost"]]) || is.null(x[["effectiveness"]])) {
    fail(
      "this dampack object does not say which are its costs and its effects. Join them with ",
      "dampack::make_psa_obj; or, for net benefits, give mv_psa(x$parameters, x$other_outcome)."
    )
  }
  outcomes <- list(costs = x[["cost"]], effects = x[["effectiveness"]])
  paired_runs(if (is.null(inputs)) x[["parameters"]] else inputs, outcomes)
}

python_psa <- function(psa) {
  outcomes <- psa$outcomes
  if (has_costs(outcomes)) {
    outcomes <- python_call("CostEffect", costs = outcomes$costs, effects = outcomes$effects)
  }
  parameters <- sorted_parameters(psa[["parameters"]])$parameters
  call_python(
    "PSA", psa$inputs, outcomes, if (length(parameters)) parameters,
    correlation = psa[["correlation"]], joint = psa[["joint"]], chance = psa[["chance"]]
  )
}

print.mv_psa <- function(x, ...) {
  cat(in_r_terms(call_python("__repr__", .on = python_object(x))), "\n", sep = "")
  invisible(x)
}
