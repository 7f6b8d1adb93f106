# Rules for the compiled code of R's distributions and special functions.

DISTRIBUTIONS <- c(
  outer(c("d", "p", "q"), words("norm lnorm logis exp gamma weibull beta unif chisq"), paste0),
  outer(c("d", "p"), words("binom pois nbinom"), paste0),
  "pt"
)

# R's own code has by now turned rates into scales and the like.
traced_foreign_call <- function(.NAME, ...) {
  arguments <- list(...)
  is_rs_own <- inherits(.NAME, "NativeSymbolInfo") && identical(.NAME$dll[["name"]], "stats")
  name <- if (is_rs_own && has_complex(arguments)) .NAME$name else ""
  if (name == "Approx") return(traced_approx(...))
  if (name == "ApproxTest") return(NULL)
  if (!name %in% DISTRIBUTIONS) {
    return(do.call(.Call, c(list(.NAME), pinned(arguments)), TRUE, parent.frame()))
  }
  is_flag <- seq_along(arguments) > length(arguments) - if (startsWith(name, "d")) 1 else 2
  flags <- pinned(arguments[is_flag])
  numbers <- lapply(arguments[!is_flag], settled)
  value <- do.call(.Call, c(list(.NAME), lapply(numbers, pilot_of), flags))
  elementwise(paste(c(name, as.integer(unlist(flags))), collapse = " "), numbers, value)
}

of_two <- function(name, native) {
  when_traced(
    native, function(a, b) elementwise(name, list(a, b), native(pilot_of(a), pilot_of(b)))
  )
}
