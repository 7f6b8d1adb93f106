# What a function is seen to use, for a checkpoint to recognise an edit.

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
  if (!is.null(attr(fn, "mlmcevppi"))) visit(attr(fn, "mlmcevppi"), " > settings")
  found
}
