# Rules for R's operators, its mathematical functions and its summaries.

# Returns, by name, the twins of the methods that these generics have for the arguments.
methods_for <- function(generics, arguments, env) {
  names <- c(outer(generics, as.character(unlist(lapply(arguments, oldClass))), paste, sep = "."))
  registered <- mirror_of(.BaseNamespaceEnv)$.__S3MethodsTable__.
  find <- function(name) get0(name, env, "function", ifnotfound = registered[[name]])
  Filter(is.function, sapply(names, find, simplify = FALSE))
}

# Left to itself, a primitive would take a registered method as it is, and not its twin.
dispatch <- function(native, arguments, methods, env) {
  do.call(native, arguments, quote = TRUE, envir = list2env(as.list(methods), parent = env))
}

# Returns a rule for a generic. `traced` is given the arguments if one of them is complex.
generic_rule <- function(name, group, traced) {
  native <- get(name, baseenv())
  force(traced)
  for_objects <- function(arguments, env) {
    if (any(vapply(arguments, is_selection, NA))) {
      return(over_selections(RULES$base[[name]], name, group, arguments))
    }
    methods <- methods_for(c(name, group), arguments, env)
    is_own <- !length(methods) && any(vapply(arguments, is.complex, NA))
    dispatch(if (is_own) traced else native, arguments, methods, env)
  }
  if (group == "Ops") {
    return(function(e1, e2) {
      if (nargs() == 1L) {
        if (is.object(e1)) return(for_objects(list(e1), parent.frame()))
        return(if (is.complex(e1)) traced(e1) else native(e1))
      }
      if (is.object(e1) || is.object(e2)) return(for_objects(list(e1, e2), parent.frame()))
      if (is.complex(e1) || is.complex(e2)) traced(e1, e2) else native(e1, e2)
    })
  }
  function(...) {
    arguments <- list(...)
    is_complex <- FALSE
    for (argument in arguments) {
      if (is.object(argument)) return(for_objects(arguments, parent.frame()))
      is_complex <- is_complex || is.complex(argument)
    }
    if (is_complex) traced(...) else native(...)
  }
}

generic_rules <- function(names, group, rule_for) {
  sapply(words(names), simplify = FALSE, function(name) {
    generic_rule(name, group, rule_for(name, get(name, baseenv())))
  })
}

# Returns where a vector, recycled to that length, is a constant that passes a test.
constant_where <- function(x, size, test) rep_len(test(pilot_of(x)) %in% TRUE & !varies(x), size)

arithmetic <- function(name, native) {
  is_zero <- function(x) x == 0
  function(a, b) {
    if (nargs() == 1L) return(if (name == "-") times(a, -1) else times(a, 1))
    value <- native(pilot_of(a), pilot_of(b))
    # Most of a model is this case.
    if (length(value) == 1L && is.null(attributes(value)) && (varies(a) || varies(b)) &&
          (name != "*" || !(a %in% 0 || b %in% 0))) {
      return(record(name, list(a + 0i, b + 0i), value))
    }
    size <- length(value)
    is_nothing <- if (name == "*") {
      constant_where(a, size, is_zero) | constant_where(b, size, is_zero)
    }
    value[is_nothing] <- 0
    elementwise(name, list(a, b), value, if (name == "*") is_nothing else FALSE)
  }
}

times <- arithmetic("*", `*`)

comparison <- function(name, native) {
  function(a, b) {
    if (is.character(a) || is.character(b)) return(native(pinned(a), pinned(b)))
    value <- native(pilot_of(a), pilot_of(b))
    is_na <- constant_where(a, length(value), is.na) | constant_where(b, length(value), is.na)
    value[is.na(value) & !is_na] <- FALSE
    leave_if_nan(a, b)
    elementwise(name, list(a, b), value, is_na)
  }
}

as_truth <- function(x) {
  if (!is_traced(x)) return(pilot_of(x) != 0)
  if (is_truth(x)) x else comparison("!=", `!=`)(x, 0)
}

logic <- function(name, native) {
  function(...) {
    operands <- lapply(list(...), as_truth)
    if (length(operands) == 2) operands <- lapply(operands, without_na)
    elementwise(name, operands, do.call(native, lapply(operands, pilot_of)))
  }
}

without_na <- function(truths) if (anyNA(pilot_of(truths))) leave_all("nan") else truths

mathematical <- function(name, native) function(x) elementwise(name, list(x), native(pilot_of(x)))

running <- function(name, native) function(x) blended(name, list(x), native(pilot_of(x)))

# Returns `x` with what is missing replaced, as if it had been left out.
filled <- function(x, identity) if (is.complex(x)) either(TYPES$is.na(x), identity, x) else x

IDENTITIES <- list(sum = 0, prod = 1, max = -Inf, min = Inf, any = FALSE, all = TRUE)

summary_of <- function(name, native) {
  function(..., na.rm = FALSE) {
    x <- c(..., use.names = FALSE)
    if (pinned(na.rm)) x <- filled(x, IDENTITIES[[name]])
    if (name %in% c("any", "all") && is_traced(x)) x <- without_na(as_truth(x))
    reduced(name, x, native(if (name %in% c("any", "all")) plain(x) else pilot_of(x)))
  }
}

logarithm <- function(x, base = NULL) {
  natural <- mathematical("log", log)(x)
  if (is.null(base)) return(natural)
  if (identical(base, 10) || identical(base, 2)) return(RULES$base[[paste0("log", base)]](x))
  RULES$base$`/`(natural, RULES$base$log(base))
}

ARITHMETIC <- c(
  generic_rules("+ - * / ^ %% %/%", "Ops", arithmetic),
  generic_rules("< > <= >= == !=", "Ops", comparison),
  generic_rules("& | !", "Ops", logic),
  generic_rules(
    "abs sign sqrt floor ceiling trunc exp expm1 log1p log2 log10 cos sin tan acos asin atan cosh
     sinh tanh acosh asinh atanh gamma lgamma digamma",
    "Math", mathematical
  ),
  generic_rules("cumsum cumprod cummax cummin", "Math", running),
  generic_rules("sum prod max min any all", "Summary", summary_of),
  log = generic_rule("log", "Math", logarithm),
  round = generic_rule("round", "Math", function(x, digits = 0) {
    digits <- pinned(digits)
    elementwise("round", list(x, digits), round(pilot_of(x), digits))
  }),
  signif = on_pinned(signif),
  range = generic_rule("range", "Summary", function(..., finite = FALSE) {
    if (finite) leave_all("no rule")
    c(RULES$base$min(...), RULES$base$max(...))
  })
)

# Returns a rule that is used only if an argument holds traced numbers.
when_traced <- function(native, traced) {
  force(traced)
  function(...) if (has_complex(list(...))) traced(...) else native(...)
}

# Evaluates code in which R's operators and summaries are their rules.
by_rules <- function(code, env = parent.frame()) eval(substitute(code), ARITHMETIC, env)
