# What the record cannot do, it leaves to the function itself, draw by draw. That is always exact.
# Python counts the draws that are left, and words the causes: see advice.py.

R_ITSELF <- c("base", "stats", "utils", "methods", "grDevices", "graphics", "tools")

# A package with compiled code is taken for a tool, and one without for part of the model.
is_tool <- function(env) {
  top <- topenv(env)
  isNamespace(top) && (environmentName(top) %in% R_ITSELF || length(top$.__NAMESPACE__.$DLLs) > 0)
}

is_users <- function(env) {
  while (!identical(env, emptyenv())) {
    if (!is.null(answer <- attr(env, "mlmcevppi_is_users"))) return(answer)
    env <- parent.env(env)
  }
  FALSE
}

# Returns the frame of the innermost call that the user's own code is making, or 0.
users_frame <- function() {
  parents <- sys.parents()
  is_called_by_user <- function(parent) parent > 0 && is_users(sys.frame(parent))
  frame <- Position(is_called_by_user, parents, right = TRUE, nomatch = 0L)
  # The user called the generic, not its method.
  is_method <- frame > 1 && exists(".Generic", sys.frame(frame), inherits = FALSE)
  if (is_method && parents[frame - 1L] == parents[frame]) frame - 1L else frame
}

users_call <- function() if (frame <- users_frame()) sys.call(frame)

code_of <- function(call) {
  if (is.null(call)) return("")
  lines <- deparse(call, width.cutoff = 100L, nlines = 2L, backtick = is.call(call))
  paste0(trimws(lines[1]), if (length(lines) > 1) " ...")
}

described <- function(cause) {
  head <- if (is.call(cause$call)) cause$call[[1]]
  name <- if (is.language(head)) code_of(head) else "a function"
  list(kind = cause$kind, name = name, code = code_of(cause$call))
}

cause_number <- function(kind, call) {
  cause <- list(kind = kind, call = call)
  number <- Position(function(known) identical(known, cause), tape$causes, nomatch = 0L)
  if (!number) tape$causes[[number <- length(tape$causes) + 1L]] <- cause
  number
}

# Leaves the draws that come here and on which `condition` holds.
leave_if <- function(condition, kind, call = users_call(), path = current_path()) {
  condition <- both(condition, path)
  if (!isFALSE(condition)) {
    record("leave", list(as.complex(condition), cause_number(kind, call) + 0i), NULL)
  }
}

# A comparison with NaN gives NA in R, which no condition on the tape can be.
leave_if_nan <- function(...) {
  numbers <- c(...)
  numbers <- numbers[varies(numbers)]
  if (length(numbers)) {
    cause <- cause_number("nan", NULL) + 0i
    record("leave_if_nan", list(as.complex(current_path()), cause, numbers), NULL)
  }
}

# Ends the whole trace.
give_up <- function(kind, call = users_call()) {
  tape$end(list(obstacle = described(list(kind = kind, call = call))))
}

# Leaves all the draws that come here, and goes on with the others if there are any.
leave_all <- function(kind, call = users_call()) {
  region <- innermost_conditional()
  if (is.null(region)) give_up(kind, call)
  leave_if(TRUE, kind, call, current_path(region$depth))
  region$jump(NULL)
}

on_error <- function(error) {
  if (inherits(error, "mlmcevppi_check")) leave_all("check", conditionCall(error))
  # Brackets are slow to trace, so that is done only for a function that turns out to need it.
  if (!tape$traces_brackets) tape$end(list(needs_brackets = TRUE))
  leave_all("error", call_at_fault(error))
}

call_at_fault <- function(condition) {
  frame <- users_frame()
  # A primitive has no frame of its own.
  is_in_primitive <- !frame || is_users(sys.frame(frame)) ||
    code_of(sys.call(frame)[[1]]) %in% names(CONTROL)
  if (is_in_primitive && !is.null(conditionCall(condition))) {
    conditionCall(condition)
  } else {
    users_call()
  }
}

# R words its own complaints about a traced number so. No handler of the user's may see them.
on_complaint <- function(condition) {
  text <- conditionMessage(condition)
  if (text == gettext("imaginary parts discarded in coercion", domain = "R")) {
    leave_all("no rule", call_at_fault(condition))
  }
  if (inherits(condition, "error") && grepl("complex", text, fixed = TRUE)) on_error(condition)
}

shielded <- function(code) withCallingHandlers(code, error = on_complaint, warning = on_complaint)

silenced <- function(code) {
  withCallingHandlers(
    shielded(code),
    warning = function(warning) tryInvokeRestart("muffleWarning"),
    message = function(message) tryInvokeRestart("muffleMessage")
  )
}

# Returns the pilot's own values, for code that needs real ones, and leaves the draws that differ.
# That suits a count or a condition which seldom changes, as in a check.
pinned <- function(x, kind = "no rule") {
  if (is_selection(x)) return(pinned(x$values[pinned(x$mask, kind)], kind))
  if (is.list(x) && !is.pairlist(x)) {
    if (!has_complex(x)) return(x)
    return(`attributes<-`(lapply(unclass(x), pinned, kind), attributes(x)))
  }
  if (is_traced(x)) {
    nodes <- as.complex(x)[varies(x)]
    if (!isTRUE(all(Re(nodes) == round(Re(nodes))))) leave_all(kind)
    leave_if(record("differ", list(nodes, Re(nodes) + 0i), FALSE), kind)
  }
  plain(x)
}

has_complex <- function(x) {
  if (!is.list(x)) return(is.complex(x))
  for (entry in unclass(x)) if (!missing(entry) && has_complex(entry)) return(TRUE)
  FALSE
}
