# Distributions are plain lists. Python checks each as it is made, and makes it again for a model.

distribution <- function(.name, ...) {
  recipe <- python_call(.name, ..., .class = "mv_distribution")
  do.call(call_python, c(.name, recipe$arguments))
  recipe
}

mv_normal <- function(mean = NULL, sd = NULL, ci = NULL) {
  distribution("normal", mean = mean, sd = sd, ci = ci)
}

mv_beta <- function(alpha = NULL, beta = NULL, mean = NULL, sd = NULL, ci = NULL) {
  distribution("beta", alpha = alpha, beta = beta, mean = mean, sd = sd, ci = ci)
}

mv_gamma <- function(shape = NULL, ..., rate = NULL, scale = NULL, mean = NULL, sd = NULL,
                     ci = NULL) {
  if (...length()) fail("mv_gamma: name the second figure, as rate = or scale =")
  distribution("gamma", shape = shape, rate = rate, scale = scale, mean = mean, sd = sd, ci = ci)
}

mv_lognormal <- function(..., meanlog = NULL, sdlog = NULL, mean = NULL, sd = NULL, ci = NULL) {
  if (...length()) {
    fail("mv_lognormal: name the figures, as meanlog = and sdlog =, or mean = and sd =")
  }
  distribution("lognormal", meanlog = meanlog, sdlog = sdlog, mean = mean, sd = sd, ci = ci)
}

mv_uniform <- function(min, max) distribution("uniform", min = min, max = max)

mv_triangular <- function(min, mode, max) {
  distribution("triangular", min = min, mode = mode, max = max)
}

mv_pert <- function(min, mode, max) distribution("pert", min = min, mode = mode, max = max)

mv_truncated_normal <- function(mean, sd, min = -Inf, max = Inf) {
  figures <- list(mean, sd, min, max)
  are_numbers <- all(vapply(figures, function(x) is.numeric(x) && length(x) == 1 && !is.na(x), NA))
  if (!are_numbers || !is.finite(mean + sd) || sd <= 0 || min >= max) {
    fail("mv_truncated_normal takes a mean, a positive sd, and a min that is below its max")
  }
  mv_scipy("truncnorm", a = (min - mean) / sd, b = (max - mean) / sd, loc = mean, scale = sd)
}

mv_scipy <- function(family, ...) distribution(paste0("scipy.stats.", family), ...)

mv_multivariate_normal <- function(names, mean, cov) {
  # A regression's terms are seldom the parameters' names, and then only the order counts.
  if (setequal(base::names(mean), names)) mean <- as.list(mean)
  distribution("MultivariateNormal", names = names, mean = mean, cov = cov)
}

mv_dirichlet <- function(alpha) {
  if (is.null(names(alpha))) fail("mv_dirichlet takes named counts, such as c(a = 3, b = 7)")
  distribution("Dirichlet", alpha = as.list(alpha))
}

mv_empirical <- function(draws, conditional = NULL) {
  distribution("Empirical", draws = draws, conditional = conditional)
}

mv_custom <- function(names, sample) distribution("Custom", names = names, sample = sample)

print.mv_distribution <- function(x, ...) {
  shown <- function(value) {
    if (is.function(value) || !is.null(dim(value))) return(paste0("<", class(value)[1], ">"))
    deparse1(if (is.numeric(value)) signif(value, 6) else unlist(value))
  }
  labels <- if (is.null(names(x$arguments))) "" else sub("(.+)", "\\1 = ", names(x$arguments))
  figures <- paste0(labels, vapply(x$arguments, shown, ""), collapse = ", ")
  cat("<", sub("^scipy.stats.", "", x$name), "(", figures, ")>\n", sep = "")
  invisible(x)
}

is_distribution <- function(x) inherits(x, c("mv_distribution", "python.builtin.object"))

# Returns the `parameters` that Python is to have, with an array's members one by one, as u[1].
# The arrays' `shapes`, and the constants that are more than one number, stay in R.
sorted_parameters <- function(parameters) {
  if (is.numeric(parameters)) parameters <- as.list(parameters)
  labels <- names(parameters)
  is_named <- !length(parameters) || (!is.null(labels) && all(nzchar(labels)))
  if (is_distribution(parameters) || !(is.list(parameters) || is.null(parameters)) || !is_named) {
    fail("parameters must be a named list, such as list(p = mv_beta(3, 7), price = 100)")
  }
  if (anyDuplicated(labels)) fail("'", labels[anyDuplicated(labels)], "' is repeated in parameters")
  sorted <- list(parameters = list(), shapes = list(), constants = list())
  for (name in labels) {
    x <- parameters[[name]]
    if (is_distribution(x) || (is.numeric(x) && length(x) == 1 && is.finite(x) &&
          is.null(attributes(x)))) {
      sorted$parameters[[name]] <- x
    } else if (is.list(x) && any(vapply(x, is_distribution, NA))) {
      places <- arrayInd(seq_along(x), dim(as.array(x)))
      members <- paste0(name, "[", apply(places, 1, paste, collapse = ","), "]")
      sorted$parameters[members] <- x
      sorted$shapes[name] <- list(attributes(x))
    } else {
      sorted$constants[name] <- list(x)
    }
  }
  sorted
}
