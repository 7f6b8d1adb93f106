# A small harness, so that the tests need no R package but reticulate.

mv <- reticulate::import("mlmcevppi")
options(warn = 2)
failures <- 0

# Reticulate 1.28 cannot convert the arrays of NumPy 2, which only its direct users need.
has_arrays <- is.numeric(reticulate::import("numpy")$zeros(2L))

test <- function(name, code, needs_arrays = FALSE, needs = character()) {
  is_required <- nzchar(Sys.getenv("MLMCEVPPI_REQUIRE_R"))
  has_packages <- is_required || all(vapply(needs, requireNamespace, NA, quietly = TRUE))
  if ((needs_arrays && !has_arrays) || !has_packages) return(cat("skipped:", name, "\n"))
  outcome <- tryCatch({ eval(substitute(code), new.env(parent = globalenv())); NULL },
                      error = conditionMessage)
  cat(if (is.null(outcome)) "ok:" else "FAILED:", name, outcome, "\n")
  failures <<- failures + !is.null(outcome)
}

finish <- function() quit(status = min(failures, 1))

expect_error <- function(code, pattern) {
  message <- tryCatch({ code; "no error" }, error = conditionMessage)
  if (!grepl(pattern, message)) stop("expected '", pattern, "' but got: ", message)
}

expect_within_3_eps <- function(result, truth) {
  cat(sprintf("  %.5g for %.5g, eps %g\n", result$value, truth, result$eps))
  stopifnot(result$converged, abs(result$value - truth) < 3 * result$eps)
}

# Returns the messages of the Python warnings that `code` gives.
python_warnings <- function(code) {
  warnings <- reticulate::import("warnings", convert = FALSE)
  context <- warnings$catch_warnings(record = TRUE)
  caught <- context$`__enter__`()
  on.exit(context$`__exit__`(NULL, NULL, NULL))
  warnings$simplefilter("always")
  code
  vapply(reticulate::py_to_r(caught), function(w) reticulate::py_str(w$message), "")
}

# These work whether or not reticulate can convert NumPy's arrays.
python <- reticulate::py_run_string(local = TRUE, "
def explanation(model):
    return str(model.explain())[:]

def outcomes(model, draws):
    return model.evaluate(draws).to_dict('list')

def from_tape(model, draws):
    import numpy
    from mlmcevppi.compiler.lowering import run_tape

    rows = numpy.broadcast_arrays(*(numpy.ravel(draws[name]) for name in model._function.names))
    return run_tape(model._engine().trace.tape, rows).T.tolist()
")
explanation <- function(model) python$explanation(model)
outcomes_of <- function(model, draws) do.call(cbind, python$outcomes(model, as.list(draws)))
column_of <- function(table, name) {
  if (is.data.frame(table)) table[[name]] else table$to_dict("list")[[name]]
}
# The first column is NaN on a draw that is left to R.
from_tape <- function(model, draws) do.call(rbind, python$from_tape(model, as.list(draws)))

standard_pair <- list(x = mv$normal(0, 1), y = mv$normal(0, 1))

# The value of learning m before choosing between 0 and m, where m is normal.
value_of_normal <- function(mean, sd) {
  sd * dnorm(mean / sd) + mean * pnorm(mean / sd) - max(mean, 0)
}

expect_compiled <- function(model) {
  said <- explanation(model)
  if (!startsWith(said, "Engine: compiled")) stop(said)
}
