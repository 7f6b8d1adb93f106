# From one draw, or a batch of them, to a call of the user's function.
#
# The R package and voi.R attach what must stay in R to the function, as its "mlmcevppi" attribute:
#   base_case   values for whatever is not a parameter, of any kind
#   shapes      by name, the attributes that an array of parameters is to have
#   labels      which of the function's outputs are the costs and the effects
#   is_voi      whether it is given, as in voi, single numbers and only the arguments that it names

settings_of <- function(fn) as.list(attr(fn, "mlmcevppi"))

describe <- function(fn) {
  arguments <- as.list(formals(args(fn)))
  lacks_default <- vapply(arguments, identical, NA, quote(expr = ))
  settings <- settings_of(fn)
  list(
    reads = function() reads(fn),
    arguments = as.list(names(arguments)),
    required = as.list(setdiff(names(arguments)[lacks_default], "...")),
    base_case = as.list(names(settings$base_case)),
    arrays = as.list(names(settings$shapes)),
    is_voi = isTRUE(settings$is_voi)
  )
}

# Python's `plan` has the `constants`, the members and shape of each of the `arrays`, and the
# `bundle`: the argument, if any, that takes all the parameters as one list.
# Returns a function of a named list of values. `adopt` is applied to all that is the user's.
binding <- function(fn, plan, adopt = identity) {
  settings <- settings_of(fn)
  base_case <- adopt(settings$base_case)
  constants <- lapply(plan$constants, from_crossing)
  own <- names(formals(args(fn)))
  call_fn <- adopt(fn)

  shaped <- function(value, name) {
    shape <- settings$shapes[[name]]
    usual <- if (name %in% names(base_case)) base_case[[name]]
    if (!length(shape) && is.null(dim(value)) && is.numeric(usual) &&
          length(usual) == length(value)) {
      if (length(value) > 1) shape <- attributes(usual)
    }
    if (!length(shape)) value else `attributes<-`(value, shape)
  }
  constants <- Map(shaped, constants, names(constants))

  function(values) {
    values <- c(values, constants)
    for (name in names(plan$arrays)) {
      members <- unlist(plan$arrays[[name]]$members)
      shape <- unlist(plan$arrays[[name]]$shape)
      whole <- unlist(values[members], use.names = FALSE)
      values[members] <- NULL
      values[[name]] <- shaped(if (length(shape) > 1) array(whole, shape) else whole, name)
    }
    if (is.null(plan$bundle)) {
      rest <- setdiff(names(base_case), names(values))
      if (!"..." %in% own) rest <- intersect(rest, own)
      values <- c(values, as.list(base_case)[rest])
    } else {
      bundle <- if (is.null(base_case)) list() else base_case
      for (name in names(values)) bundle[[name]] <- values[[name]]
      values <- as.list(bundle)[intersect(own, names(bundle))]
      values[[plan$bundle]] <- bundle
    }
    call_by_name(call_fn, values)
  }
}

# The function sees names in its call, where `do.call` would put whole tables in every message.
call_by_name <- function(fn, values) {
  eval(as.call(c(fn, sapply(names(values), as.name, simplify = FALSE))), values, globalenv())
}

# Whether a draw's values and the constants are the function's arguments as they stand.
is_direct <- function(fn, plan) {
  settings <- settings_of(fn)
  is.null(plan$bundle) && !length(c(plan$arrays, settings$base_case, settings$shapes))
}
