# Rules for brackets whose index is traced: a position in a table, or a mask.

# Returns the dots as a list, in which an index that is left empty is the empty name.
indices_in <- function(frame, count) {
  indices <- eval(quote(as.list(substitute(list(...)))[-1]), frame)
  for (i in seq_len(count)) {
    dot <- as.name(paste0("..", i))
    is_empty <- eval(call("missing", dot), frame) &&
      inherits(tryCatch(eval(dot, frame), error = identity), "error")
    indices[i] <- if (is_empty) list(quote(expr = )) else list(eval(dot, frame))
  }
  indices
}

is_special_index <- function(index) !missing(index) && (is.complex(index) || is_selection(index))

# Calls a bracket from the model's frame, so that it finds the twins of its methods.
bracket <- function(native, x, indices, env, value = NULL) {
  quoted <- lapply(indices, function(index) {
    if (missing(index)) quote(expr = ) else if (is.language(index)) enquote(index) else index
  })
  do.call(native, c(list(enquote(x)), quoted, lapply(value, enquote)), envir = env)
}

with_index <- function(indices, place, index) `[<-`(indices, place, list(index))

pinned_indices <- function(indices) {
  for (place in which(vapply(indices, is_special_index, NA))) {
    indices[[place]] <- pinned(indices[[place]], if (is_mask(indices[[place]])) "mask" else "index")
  }
  indices
}

is_mask <- function(index) is_selection(index) || is_truth(index)

# Returns the place of the one index that varies, and how many positions it has to choose from.
varying_axis <- function(x, indices) {
  is_index <- !(if (is.null(names(indices))) logical(length(indices)) else nzchar(names(indices)))
  is_varying <- function(index) !missing(index) && (is_traced(index) || is_selection(index))
  place <- which(vapply(indices, is_varying, NA))
  if (length(place) != 1 || !is_index[place]) return(NULL)
  extent <- if (sum(is_index) == 1) length(x) else dim(x)[sum(is_index[seq_len(place)])]
  if (isTRUE(extent > 0)) list(place = place, extent = extent, index = indices[[place]])
}

# Returns positions from 1, and leaves the draws on which one would mean something else.
checked_positions <- function(index, extent) {
  positions <- RULES$base$floor(as.vector(index))
  is_outside <- RULES$base$`|`(RULES$base$`<`(positions, 1), RULES$base$`>`(positions, extent))
  leave_if(RULES$base$any(is_outside), "index")
  positions
}

# `options` has a row for each position. It has one column, or one for each of `positions`.
picked <- function(positions, options) {
  options <- as.matrix(options)
  size <- max(length(positions), ncol(options))
  rows <- pmin(pmax(pilot_of(positions), 1, na.rm = TRUE), nrow(options))
  value <- plain(options)[cbind(rep_len(rows, size), seq_len(ncol(options)))]
  record(
    "pick", list(rep_len(as.complex(positions), size), as.complex(options), nrow(options) + 0i),
    value
  )
}

get_by_position <- function(get_at, axis) {
  options <- lapply(seq_len(axis$extent), get_at)
  size <- unique(lengths(options))
  is_regular <- all(vapply(options, is_number, NA)) && length(size) == 1 && size > 0
  if (!is_regular || is.matrix(axis$index) || (size > 1 && length(axis$index) > 1)) return(NULL)
  table <- matrix(unlist(options, use.names = FALSE), axis$extent, byrow = TRUE)
  result <- picked(checked_positions(axis$index, axis$extent), table)
  # A name that comes from the position would differ from draw to draw.
  shapes <- unique(lapply(options, attributes))
  if (length(axis$index) == 1) {
    attributes(result) <- if (length(shapes) == 1) shapes[[1]] else list(dim = dim(options[[1]]))
  }
  result
}

getter <- function(native) {
  function(x, ...) {
    env <- parent.frame()
    indices <- indices_in(environment(), ...length())
    if (is_selection(x)) return(from_selection(x, indices))
    axis <- varying_axis(x, indices)
    at <- function(index) {
      bracket(native, x, pinned_indices(with_index(indices, axis$place, index)), env)
    }
    found <- if (is.null(axis)) NULL else if (!is_mask(axis$index)) {
      get_by_position(at, axis)
    } else if (is_known_to_vary()) {
      select_by_mask(at(seq_len(axis$extent)), mask_of(axis))
    }
    if (is.null(found)) bracket(native, x, pinned_indices(indices), env) else found
  }
}

setter <- function(native, native_getter) {
  function(x, ..., value) {
    env <- parent.frame()
    indices <- indices_in(environment(), ...length())
    if (is.environment(x) && is.character(indices[[1]])) note_change(x, indices[[1]])
    axis <- varying_axis(x, indices)
    if (!is.null(axis) && !is.null(mask <- mask_of(axis))) {
      everywhere <- pinned_indices(with_index(indices, axis$place, seq_len(axis$extent)))
      old <- bracket(`[`, x, everywhere, env)
      new <- spread_over(value, mask, old, axis, by_rows = axis$place == 1)
      if (!is.null(new)) return(bracket(`[<-`, x, everywhere, env, list(value = new)))
    }
    bracket(native, x, pinned_indices(indices), env, list(value = settled(value)))
  }
}

# Returns which positions an index takes, or NULL if it is not as simple as that.
mask_of <- function(axis) {
  index <- axis$index
  if (is_selection(index)) {
    return(if (identical(index$values, seq_len(axis$extent))) index$mask)
  }
  if (is_truth(index)) {
    return(if (length(index) == axis$extent && !anyNA(Re(index))) as.vector(index))
  }
  if (length(index) == 1) {
    RULES$base$`==`(checked_positions(index, axis$extent), seq_len(axis$extent))
  }
}

# Returns `old`, with `value` in the rows or columns that the mask takes.
spread_over <- function(value, mask, old, axis, by_rows) {
  if (is_selection(value)) {
    if (length(old) != length(mask)) return(NULL)
    leave_if(RULES$base$any(RULES$base$`!=`(value$mask, mask)), "mask")
    value <- value$values
  } else if (length(value) != 1 && (is_mask(axis$index) ||
        as.double(length(value)) * length(mask) != length(old))) {
    return(NULL)
  }
  if (!is_number(value) || !is_number(old) || length(dim(old)) > 2) return(NULL)
  others <- length(old) / length(mask)
  if (others > 1 && by_rows) value <- rep(value, each = length(mask))
  either(if (by_rows) rep(mask, others) else rep(mask, each = others), value, old)
}

set_element <- setter(`[[<-`)

BRACKETS <- list(
  `[` = getter(`[`), `[[` = getter(`[[`), `[<-` = setter(`[<-`), `[[<-` = set_element
)
