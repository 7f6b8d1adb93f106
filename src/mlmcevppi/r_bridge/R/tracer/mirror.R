# A private copy of every environment that a function can reach, filled in as it is read.
#
# In the copy each function is a twin. One with a rule is replaced by it. Any other that is written
# in R is run as it stands, R's own included. Compiled code is never given a traced number unless
# it is known only to move numbers about.

words <- function(text) strsplit(trimws(text), "\\s+")[[1]]

# Primitives that never look at a number.
CARRIERS <- words("
  c list length length<- names names<- dim dim<- dimnames dimnames<- attr attr<- attributes
  attributes<- oldClass oldClass<- class<- unclass levels<- environment<- ( invisible seq_along
  .subset .subset2 nargs ...length ...elt ...names as.call emptyenv standardGeneric is.null is.list
  is.function is.character is.matrix is.array is.atomic is.recursive is.object is.environment
  is.symbol is.call is.language is.expression is.pairlist is.raw is.integer isS4 lazyLoadDBfetch
")

# The same among the .Internal functions; of the second set, only for the first argument.
INTERNAL_CARRIERS <- words("
  lapply mapply eapply vapply rapply cbind rbind eval do.call Recall NextMethod withVisible unlist
  islistfactor get get0 mget exists env2list delayedAssign lengths drop t.default copyDFattr
  shortRowNames as.function.default returnValue .addCondHands .invokeRestart .signalCondition
")
FIRST_CARRIED <- words("matrix array rep.int rep_len aperm split diag")

# Functions that only arrange numbers, or call the user's, and so can run at their full speed.
LEFT_ALONE <- list(
  base = words("
    lapply sapply Map mapply apply Reduce do.call unlist rbind cbind data.frame as.data.frame
    as.list.default as.list.data.frame as.matrix.data.frame [.data.frame [[.data.frame
    [<-.data.frame [[<-.data.frame $<-.data.frame dim.data.frame dimnames.data.frame rownames
    colnames rownames<- colnames<- nrow ncol NROW NCOL structure unname append
    suppressMessages match.arg match.fun match.call library require requireNamespace loadNamespace
  "),
  stats = "setNames",
  utils = "modifyList",
  abind = "abind",
  magrittr = "%>%",
  purrr = words("map map2 pmap imap reduce accumulate"),
  tibble = words("tibble tribble as_tibble"),
  dplyr = words("
    mutate transmute summarise select rename relocate filter slice pull ungroup bind_rows bind_cols
  ")
)

mirror_of <- function(env) {
  if (identical(env, emptyenv())) return(env)
  for (pair in tape$mirrors) if (identical(pair$original, env)) return(pair$mirror)
  mirror <- new.env()
  tape$mirrors <- c(tape$mirrors, list(list(original = env, mirror = mirror)))
  parent.env(mirror) <- mirror_of(parent.env(env))
  attributes(mirror) <- c(attributes(env), list(mlmcevppi_is_users = !is_tool(env)))
  may_be_active <- !nzchar(environmentName(env)) || identical(env, globalenv())
  for (name in names(env)) {
    if (may_be_active && bindingIsActive(name, env)) {
      makeActiveBinding(name, twin(activeBindingFunction(name, env)), mirror)
    } else if (name == "...") {
      try(assign(name, env[[name]], mirror), silent = TRUE)
    } else {
      reflect(name, env, mirror)
    }
  }
  # This is how R finds the methods that are registered for a generic of base.
  if (isBaseNamespace(env)) mirror$.packageName <- "base"
  mirror
}

reflect <- function(name, env, mirror) {
  delayedAssign(name, twin(read_from(env, name)), assign.env = mirror)
  force(env)
}

read_from <- function(env, name) {
  value <- get(name, env, inherits = FALSE)
  tape$reads[[length(tape$reads) + 1L]] <- list(env = env, name = name, value = value)
  value
}

replace_in_base <- function(functions) {
  for (env in list(baseenv(), .BaseNamespaceEnv)) list2env(functions, mirror_of(env))
}

twin <- function(value) {
  if (inherits(value, "python.builtin.object")) return(twin_of_python(value))
  # These are changed in place, where no mirror can protect the user's own.
  if (inherits(value, "data.table")) return(data.table::copy(value))
  if (isS4(value) && is.environment(value)) give_up("untraced code")
  switch(typeof(value),
    closure = twin_of_closure(value),
    builtin = , special = twin_of_primitive(value),
    environment = mirror_of(value),
    list = if (has_code(value)) {
      `attributes<-`(lapply(unclass(value), twin), attributes(value))
    } else {
      value
    },
    value
  )
}

has_code <- function(x) {
  if (inherits(x, "data.table")) return(TRUE)
  if (!is.list(x)) return(is.function(x) || is.environment(x))
  for (entry in unclass(x)) if (!missing(entry) && has_code(entry)) return(TRUE)
  FALSE
}

twin_of_primitive <- function(primitive) {
  name <- sub("^.Primitive\\(\"(.*)\"\\)$", "\\1", deparse(primitive))
  if (!is.null(RULES$base[[name]])) return(RULES$base[[name]])
  if (name %in% CARRIERS || typeof(primitive) == "special") primitive else on_pinned(primitive)
}

on_pinned <- function(native) {
  force(native)
  function(...) do.call(native, pinned(list(...)), quote = TRUE, envir = parent.frame())
}

twin_of_closure <- function(closure) {
  if (isS4(closure)) return(twin_of_generic(closure))
  home <- environment(closure)
  if (isNamespace(home)) {
    package <- environmentName(home)
    is_it <- function(name) identical(closure, get0(name, home, inherits = FALSE))
    if (!is.null(name <- Find(is_it, names(RULES[[package]])))) return(RULES[[package]][[name]])
    if (!is.null(Find(is_it, LEFT_ALONE[[package]]))) return(closure)
  }
  # Making it anew also drops its byte code, in which arithmetic is built in.
  code <- body(closure)
  if (!isNamespace(home) || ".Internal" %in% all.names(code)) code <- guarded(code)
  copy <- as.function(c(formals(closure), list(code)), mirror_of(home))
  attributes(copy) <- attributes(closure)
  copy
}

# Attaching Matrix, say, puts an S4 generic in front of such functions as rowSums.
twin_of_generic <- function(generic) {
  package <- attr(generic, "package")
  usual <- if (isTRUE(package %in% R_ITSELF)) get0(attr(generic, "generic"), asNamespace(package))
  if (!is.function(usual)) return(generic)
  usual <- twin(usual)
  function(...) if (any(vapply(list(...), isS4, NA))) generic(...) else usual(...)
}

# Returns code with its .Internal calls made safe, and with twins of any objects that are set in it.
guarded <- function(code) {
  if (!is.call(code)) return(twin(code))
  if (identical(code[[1]], quote(.Internal))) return(guarded_internal(code[[2]]))
  for (i in which(vapply(as.list(code), function(part) is.call(part) || has_code(part), NA))) {
    code[[i]] <- guarded(code[[i]])
  }
  code
}

guarded_internal <- function(call) {
  name <- as.character(call[[1]])
  arguments <- as.list(guarded(call))[-1]
  if (!is.null(INTERNALS[[name]])) return(as.call(c(INTERNALS[[name]], arguments)))
  if (!name %in% INTERNAL_CARRIERS) {
    if ("..." %in% as.character(arguments)) return(as.call(c(call_internal, name, arguments)))
    checks <- rep(list(pinned), length(arguments))
    if (name %in% FIRST_CARRIED) checks[[1]] <- settled
    arguments[] <- Map(function(check, argument) as.call(list(check, argument)), checks, arguments)
  }
  internal_call(name, arguments)
}

internal_call <- function(name, arguments) {
  as.call(list(quote(.Internal), as.call(c(as.name(name), arguments))))
}

call_internal <- function(.name, ...) eval(internal_call(.name, lapply(pinned(list(...)), enquote)))

from_package <- function(native) {
  function(package, name) {
    names <- c(as.character(substitute(package)), as.character(substitute(name)))
    key <- paste(names, collapse = "::")
    if (is.null(tape$exports[[key]])) {
      tape$reads[[length(tape$reads) + 1L]] <- list(name = names[2], value = identity)
      tape$exports[[key]] <- list(twin(do.call(native, as.list(names))))
    }
    tape$exports[[key]][[1]]
  }
}

ENVIRONMENTS <- list(
  `::` = from_package(`::`),
  `:::` = from_package(`:::`),
  globalenv = function() mirror_of(globalenv()),
  baseenv = function() mirror_of(baseenv()),
  pos.to.env = function(x) if (x == -1) parent.frame(2) else mirror_of(pos.to.env(x)),
  as.environment = function(x) {
    if (!is.numeric(x) && !is.character(x)) return(as.environment(x))
    if (x == -1) parent.frame(2) else mirror_of(as.environment(x))
  }
)

# Whether a trace still holds -------------------------------------------------------------------

READS_OUTSIDE <- paste0(
  "^(file|gzfile|url|load|source|scan|data|date|system2?|list.files|",
  "(read|fread|file\\.|Sys\\.).*)$"
)

# Returns a function that says whether all that was read is as it was, and hidden by nothing new.
currency_test <- function() {
  reads <- Filter(function(read) !is.null(read$env), tape$reads)
  read_names <- unique(vapply(tape$reads, `[[`, "", "name"))
  places <- lapply(tape$mirrors, `[[`, "original")
  look <- function() {
    list(search(), options(), lapply(places, function(env) read_names %in% names(env)))
  }
  seen <- look()
  is_same <- function(read) identical(get0(read$name, read$env, inherits = FALSE), read$value)
  called <- Filter(function(read) is.function(read$value), tape$reads)
  if (any(grepl(READS_OUTSIDE, vapply(called, `[[`, "", "name")))) return(function() FALSE)
  function() identical(look(), seen) && all(vapply(reads, is_same, NA))
}
