# What a mask takes, where its length differs from draw to draw: all the values, with the mask.
#
# Only the rules here accept one. It is not a vector, so any other use is wrong on every draw, which
# the check against the function is sure to see.

is_selection <- function(x) inherits(x, "mlmcevppi_selection")

selection <- function(values, mask) {
  # It is longer than the real one can be, so that no count of it is right by luck.
  padding <- vector("list", length(values))
  structure(c(list(values = values, mask = mask), padding), class = "mlmcevppi_selection")
}

# A mask is first taken to be the pilot's. Python names the code for which that left draws.
is_known_to_vary <- function() length(tape$varying) && code_of(users_call()) %in% tape$varying

select_by_mask <- function(values, mask) {
  if (is_number(values) && length(values) == length(mask)) selection(as.vector(values), mask)
}

settled <- function(x) if (is_selection(x)) x$values[pinned(x$mask, "mask")] else x

over_selections <- function(rule, name, group, arguments) {
  are_selections <- vapply(arguments, is_selection, NA)
  if (name %in% names(IDENTITIES)) {
    filled <- function(x) either(x$mask, x$values, IDENTITIES[[name]])
    arguments[are_selections] <- lapply(arguments[are_selections], filled)
    return(do.call(rule, arguments))
  }
  masks <- lapply(arguments[are_selections], `[[`, "mask")
  is_elementwise <- group != "Summary" && !startsWith(name, "cum")
  if (!is_elementwise || any(lengths(arguments[!are_selections]) != 1) ||
        length(unique(lengths(masks))) > 1) {
    return(do.call(rule, lapply(arguments, settled)))
  }
  for (other in masks[-1]) leave_if(RULES$base$any(RULES$base$`!=`(other, masks[[1]])), "mask")
  arguments[are_selections] <- lapply(arguments[are_selections], `[[`, "values")
  selection(do.call(rule, arguments), masks[[1]])
}

# The first is often wanted, as in `which(alive < 0.5)[1]`.
from_selection <- function(x, indices) {
  if (!identical(as.numeric(pinned(unlist(indices))), 1)) {
    return(do.call(`[`, c(list(settled(x)), indices)))
  }
  take <- function(i, later) either(x$mask[i], x$values[i], later)
  Reduce(take, seq_along(x$mask), NA_real_, right = TRUE)
}

traced_which <- function(x, ...) {
  if (!is.complex(x)) return(which(x, ...))
  if (is_known_to_vary() && !...length() && !anyNA(Re(x))) {
    return(selection(seq_along(x), as.vector(x)))
  }
  which(pinned(x, "mask"), ...)
}

SELECTION_METHODS <- list(
  length.mlmcevppi_selection = function(x) RULES$base$sum(.subset2(x, "mask")),
  mean.mlmcevppi_selection = function(x, ...) {
    RULES$base$`/`(RULES$base$sum(x, ...), RULES$base$sum(x$mask))
  }
)
