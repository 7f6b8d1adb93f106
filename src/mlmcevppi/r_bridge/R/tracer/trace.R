# Runs a function once on traced numbers, and hands the record to Python.

# The module itself would compute on the nodes' numbers, so these of its names have stand-ins.
twin_of_python <- function(object) {
  is_ours <- inherits(object, "python.builtin.module") && identical(object$`__name__`, "mlmcevppi")
  if (!is_ours) return(object)
  own <- list(CostEffect = function(...) list(...), data = OBSERVATIONS)
  structure(list(object, own), class = "mlmcevppi_module")
}

from_module <- function(x, name) {
  own <- .subset2(x, 2L)
  if (name %in% names(own)) own[[name]] else do.call(`$`, list(.subset2(x, 1L), name))
}

# `run` is given a traced number for each of the `pilot`'s, and returns a list with its `outputs`.
# `varying` is the code of any masks that are known to differ from draw to draw.
trace_function <- function(run, pilot, varying) {
  stream <- random_state()
  outer_tape <- tape
  # The compiler would spend far longer on the twins than they run for.
  level <- compiler::enableJIT(0)
  on.exit({
    tape <<- outer_tape
    compiler::enableJIT(level)
    restore_random_state(stream)
  })
  found <- attempt_trace(run, pilot, varying, traces_brackets = length(varying) > 0)
  if (isTRUE(found$needs_brackets)) attempt_trace(run, pilot, varying, TRUE) else found
}

attempt_trace <- function(run, pilot, varying, traces_brackets) {
  tape <<- new_tape()
  tape$varying <- unlist(varying)
  tape$traces_brackets <- traces_brackets
  replace_in_base(
    c(SELECTION_METHODS, `$.mlmcevppi_module` = from_module, if (traces_brackets) BRACKETS)
  )
  traced <- function() {
    found <- run(record("parameters", list(), pilot))
    if (length(tape$regions)) tape$spoilt <- "jump"
    if (!is.null(tape$spoilt)) give_up(tape$spoilt, NULL)
    record("outputs", list(as.complex(found$outputs)), NULL)
    found$outputs <- NULL
    c(found, list(
      steps = packed_steps(),
      causes = lapply(tape$causes, described),
      reduced_a_draw = isTRUE(tape$reduced_a_draw),
      is_current = currency_test()
    ))
  }
  # Running out of stack can be caught only from outside.
  tryCatch(
    callCC(function(end) {
      tape$end <- end
      withCallingHandlers(silenced(traced()), error = on_error)
    }),
    error = function(error) list(obstacle = described(list(kind = "depth"))),
    interrupt = function(interrupt) list(failure = "interrupt")
  )
}
