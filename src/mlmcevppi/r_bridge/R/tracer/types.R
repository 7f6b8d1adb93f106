# Rules that make a traced number pass for the real one that it stands for.

call_generic <- function(name, env, x, ...) {
  native <- get(name, baseenv())
  if (is.object(x)) {
    dispatch(native, list(x, ...), methods_for(name, list(x), env), env)
  } else {
    native(x, ...)
  }
}

asking_pilot <- function(native) {
  force(native)
  function(x, ...) native(plain(x), ...)
}

# Returns a rule for `as.numeric` or the like. `convert` changes the values of traced numbers.
conversion <- function(name, convert) {
  rule <- function(x, ...) {
    if (is_selection(x)) return(selection(rule(x$values), x$mask))
    if (!has_complex(x)) return(call_generic(name, parent.frame(), x, ...))
    x <- as.complex(x)
    if (is_traced(x)) convert(x) else call_generic(name, NULL, Re(x))
  }
  rule
}

# A condition needs new nodes, or it would still be a mask.
as_number <- function(x) if (is_truth(x)) elementwise("+", list(x, 0), Re(x)) else x

traced_as_vector <- function(x, mode) {
  rule <- if (has_complex(x)) switch(mode,
    numeric = , double = TYPES$as.double, integer = TYPES$as.integer, logical = TYPES$as.logical,
    character = function(x) as.character(pinned(x))
  )
  if (is.null(rule)) as.vector(settled(x), mode) else rule(x)
}

traced_vapply <- function(X, FUN, FUN.VALUE, ..., USE.NAMES = TRUE) {
  FUN <- match.fun(FUN)
  values <- lapply(X, FUN, ...)
  if (is.character(X) && is.null(names(values))) names(values) <- X
  if (is_number(FUN.VALUE) && has_complex(values)) storage.mode(FUN.VALUE) <- "complex"
  vapply(values, identity, FUN.VALUE, USE.NAMES = USE.NAMES)
}

# Returns a rule for `is.na` or the like.
finiteness <- function(name) {
  native <- get(name, baseenv())
  function(x) {
    if (is.list(x) && !is.object(x) && has_complex(x)) {
      return(traced_vapply(
        x, function(one) if (length(one) == 1) RULES$base[[name]](one) else FALSE, NA
      ))
    }
    if (!is.complex(x)) return(call_generic(name, parent.frame(), settled(x)))
    active <- varies(x) & !is_truth(x)
    with_nodes(native(Re(x)), active, name, list(as.complex(x)[active]))
  }
}

TYPES <- c(
  sapply(
    words("is.numeric is.double is.logical is.complex class typeof is.vector inherits .class2"),
    function(name) asking_pilot(get(name, baseenv()))
  ),
  sapply(words("is.na is.nan is.finite is.infinite"), finiteness),
  anyNA = function(x, recursive = FALSE) {
    if (has_complex(x)) RULES$base$any(TYPES$is.na(unlist(x))) else anyNA(x, recursive)
  },
  as.double = conversion("as.double", as_number),
  as.integer = conversion("as.integer", function(x) {
    either(by_rules(abs(x) > .Machine$integer.max), NA_real_, by_rules(trunc(x)))
  }),
  as.logical = conversion("as.logical", as_truth),
  `storage.mode<-` = function(x, value) {
    if (!is.complex(x)) return(`storage.mode<-`(x, value))
    `attributes<-`(traced_as_vector(x, value), attributes(x))
  },
  vapply = traced_vapply
)
