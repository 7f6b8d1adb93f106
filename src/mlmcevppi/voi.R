# Runs a model that was written for the R package voi, unchanged. It defines only voi_model:
#
#   mv <- reticulate::import("mlmcevppi")
#   source(file.path(mv$`__path__`, "voi.R"))
#   mv$evppi(voi_model(model_fn, par_fn), "p1", seed = 1)

voi_model <- local(envir = new.env(parent = baseenv()), {
  # A par_fn returns a data frame or a matrix, or for one draw a named vector.
  as_columns <- function(drawn) as.list(if (is.matrix(drawn)) as.data.frame(drawn) else drawn)

  bridge <- new.env(parent = baseenv())
  folder <- reticulate::import("mlmcevppi")$`__path__`
  sys.source(file.path(folder, "r_bridge", "R", "crossing.R"), bridge, keep.source = FALSE)
  # Trial draws must be repeatable, and must not disturb the user's own stream.
  with_seed <- bridge$with_seed

  parameter_names <- function(pilot, n, model_fn) {
    if (is.null(names(pilot)) || any(vapply(pilot, NROW, 0) != n)) {
      stop("par_fn(n) must return a data frame or matrix of n rows, with named columns",
           call. = FALSE)
    }
    is_number <- function(column) (is.numeric(column) || is.logical(column)) && length(column) == n
    usable <- vapply(pilot, is_number, NA)
    unusable <- intersect(names(pilot)[!usable], names(formals(model_fn)))
    if (length(unusable)) {
      stop("par_fn must return one number per draw for ", toString(unusable), call. = FALSE)
    }
    names(pilot)[usable]
  }

  # Returns model_fn with mfargs as its base case: see r_bridge/R/arguments.R.
  bind_arguments <- function(model_fn, parameters, mfargs) {
    arguments <- as.list(formals(model_fn))
    required <- names(arguments)[vapply(arguments, identical, NA, quote(expr = ))]
    lacking <- setdiff(required, c(parameters, names(mfargs), "..."))
    if (length(lacking)) {
      stop("model_fn takes ", toString(lacking), ", which neither par_fn nor mfargs supplies",
           call. = FALSE)
    }
    unknown <- setdiff(names(mfargs), names(arguments))
    if (length(unknown)) {
      warning("model_fn has no argument for these mfargs: ", toString(unknown), call. = FALSE)
    }
    settings <- list(base_case = as.list(mfargs)[setdiff(names(mfargs), unknown)], is_voi = TRUE)
    structure(model_fn, mlmcevppi = c(attr(model_fn, "mlmcevppi"), settings))
  }

  # voi promises a par_fn only single values. Vectors are far faster, and are used if each row
  # then comes out exactly as it does when its own value is given alone.
  takes_vectors <- function(par_fn, pilot, passed) {
    extremes <- unlist(lapply(pilot[passed], function(x) c(which.min(x), which.max(x))))
    rows <- unique(c(1:16, extremes))
    given <- lapply(pilot[passed], function(column) as.double(column[rows]))
    draw <- function(given) with_seed(1, as_columns(do.call(par_fn, c(length(rows), given))))
    agrees <- function(together, row) {
      alone <- draw(lapply(given, `[`, row))
      rest <- setdiff(names(pilot), passed)
      identical(lapply(together[rest], `[`, row), lapply(alone[rest], `[`, row)) &&
        identical(lengths(together[rest]), lengths(alone[rest]))
    }
    tryCatch(
      all(vapply(seq_along(rows), agrees, NA, together = draw(given))),
      error = function(error) FALSE,
      warning = function(warning) FALSE
    )
  }

  # One call of par_fn for each distinct set of given values.
  draw_by_value <- function(par_fn, n, given, wanted) {
    exact <- do.call(paste, unname(lapply(given, sprintf, fmt = "%a")))
    drawn <- matrix(NA_real_, n, length(wanted), dimnames = list(NULL, wanted))
    for (rows in split(seq_len(n), match(exact, exact))) {
      columns <- as_columns(do.call(par_fn, c(length(rows), lapply(given, `[`, rows[1]))))[wanted]
      if (any(lengths(columns) != length(rows))) {
        stop("par_fn must return n draws of every parameter, also when it is given a value")
      }
      drawn[rows, ] <- unlist(columns, use.names = FALSE)
    }
    drawn
  }

  function(model_fn, par_fn, mfargs = NULL, decisions = NULL) {
    if (!is.function(model_fn) || !is.function(par_fn)) {
      stop("model_fn and par_fn must be functions", call. = FALSE)
    }
    if (length(mfargs) && (is.null(names(mfargs)) || !all(nzchar(names(mfargs))))) {
      stop("mfargs must be a named list", call. = FALSE)
    }
    pilot_draws <- 1000L
    pilot <- with_seed(1, as_columns(par_fn(pilot_draws)))
    parameters <- parameter_names(pilot, pilot_draws, model_fn)
    pilot <- pilot[parameters]
    net_benefit <- bind_arguments(model_fn, parameters, mfargs)
    conditions <- intersect(names(formals(par_fn))[-1], parameters)

    verdicts <- list()
    is_fast <- function(passed) {
      key <- paste(match(passed, parameters), collapse = " ")
      if (is.null(verdicts[[key]])) verdicts[[key]] <<- takes_vectors(par_fn, pilot, passed)
      verdicts[[key]]
    }
    sample <- function(n, given) {
      wanted <- setdiff(parameters, names(given))
      given <- given[names(given) %in% conditions]
      if (length(given) && !is_fast(names(given))) {
        return(draw_by_value(par_fn, n, given, wanted))
      }
      as_columns(do.call(par_fn, c(list(n), given)))
    }

    block <- reticulate::import("mlmcevppi.distributions.voi_par_fn")$ParFn(
      parameters, sample, as.list(conditions), is_fast
    )
    reticulate::import("mlmcevppi")$Model(net_benefit, joint = block, decisions = decisions)
  }
})
