# Reading what a model returned, for one draw or a batch of `n`.
# `reader` has the function `roles`, from labels.R, and any labels that the user has `named`. It is
# left with the `reading` that was made, and whether that `is_guess`.

STRATEGY <- "strateg|decision|option|alternative|comparator|intervention|treatment|trt|arm|name"

refuse <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "mlmcevppi_outcome")))
}

outcome_reader <- function(wanted) {
  list2env(list(roles = remembering_roles(wanted), named = unlist(wanted[c("costs", "effects")])))
}

shape_of <- function(value) {
  if (is.null(dim(value))) {
    return(paste("a", class(value)[1], "of length", length(value)))
  }
  paste("a", paste(dim(value), collapse = " by "), class(value)[1])
}

# Returns a data frame's numbers as a matrix, whose rows are named by its column of strategies.
frame_as_matrix <- function(frame) {
  columns <- as.list(frame)
  is_text <- !vapply(columns, is_number, NA)
  is_label <- grepl(sprintf("^(%s)[a-z]{0,3}$", STRATEGY), names(columns), ignore.case = TRUE)
  is_count <- vapply(
    columns, function(x) is.numeric(x) && all(x == seq_along(x) | x == seq_along(x) - 1), NA
  )
  label <- c(which(is_label & is_text), which(is_text), which(is_label & is_count %in% TRUE))[1]
  rows <- if (!is.na(label)) {
    as.character(columns[[label]])
  } else {
    if (.row_names_info(frame) > 0) rownames(frame)
  }
  # A long table has a row for each strategy and outcome.
  if (anyDuplicated(rows) && any(is_text)) rows <- do.call(paste, unname(columns[is_text]))
  columns <- columns[!is_text & !seq_along(columns) %in% label]
  if (any(lengths(columns) != nrow(frame)) || !length(columns)) return(frame)
  table <- matrix(
    unlist(columns, use.names = FALSE), nrow(frame), dimnames = list(rows, names(columns))
  )
  structure(table, has_strategies = !is.na(label), is_frame = TRUE)
}

# Returns a list of like things that are labelled as costs and effects, as a row for each.
stacked <- function(value, reader) {
  labels <- lapply(value, names)
  if (length(value) < 2 || !all(vapply(labels, setequal, NA, labels[[1]]))) return(value)
  # These may as well be decisions, under costs and effects.
  roles <- tryCatch(reader$roles(labels[[1]]), mlmcevppi_outcome = function(error) NULL)
  if (is.null(roles)) return(value)
  if (all(vapply(value, is.data.frame, NA))) {
    return(`rownames<-`(
      do.call(rbind, unname(value)), if (all(vapply(value, nrow, 0L) == 1)) names(value)
    ))
  }
  sapply(labels[[1]], function(label) lapply(value, `[[`, label), simplify = FALSE)
}

# Returns the parts whose labels say what they are, along any side of the value; or else NULL.
labelled_parts <- function(value, reader) {
  along <- function(labels, entry) {
    roles <- reader$roles(labels)
    if (!is.null(roles)) {
      reader$reading <- lapply(roles, function(places) labels[places])
      unname(lapply(
        roles, function(places) if (length(places) > 1) lapply(places, entry) else entry(places)
      ))
    }
  }
  if (!is.matrix(value)) return(along(names(value), function(i) value[[i]]))
  by_columns <- function() {
    along(colnames(value), function(j) structure(value[, j], names = rownames(value)))
  }
  by_rows <- function() {
    along(rownames(value), function(i) structure(value[i, ], names = colnames(value)))
  }
  # Decisions may have names such as "low cost", so a refusal of one side must wait for the other.
  first <- tryCatch(by_columns(), mlmcevppi_outcome = identity)
  if (!is.null(first) && !inherits(first, "error")) return(first)
  if (!is.null(second <- by_rows())) second else if (!is.null(first)) stop(first)
}

# Returns net benefits alone, or effects and then costs.
split_parts <- function(value, n, reader) {
  if (inherits(value, "python.builtin.object") && any(endsWith(class(value), ".CostEffect"))) {
    return(list(value$effects, value$costs))
  }
  if (is.list(value) && !is.data.frame(value)) value <- stacked(value, reader)
  if (is.data.frame(value)) value <- frame_as_matrix(value)
  if (length(dim(value)) > 2) value <- drop(value)
  has_two_rows <- n == 1 && is.matrix(value) && nrow(value) == 2 && ncol(value) > 1
  parts <- tryCatch(
    if (is.list(value) || is_number(value)) labelled_parts(value, reader),
    mlmcevppi_labels = function(error) if (!has_two_rows || !length(lone_role(value))) stop(error)
  )
  if (!is.null(parts)) return(parts)
  if (length(reader$named)) {
    refuse(
      "the R function returns nothing that is labelled ", quoted(reader$named), " along one side"
    )
  }
  if (isTRUE(attr(value, "has_strategies")) && min(dim(value)) > 1) {
    refuse_labels(
      "a row for each strategy, but none of ", quoted(colnames(value)),
      " is plainly a cost or an effect"
    )
  }
  if (has_two_rows) two_rows(value, reader) else list(value)
}

# Returns the rows of the effects and the costs, if one row is labelled as such and the other not.
lone_role <- function(value) {
  kinds <- vapply(rownames(value), function(label) read_label(label)$kind, "", USE.NAMES = FALSE)
  is_cost <- kinds == "cost"
  is_effect <- kinds %in% setdiff(EFFECTS, "daly")
  if (sum(kinds == "") == 1 && any(is_cost, is_effect)) order(is_cost - is_effect)
}

# As in voi, they are effects and then costs unless their labels say otherwise.
two_rows <- function(value, reader) {
  rows <- c(lone_role(value), 1:2)[1:2]
  labels <- if (is.null(rownames(value))) c("", "") else rownames(value)
  reader$is_guess <- all(nzchar(labels)) || isTRUE(attr(value, "is_frame"))
  labels <- ifelse(nzchar(labels), labels, c("the first row", "the second row"))
  reader$reading <- list(effects = labels[rows[1]], costs = labels[rows[2]])
  list(value[rows[1], ], value[rows[2], ])
}

# Returns a matrix with a row for each draw and a column for each decision.
by_decision <- function(part, n) {
  table <- part
  if (is.data.frame(part)) table <- part <- frame_as_matrix(part)
  if (is.list(part)) {
    sizes <- lengths(part)
    if (any(sizes == n) && all(sizes %in% c(1, n)) && all(vapply(part, is_number, NA))) {
      table <- do.call(cbind, lapply(unname(as.list(part)), as.vector))
      colnames(table) <- names(part)
    }
  } else if (is.atomic(part) && length(part) && !is.factor(part)) {
    is_flat <- length(dim(part)) < 2
    if (if (is_flat) n == 1 else is.matrix(part) && nrow(part) != n) table <- t(part)
  }
  if (!is.matrix(table) || nrow(table) != n || !is_number(table)) {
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

read_outcomes <- function(value, n, reader) {
  parts <- lapply(split_parts(value, n, reader), by_decision, n)
  labels <- unlist(lapply(parts, colnames))
  # Costs named cost_A and cost_B go with effects named qaly_A and qaly_B.
  if (length(parts) == 2 && length(labels) == 2 * ncol(parts[[1]]) && !anyDuplicated(labels)) {
    roles <- if (!length(reader$named)) reader$roles(labels)
    if (length(roles$costs) == ncol(parts[[1]])) {
      both <- do.call(cbind, parts)
      return(unname(
        lapply(roles, function(places) `colnames<-`(both[, places, drop = FALSE], names(places)))
      ))
    }
  }
  parts
}

# Reads the results of single draws. Where all have one form, the first shows how to read them.
read_each <- function(values, reader) {
  first <- values[[1]]
  are_alike <- length(unique(lapply(values, attributes))) == 1 &&
    all(lengths(values) == length(first)) && all(vapply(values, is.numeric, NA))
  if (are_alike) {
    table <- matrix(unlist(values, use.names = FALSE), length(values), byrow = TRUE)
    first[] <- seq_along(first)
    return(lapply(read_outcomes(first, 1, reader), function(places) {
      structure(table[, places, drop = FALSE], dimnames = list(NULL, colnames(places)))
    }))
  }
  draws <- lapply(values, read_outcomes, 1, reader)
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
