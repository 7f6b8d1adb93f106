# Rules for a model's own checks and messages.

fail_check <- function(call) {
  stop(errorCondition("a check failed", class = "mlmcevppi_check", call = call))
}

# A message is often made from the value at fault, and no text can be made from a traced one.
traced_stop <- function(...) {
  if (is.null(innermost_conditional())) stop(...) else fail_check(sys.call())
}

traced_stopifnot <- function(..., exprs) {
  check <- function(truths) {
    if (!is_truth(truths) && !is.complex(truths)) truths <- FALSE
    holds <- RULES$base$all(truths)
    if (is.complex(holds)) {
      leave_if(negation(holds), "check")
    } else {
      if (!isTRUE(holds)) fail_check(users_call())
    }
  }
  for (i in seq_len(...length())) check(...elt(i))
  if (!missing(exprs)) {
    for (code in as.list(substitute(exprs))[-1]) check(eval(code, parent.frame()))
  }
}

# Its answer is TRUE or a text, so the draws that do not give the pilot's are left.
traced_all_equal <- function(target, current, tolerance = sqrt(.Machine$double.eps), ...) {
  answer <- all.equal(plain(target), plain(current), tolerance = pinned(tolerance), ...)
  if (length(target) != length(current)) return(answer)
  if (any(c("scale", "countEQ") %in% names(list(...)))) leave_all("no rule")
  differs <- by_rules(as.vector(target) != as.vector(current))
  gap <- by_rules(sum(abs(as.vector(target) - as.vector(current)) * differs))
  size <- by_rules(sum(abs(as.vector(target)) * differs))
  count <- by_rules(sum(differs))
  pinned(by_rules(gap <= tolerance * either(size > tolerance * count, size, count)), "all.equal")
  answer
}

say_nothing <- function(...) invisible()
