# Calling a model on real draws, and tracing it.

call_at_once <- function(invoke, columns, n, reader) {
  value <- invoke(columns)
  is_square <- function(part) length(dim(part)) == 2 && all(dim(part) == n)
  if (n == 1 || !any(vapply(split_parts(value, n, reader), is_square, NA))) {
    return(read_outcomes(value, n, reader))
  }
  # A square matrix does not show which of its sides holds the draws.
  padded <- call_at_once(invoke, lapply(columns, `[`, c(seq_len(n), 1)), n + 1, reader)
  lapply(padded, function(part) part[seq_len(n), , drop = FALSE])
}

# `call_each` applies a function like the model's to every draw.
call_in_turn <- function(fn, call_each, n, tolerant, reader) {
  values <- tryCatch(call_each(fn), error = function(error) NULL)
  if (!is.null(values)) {
    return(read_each(values, reader))
  }
  # Catching errors draw by draw is slow, so it is done only to find those that failed.
  values <- call_each(function(...) tryCatch(fn(...), error = identity))
  failed <- vapply(values, inherits, NA, "error")
  if (any(failed) && (!tolerant || all(failed))) {
    draw <- which(failed)[1]
    stop(errorCondition(conditionMessage(values[[draw]]), draw = draw))
  }
  rows <- match(seq_len(n), which(!failed))
  lapply(read_each(values[!failed], reader), function(part) part[rows, , drop = FALSE])
}

labels_of <- function(parts) lapply(parts, function(part) as.list(colnames(part)))

# Returns the function's calls under a plan, which also has its `names` and `decisions`.
bound_model <- function(fn, plan) {
  invoke <- binding(fn, plan)
  reader <- outcome_reader(c(settings_of(fn)$labels, list(decisions = unlist(plan$decisions))))
  direct <- is_direct(fn, plan)
  constants <- if (direct) lapply(plan$constants, from_crossing)
  one_draw <- if (direct) fn else function(...) invoke(list(...))

  call <- function(draws, in_turn, tolerant, on_trial) {
    # R would take longer to compile the function than its few trials do.
    if (on_trial) {
      level <- compiler::enableJIT(0)
      on.exit(compiler::enableJIT(level))
    }
    draws <- from_crossing(draws)
    columns <- as_columns(draws, plan$names)
    n <- nrow(draws)
    run <- function() {
      if (!in_turn || n == 1) return(call_at_once(invoke, columns, n, reader))
      call_in_turn(one_draw, function(fn) .mapply(fn, columns, constants), n, tolerant, reader)
    }
    warned <- FALSE
    muffle <- function(warning) {
      warned <<- TRUE
      if (tolerant || on_trial) tryInvokeRestart("muffleWarning")
    }
    attempt <- function() {
      before <- random_state()
      parts <- run()
      after <- random_state()
      if (on_trial && !identical(before, after)) {
        # Seeding from a parameter leaves the same state each time; drawing freely does not.
        run()
        if (!identical(after, random_state())) {
          return(list(failure = "random"))
        }
      }
      list(tables = lapply(parts, as_crossing), labels = labels_of(parts), warned = warned)
    }
    failing_softly(withCallingHandlers(attempt(), warning = muffle))
  }

  traced <- function(draw) {
    value <- binding(fn, plan, twin)(structure(as.list(draw), names = unlist(plan$names)))
    parts <- read_outcomes(value, 1, reader)
    list(outputs = unlist(parts), widths = as.list(lengths(parts)), labels = labels_of(parts))
  }
  reading <- function() {
    list(parts = lapply(reader$reading, quoted), is_guess = isTRUE(reader$is_guess))
  }
  list(
    call = call, reading = reading,
    trace = function(pilot, varying) trace_function(traced, from_crossing(pilot), varying)
  )
}

model <- function(fn) c(describe(fn), bind = function(plan) bound_model(fn, plan))
