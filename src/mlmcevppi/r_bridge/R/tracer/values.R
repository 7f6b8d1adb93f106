# Traced numbers, and the record of what is done to them.
#
# A traced number is a complex one: its value at a pilot draw, and the number of its node. So `c`,
# `matrix`, `[<-` and data frames carry it unaided, and most code that must not see it fails loudly.
# Node 0 is a constant, and nodes 1 and 2 are FALSE and TRUE, whose type would otherwise be lost.

MOST_NODES <- 4e6
MOST_STEPS <- 1e6

# The trace that is being made, if any.
tape <- NULL

new_tape <- function() {
  list2env(list(pilots = c(0, 1), is_logical = c(TRUE, TRUE), steps = list(), causes = list()))
}

# Adds a step, whose operands are complex vectors, and returns a new node for each of its values.
record <- function(operation, operands, values) {
  step <- list(operation, operands, length(values)) # first, as these may be steps themselves
  nodes <- length(tape$pilots) + seq_along(values)
  if (length(tape$steps) > MOST_STEPS || length(tape$pilots) > MOST_NODES) give_up("size")
  tape$pilots[nodes] <- values
  tape$is_logical[nodes] <- is.logical(values)
  tape$steps[[length(tape$steps) + 1L]] <- step
  complex(real = values, imaginary = nodes)
}

is_number <- function(x) is.numeric(x) || is.logical(x) || (!is.null(tape) && is.complex(x))

varies <- function(x) {
  nodes <- Im(x)
  !is.na(nodes) & abs(nodes - 1) > 1
}

is_traced <- function(x) is.complex(x) && any(varies(x))

# In c(TRUE, x > 0) the constant has lost its type, so a vector goes by those that have one.
is_truth <- function(x) {
  if (!is.complex(x)) return(is.logical(x))
  typed <- which(Im(x) > 0)
  length(typed) > 0 && all(tape$is_logical[Im(x)[typed]]) && all(Re(x)[-typed] %in% c(0, 1, NA))
}

pilot_of <- function(x) if (is.complex(x)) Re(x) else x

# Returns what the function itself would hold at the pilot draw.
plain <- function(x) {
  value <- pilot_of(x)
  if (is.complex(x) && is_truth(x)) storage.mode(value) <- "logical"
  value
}

# Returns `value` with nodes in the places that are `active`.
with_nodes <- function(value, active, operation, operands) {
  if (!any(active)) return(value)
  bare <- as.vector(unclass(value))
  result <- complex(real = bare, imaginary = if (is.logical(bare)) bare + 1 else 0)
  result[active] <- record(operation, operands, bare[active])
  attributes(result) <- attributes(value)
  result
}

# `value` is R's own answer at the pilot draw, so recycling, attributes and errors are R's too.
elementwise <- function(operation, operands, value, is_constant = FALSE) {
  size <- length(value)
  if (!size) return(value)
  active <- FALSE
  for (i in seq_along(operands)) {
    operands[[i]] <- rep_len(as.complex(operands[[i]]), size)
    active <- active | varies(operands[[i]])
  }
  active <- active & !is_constant
  if (!all(active)) operands <- lapply(operands, `[`, active)
  with_nodes(value, active, operation, operands)
}

# Each entry of `value` comes from one run of consecutive entries of `x`.
reduced <- function(operation, x, value) {
  runs <- matrix(as.complex(x), ncol = length(value))
  active <- colSums(varies(runs)) > 0
  with_nodes(value, active, operation, list(c(runs[, active])))
}

# Every entry of `value` may come from any entry of the operands.
blended <- function(operation, operands, value) {
  active <- rep(any(vapply(operands, is_traced, NA)), length(value))
  with_nodes(value, active, operation, lapply(operands, as.complex))
}

# Conditions, which are TRUE, FALSE or traced ----------------------------------------------------

negation <- function(a) if (is.complex(a)) elementwise("!", list(a), !pilot_of(a)) else !a

both <- function(a, b) {
  if (!is.complex(a)) return(if (a) b else FALSE)
  if (!is.complex(b)) return(if (b) a else FALSE)
  elementwise("&", list(a, b), Re(a) & Re(b))
}

# Returns `yes` where a condition holds and `no` elsewhere, with the condition's attributes.
either <- function(condition, yes, no) {
  size <- max(length(condition), length(yes), length(no))
  is_logical <- is_truth(yes) && is_truth(no)
  holds <- rep_len(as.complex(condition), size)
  yes <- rep_len(as.complex(yes), size)
  no <- rep_len(as.complex(no), size)
  is_same <- (Im(yes) == Im(no) & (varies(yes) | Re(yes) == Re(no))) %in% TRUE
  is_same <- is_same | (is.na(yes) & is.na(no) & !varies(yes) & !varies(no))
  active <- varies(holds) & !is_same
  # No condition on the tape can be NA.
  if (is_logical && any(is_na <- active & (is.na(yes) | is.na(no)))) {
    leave_if(RULES$base$any(RULES$base$`==`(holds[is_na], is.na(yes[is_na]))), "nan")
    yes[is.na(yes) & active] <- no[is.na(no) & active] <- 0
  }
  result <- ifelse(Re(holds) != 0, yes, no)
  if (any(active)) {
    values <- if (is_logical) Re(result[active]) != 0 else Re(result[active])
    result[active] <- record("where", list(holds[active], yes[active], no[active]), values)
  } else if (!is_traced(result)) {
    result <- if (is_logical) pilot_of(result) != 0 else pilot_of(result)
  }
  if (length(condition) == size) attributes(result) <- attributes(condition)
  result
}

# The record as Python reads it ------------------------------------------------------------------

# Code that is not traced may have done sums on the nodes' numbers. Their values then give it away.
are_genuine <- function(operands) {
  traced <- operands[varies(operands)]
  nodes <- Im(traced)
  if (!all(nodes >= 1 & nodes <= length(tape$pilots) & nodes == round(nodes))) return(FALSE)
  expected <- tape$pilots[nodes]
  all((Re(traced) == expected) %in% TRUE | (is.na(Re(traced)) & is.na(expected)))
}

packed_steps <- function() {
  by_step <- lapply(tape$steps, `[[`, 2L)
  operands <- unlist(by_step, recursive = FALSE)
  numbers <- as.complex(unlist(operands, use.names = FALSE))
  if (!are_genuine(numbers)) give_up("untraced code", call = NULL)
  list(
    operations = paste(vapply(tape$steps, `[[`, "", 1L), collapse = "\n"),
    operand_counts = as_bytes(lengths(by_step)),
    result_counts = as_bytes(vapply(tape$steps, `[[`, 0L, 3L)),
    sizes = as_bytes(lengths(operands)),
    constants = as_bytes(Re(numbers)),
    nodes = as_bytes(Im(numbers))
  )
}
