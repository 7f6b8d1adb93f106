# The R half of calling a model or a sampler. session.py loads it; nothing here is public.
# Draws cross as one matrix, and failures as values, so that Python can word them.

describe <- function(fn) {
  arguments <- as.list(formals(args(fn)))
  lacks_default <- vapply(arguments, identical, NA, quote(expr = ))
  list(
    reads = function() reads(fn),
    arguments = as.list(names(arguments)),
    required = as.list(setdiff(names(arguments)[lacks_default], "..."))
  )
}

# Returns the names that a function does not define itself, and the functions set into its code.
uses <- function(fn) {
  variables <- called <- local <- character()
  functions <- list()
  walk <- function(code) {
    if (is.function(code)) functions[[length(functions) + 1]] <<- code
    if (is.name(code)) variables <<- c(variables, as.character(code))
    if (is.pairlist(code)) local <<- c(local, names(code))
    if (!is.call(code) && !is.pairlist(code)) return()
    parts <- as.list(code)
    head <- if (is.call(code) && is.name(code[[1]])) as.character(code[[1]]) else ""
    if (head %in% c("::", ":::")) return()
    if (head %in% c("$", "@")) parts <- parts[1:2]
    if (head %in% c("<-", "=", "for") && is.name(code[[2]])) {
      # As in x <- x + 1, a name that was read before it is set comes from outside.
      for (part in parts[-(1:2)][1]) walk(part)
      if (!as.character(code[[2]]) %in% variables) local <<- c(local, as.character(code[[2]]))
      parts <- c(parts[1], parts[-(1:3)])
    }
    called <<- c(called, head)
    for (i in seq_along(parts)) {
      if ((i > 1 || !nzchar(head)) && !identical(parts[[i]], quote(expr = ))) walk(parts[[i]])
    }
  }
  walk(formals(fn))
  walk(body(fn))
  list(names = setdiff(c(called, variables), c(local, "")), functions = functions)
}

# Returns, by name and as bytes, the code and the values that a function is seen to use.
reads <- function(fn) {
  found <- list()
  visited <- list()
  is_own <- function(place) !isNamespace(place) && !identical(place, baseenv())
  visit <- function(value, path) {
    if (is.function(value) || is.environment(value)) {
      if (any(vapply(visited, identical, NA, value))) return()
      visited[[length(visited) + 1]] <<- value
    }
    if (is.function(value)) {
      code <- paste(deparse(value, control = "digits17"), collapse = "\n")
      found[[paste0(path, " (its code)")]] <<- charToRaw(code)
      used <- uses(value)
      for (name in used$names) look_up(name, value, path)
      for (i in seq_along(used$functions)) visit(used$functions[[i]], paste(path, ">", i))
    } else if (is.environment(value)) {
      is_plain <- !nzchar(environmentName(value)) && !inherits(value, "python.builtin.object")
      if (is_plain) visit(as.list.environment(value, all.names = TRUE, sorted = TRUE), path)
    } else if (is.list(value) && !is.data.frame(value)) {
      labels <- make.unique(rep_len(c(names(value), ""), length(value)))
      found[[paste0(path, "'s items")]] <<- charToRaw(paste(c("", labels), collapse = ","))
      for (i in seq_along(labels)) visit(.subset2(value, i), paste0(path, "[", labels[i], "]"))
    } else {
      found[[path]] <<- serialize(value, NULL, version = 2)[-(1:14)] # less R's version
    }
  }
  look_up <- function(name, user, path) {
    place <- environment(user)
    while (is_own(place) && !identical(place, emptyenv())) {
      if (exists(name, place, inherits = FALSE)) {
        value <- tryCatch(get(name, place), error = function(error) NULL)
        return(visit(value, paste(path, ">", name)))
      }
      if (identical(place, globalenv())) break
      place <- parent.env(place)
    }
  }
  visit(fn, "")
  found
}

as_columns <- function(draws, names) {
  columns <- lapply(seq_along(names), function(j) draws[, j])
  names(columns) <- unlist(names)
  columns
}

random_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

# Reading what a model returned ------------------------------------------------------------

refuse <- function(...) stop(errorCondition(paste0(...), class = "mlmcevppi_outcome"))

shape_of <- function(value) {
  if (is.null(dim(value))) {
    return(paste("a", class(value)[1], "of length", length(value)))
  }
  paste("a", paste(dim(value), collapse = " by "), class(value)[1])
}

# Returns net benefits alone, or effects and then costs.
split_parts <- function(value, n) {
  if (inherits(value, "python.builtin.object") && any(endsWith(class(value), ".CostEffect"))) {
    return(list(value$effects, value$costs))
  }
  for (labels in list(c("effects", "costs"), c("e", "c"))) {
    if (is.list(value) && length(value) == 2 && setequal(names(value), labels)) {
      return(unname(as.list(value)[labels]))
    }
  }
  if (n > 1 || length(dim(value)) != 2 || nrow(value) != 2 || ncol(value) < 2) {
    return(list(value))
  }
  value <- as.matrix(value)
  is_cost <- grepl("^(c|costs?)$", rownames(value), ignore.case = TRUE)
  rows <- if (identical(is_cost, c(TRUE, FALSE))) 2:1 else 1:2
  list(value[rows[1], ], value[rows[2], ])
}

# Returns a matrix with a row for each draw and a column for each decision.
by_decision <- function(part, n) {
  table <- part
  if (is.list(part)) {
    sizes <- lengths(part)
    are_numbers <- vapply(part, function(entry) is.numeric(entry) || is.logical(entry), NA)
    if (any(sizes == n) && all(sizes %in% c(1, n)) && all(are_numbers)) {
      table <- do.call(cbind, lapply(unname(as.list(part)), as.vector))
      colnames(table) <- names(part)
    }
  } else if (is.atomic(part) && length(part) && !is.factor(part)) {
    is_flat <- length(dim(part)) < 2
    if (if (is_flat) n == 1 else is.matrix(part) && nrow(part) != n) table <- t(part)
  }
  if (!is.matrix(table) || nrow(table) != n || !(is.numeric(table) || is.logical(table))) {
    refuse(
      "the R function must return one number for each decision",
      if (n > 1) " and draw, as a list, matrix or data frame",
      ", but for ", if (n > 1) paste("a batch of", n, "draws") else "a single draw",
      " it returned ", shape_of(part)
    )
  }
  # R makes up partial and repeated names, as in cbind(0, benefit), which are not decisions'.
  labels <- colnames(table)
  if (anyNA(labels) || !all(nzchar(labels)) || anyDuplicated(labels)) colnames(table) <- NULL
  table
}

read_outcomes <- function(value, n) lapply(split_parts(value, n), by_decision, n)

# Reads the results of single draws. Where all have one form, the first shows how to read them.
read_each <- function(values) {
  first <- values[[1]]
  are_alike <- length(unique(lapply(values, attributes))) == 1 &&
    all(lengths(values) == length(first)) && all(vapply(values, is.numeric, NA))
  if (are_alike) {
    table <- matrix(unlist(values, use.names = FALSE), length(values), byrow = TRUE)
    first[] <- seq_along(first)
    return(lapply(read_outcomes(first, 1), function(places) {
      structure(table[, places, drop = FALSE], dimnames = list(NULL, colnames(places)))
    }))
  }
  draws <- lapply(values, read_outcomes, 1)
  if (length(unique(lengths(draws))) > 1) {
    refuse("the R function returns costs and effects for some draws but not for all")
  }
  lapply(seq_along(draws[[1]]), function(part) {
    first <- draws[[1]][[part]]
    do.call(rbind, lapply(draws, function(draw) in_order_of(first, draw[[part]])))
  })
}

in_order_of <- function(first, row) {
  if (ncol(row) != ncol(first) || !setequal(colnames(row), colnames(first))) {
    refuse("the R function must return the same decisions for every draw")
  }
  if (is.null(colnames(first))) row else row[, colnames(first), drop = FALSE]
}

# Calling a model ----------------------------------------------------------------------------

call_at_once <- function(fn, columns, constants, n) {
  value <- do.call(fn, c(columns, constants))
  is_square <- function(part) is.matrix(part) && all(dim(part) == n)
  if (n == 1 || !any(vapply(split_parts(value, n), is_square, NA))) {
    return(read_outcomes(value, n))
  }
  # A square matrix does not show which of its sides holds the draws.
  padded <- call_at_once(fn, lapply(columns, `[`, c(seq_len(n), 1)), constants, n + 1)
  lapply(padded, function(part) part[seq_len(n), , drop = FALSE])
}

call_in_turn <- function(fn, columns, constants, n, tolerant) {
  if (n == 1) {
    return(call_at_once(fn, columns, constants, 1))
  }
  values <- tryCatch(.mapply(fn, columns, constants), error = function(error) NULL)
  if (!is.null(values)) {
    return(read_each(values))
  }
  # Catching errors draw by draw is slow, so it is done only to find those that failed.
  values <- .mapply(function(...) tryCatch(fn(...), error = identity), columns, constants)
  failed <- vapply(values, inherits, NA, "error")
  if (any(failed) && (!tolerant || all(failed))) {
    draw <- which(failed)[1]
    stop(errorCondition(conditionMessage(values[[draw]]), draw = draw))
  }
  rows <- match(seq_len(n), which(!failed))
  lapply(read_each(values[!failed]), function(part) part[rows, , drop = FALSE])
}

as_failure <- function(error) {
  kind <- if (inherits(error, "mlmcevppi_outcome")) "outcome" else "error"
  list(failure = kind, message = conditionMessage(error), draw = error[["draw"]])
}

model <- function(fn) {
  call <- function(draws, names, constants, in_turn, tolerant, on_trial) {
    columns <- as_columns(draws, names)
    n <- nrow(draws)
    run <- function() {
      if (in_turn) {
        return(call_in_turn(fn, columns, constants, n, tolerant))
      }
      call_at_once(fn, columns, constants, n)
    }
    warned <- FALSE
    muffle <- function(warning) {
      warned <<- TRUE
      if (tolerant || on_trial) tryInvokeRestart("muffleWarning")
    }
    attempt <- function() {
      before <- random_state()
      parts <- run()
      after <- random_state()
      if (on_trial && !identical(before, after)) {
        # Seeding from a parameter leaves the same state each time; drawing freely does not.
        run()
        if (!identical(after, random_state())) {
          return(list(failure = "random"))
        }
      }
      list(
        tables = lapply(parts, function(part) matrix(as.double(part), n)),
        labels = lapply(parts, function(part) as.list(colnames(part))),
        warned = warned
      )
    }
    tryCatch(withCallingHandlers(attempt(), warning = muffle), error = as_failure)
  }
  c(describe(fn), call = call)
}

# Calling a sampler --------------------------------------------------------------------------

# Runs `code` on R's default generator, and leaves the user's own stream as it was.
with_seed <- function(seed, code) {
  saved <- random_state()
  on.exit({
    if (is.null(saved)) set.seed(NULL) else assign(".Random.seed", saved, globalenv())
    # Loads that state into the generator, which reticulate writes back when it returns to R.
    sample.int(1, 0)
  })
  set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
  code
}

sampler <- function(fn) {
  takes_given <- "given" %in% names(formals(fn))
  call <- function(n, seed, given, names) {
    draw <- function() if (takes_given) fn(n, given = as_columns(given, names)) else fn(n)
    as_array <- function(values) {
      if (!is.numeric(values) && !is.logical(values)) values <- rep(NaN, length(values))
      array(as.double(values), if (is.null(dim(values))) length(values) else dim(values))
    }
    attempt <- function() {
      drawn <- with_seed(seed, draw())
      if (is.matrix(drawn) && !is.null(colnames(drawn))) drawn <- as.data.frame(drawn)
      list(drawn = if (is.list(drawn)) lapply(drawn, as_array) else as_array(drawn))
    }
    tryCatch(attempt(), error = as_failure)
  }
  c(describe(fn), call = call)
}

helpers <- list(
  model = model,
  sampler = sampler,
  labels = function(matrix) list(as.list(rownames(matrix)), as.list(colnames(matrix))),
  is_numeric = function(value) is.numeric(value),
  is_opaque = function(value) inherits(value, "python.builtin.object"),
  with_parked = function(helper, name) {
    object <- get(name, globalenv())
    rm(list = name, envir = globalenv())
    helpers[[helper]](object)
  }
)
