# `integrate`, on points that are fixed for all draws.
#
# R chooses its points anew in each call. Takahasi and Mori's double exponential rule needs no such
# choice, and copes with infinite ranges and with singular ends, such as a Weibull density's. Every
# other point makes a coarser rule; a draw on which the two differ by the tolerance is left to R.

WIDEST_REACH <- 4.5
MARGIN <- 0.5
SPACINGS <- 2^-(2:7)
# The pilot must meet the tolerance with this much to spare, as other draws will be harder.
# It must do far better if they have been found to be.
SPARE_ACCURACY <- 30

# Returns the integrand times its weight, at these values of the rule's own variable.
weighted_terms <- function(integrand, lower, upper, t) {
  u <- pi / 2 * sinh(t)
  slope <- pi / 2 * cosh(t)
  is_infinite <- is.infinite(pilot_of(c(lower, upper)))
  if (all(is_infinite)) return(by_rules(integrand(sinh(u)) * (slope * cosh(u))))
  if (any(is_infinite)) {
    x <- if (is_infinite[2]) by_rules(lower + exp(u)) else by_rules(upper - exp(u))
    return(by_rules(integrand(x) * (slope * exp(u))))
  }
  width <- by_rules(upper - lower)
  by_rules(integrand(lower + width * stats::plogis(2 * u)) * (slope / 2 / cosh(u)^2) * width)
}

# Returns the pilot's terms, and forgets any checks that were made on the way.
pilots_terms <- function(integrand, lower, upper, t) {
  before <- length(tape$steps)
  terms <- weighted_terms(integrand, lower, upper, t)
  for (step in seq_along(tape$steps)[-seq_len(before)]) {
    if (startsWith(tape$steps[[step]][[1]], "leave")) tape$steps[[step]][[1]] <- "nothing"
  }
  structure(as.vector(pilot_of(terms)), is_traced = is_traced(terms))
}

# Returns the range in which the pilot's terms matter.
reach_of <- function(t, terms, tolerance) {
  matter <- t[abs(terms) > 1e-6 * tolerance & is.finite(terms)]
  if (length(matter)) range(matter) else c(-3, 3)
}

traced_integrate <- function(f, lower, upper, ..., subdivisions = 100L,
                             rel.tol = .Machine$double.eps^0.25, abs.tol = rel.tol,
                             stop.on.error = TRUE, keep.xy = FALSE, aux = NULL) {
  f <- match.fun(f)
  integrand <- function(x) as.vector(f(x, ...))
  t <- seq(-WIDEST_REACH, WIDEST_REACH, by = SPACINGS[2])
  scan <- pilots_terms(integrand, lower, upper, t)
  if (!attr(scan, "is_traced")) {
    real <- function(x) pinned(integrand(x))
    return(stats::integrate(real, pinned(lower), pinned(upper), subdivisions = subdivisions,
                            rel.tol = rel.tol, abs.tol = abs.tol, stop.on.error = stop.on.error))
  }
  if (identical(pilot_of(lower), Inf) || identical(pilot_of(upper), -Inf)) leave_all("integral")

  tolerance_for <- function(value) RULES$base$pmax(by_rules(rel.tol * abs(value)), abs.tol)
  tolerance <- tolerance_for(SPACINGS[2] * sum(scan[is.finite(scan)]))
  reach <- reach_of(t, scan, tolerance)
  spare <- if (is_known_to_vary()) SPARE_ACCURACY^4 else SPARE_ACCURACY
  for (spacing in SPACINGS) {
    t <- spacing * (ceiling((reach[1] - MARGIN) / spacing):floor((reach[2] + MARGIN) / spacing))
    is_far <- t < reach[1] | t > reach[2]
    signs <- 1 - 2 * (seq_along(t) %% 2)
    gap <- spacing * abs(sum((signs * pilots_terms(integrand, lower, upper, t))[!is_far]))
    if (isTRUE(spare * gap < tolerance)) break
  }
  terms <- weighted_terms(integrand, lower, upper, t)
  # Far out, an integrand such as a hazard times a survival is often Inf times 0.
  terms[is_far] <- either(TYPES$is.finite(terms[is_far]), terms[is_far], 0)
  value <- by_rules(spacing * sum(terms))
  error <- by_rules(spacing * abs(sum(signs * terms)) + abs(terms[1]) + abs(terms[length(t)]))
  tolerance <- tolerance_for(value)
  leave_if(by_rules(error > tolerance), "integral")
  value <- elementwise("integral", list(value, tolerance), pilot_of(value))
  found <- list(
    value = value, abs.error = error, subdivisions = 1L, message = "OK", call = sys.call()
  )
  structure(found, class = "integrate")
}
