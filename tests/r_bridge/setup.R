# A small harness, so that the tests need no R package but reticulate.

mv <- reticulate::import("mlmcevppi")
options(warn = 2)
failures <- 0

test <- function(name, code) {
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

standard_pair <- list(x = mv$normal(0, 1), y = mv$normal(0, 1))

# The value of learning m before choosing between 0 and m, where m is normal.
value_of_normal <- function(mean, sd) {
  sd * dnorm(mean / sd) + mean * pnorm(mean / sd) - max(mean, 0)
}
