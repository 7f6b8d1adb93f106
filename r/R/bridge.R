# Calling Python. Only lists, scalars and bytes cross, so that nothing depends on how this version
# of reticulate converts the objects of NumPy, pandas or pyarrow.

MOST_MODEL_WARNINGS <- 10

fail <- function(..., class = NULL) stop(errorCondition(paste0(...), class = c(class, "mv_error")))

caution <- function(..., class = NULL) {
  warning(warningCondition(paste0(...), class = c(class, "mv_warning")))
}

# Calls a public name of the Python package, or an attribute of the Python object `.on`.
call_python <- function(.name, ..., .on = NULL) {
  python <- bridge()
  arguments <- split_arguments(list(...))
  force(.on)
  reply <- deferring_warnings(python$call(.name, arguments, .on))
  for (caught in reply$warnings) {
    is_doubt <- "ConvergenceWarning" %in% caught$classes
    caution(in_r_terms(caught$message), class = if (is_doubt) "mv_convergence_warning")
  }
  if (!is.null(reply$error)) fail(in_r_terms(reply$error$message))
  if (!is.null(reply$interrupted)) interrupted(from_python(reply$interrupted$partial))
  from_python(reply$value)
}

# A handler that caught the model's own warning as it was given would jump out through Python.
deferring_warnings <- function(code) {
  kept <- list()
  value <- withCallingHandlers(code, warning = function(warning) {
    if (length(kept) < MOST_MODEL_WARNINGS) {
      kept[[paste0(".", conditionMessage(warning))]] <<- warning
    }
    tryInvokeRestart("muffleWarning")
  })
  for (one in kept) warning(one)
  value
}

interrupted <- function(partial) {
  fields <- list(message = "interrupted", call = NULL, partial = partial)
  signalCondition(structure(fields, class = c("mv_interrupt", "interrupt", "condition")))
  if (!is.null(partial)) {
    message(paste(c("The estimate so far:", utils::capture.output(partial)), collapse = "\n"))
  }
  invokeRestart("abort")
}

PYTHON_TERMS <- c(
  "\\b([a-z_]+)=False\\b" = "\\1 = FALSE",
  "\\b([a-z_]+)=True\\b" = "\\1 = TRUE",
  "=20_000" = " = 20000",
  "CostEffect\\(costs=\\.\\.\\., effects=\\.\\.\\.\\)" = "list(costs = , effects = )",
  "a third argument, sample\\(n, rng, given\\)" = "a second argument, function(n, given)",
  "`def trial\\(n, p_cure\\)`" = "function(n, p_cure)",
  "\\b(evppi|evsi|decision)_table\\b" = "mv_\\1_table",
  "\\b(mv\\.)?data\\.(binomial|multinomial|poisson|normal|survival)\\b" = "mv_data_\\2",
  "\\bdata\\.Custom\\b" = "mv_data_custom"
)

in_r_terms <- function(text) {
  for (term in names(PYTHON_TERMS)) text <- gsub(term, PYTHON_TERMS[[term]], text, perl = TRUE)
  text
}

split_arguments <- function(arguments) {
  arguments <- lapply(arguments, to_python)
  is_named <- nzchar(
    if (is.null(names(arguments))) character(length(arguments)) else names(arguments)
  )
  list(positional = unname(arguments[!is_named]), named = if (any(is_named)) arguments[is_named])
}

# What Python is to make by calling one of its own functions.
python_call <- function(.name, ..., .class = NULL) {
  arguments <- Filter(Negate(is.null), list(...))
  structure(list(name = .name, arguments = arguments), class = c(.class, "mv_python_call"))
}

to_python <- function(x) {
  if (is.null(x) || is.function(x) || inherits(x, "python.builtin.object")) return(x)
  if (inherits(x, c("mv_model", "mv_psa"))) return(python_object(x))
  if (inherits(x, "mv_python_call")) {
    return(c(list(.tag = "call", name = x$name), split_arguments(x$arguments)))
  }
  if (is.data.frame(x) || (is.matrix(x) && !is.null(dimnames(x)))) return(frame_to_python(x))
  if (is.list(x)) return(lapply(x, to_python))
  if (is.factor(x)) x <- as.character(x)
  if (is.numeric(x) && length(dim(x)) > 1) return(array_to_python(x))
  if (is.numeric(x) || anyNA(x)) {
    x <- if (is.character(x)) replace(x, is.na(x), "") else as.double(x)
  }
  x <- as.vector(x)
  if (length(x) == 1) x else as.list(x)
}

array_to_python <- function(x) {
  list(.tag = "array", bytes = writeBin(as.double(x), raw()), shape = as.list(dim(as.array(x))))
}

frame_to_python <- function(x) {
  if (is.matrix(x)) {
    if (is.null(colnames(x)) && nrow(x) == ncol(x)) colnames(x) <- rownames(x)
    labels <- if (is.null(colnames(x))) seq_len(ncol(x)) - 1L else colnames(x)
    rows <- rownames(x)
    columns <- lapply(seq_len(ncol(x)), function(j) x[, j])
  } else {
    labels <- names(x)
    rows <- if (.row_names_info(x) > 0) rownames(x)
    columns <- unname(as.list(x))
  }
  if (any(is_nested <- lengths(columns) != nrow(x) | vapply(columns, is.list, NA))) {
    fail("the column '", labels[is_nested][1], "' must have one value in each row")
  }
  column <- function(values) {
    if (is.numeric(values) || is.logical(values)) {
      array_to_python(as.vector(values))
    } else {
      as.list(as.character(values))
    }
  }
  list(
    .tag = "frame", columns = lapply(columns, column), names = as.list(labels), rows = as.list(rows)
  )
}

from_python <- function(x) {
  if (!is.list(x) || is.object(x)) return(x)
  if (identical(x[[".tag"]], "result")) return(as_result(from_python(x$fields), x$text))
  if (identical(x[[".tag"]], "frame")) return(frame_from_python(x))
  parts <- lapply(x, from_python)
  is_scalar <- vapply(parts, function(part) is.atomic(part) && length(part) == 1, NA)
  if (is.null(names(x)) && length(x) && all(is_scalar)) unlist(parts) else parts
}

frame_from_python <- function(x) {
  columns <- lapply(x$columns, function(column) {
    if (is.null(column$bytes)) return(unlist(column$values))
    values <- readBin(column$bytes, "double", length(column$bytes) %/% 8L)
    replace(values, is.nan(values), NA)
  })
  frame <- list2DF(structure(columns, names = unlist(x$names)))
  facts <- from_python(x$attrs)
  if (is.null(facts$methods)) do.call(structure, c(list(frame), facts)) else as_table(frame, facts)
}

# A model or PSA is a plain list, from which its Python object is made again after `readRDS`.
python_object <- function(x) {
  if (is.null(x$python$object) || reticulate::py_is_null_xptr(x$python$object)) {
    x$python$object <- if (inherits(x, "mv_psa")) python_psa(x) else python_model(x)
  }
  x$python$object
}

with_python_object <- function(fields, class, object = NULL) {
  x <- structure(
    c(fields, python = list2env(list(object = object), parent = emptyenv())), class = class
  )
  python_object(x) # so that a fault shows now
  x
}
