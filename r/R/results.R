# Results and tables, which hold nothing of Python's.

TABLE_FACTS <- c(
  "seed", "engine", "evaluations", "rarest", "best_decision", "methods", "notes", "unexplained",
  "best_n", "best_n_range"
)

as_text <- function(x) in_r_terms(as.character(unlist(x)))

as_result <- function(fields, text) {
  fields$parameters <- as.character(unlist(fields$parameters))
  fields$notes <- as_text(fields$notes)
  fields$evaluations <- as.double(fields$evaluations)
  structure(fields, class = "mv_result", text = in_r_terms(text))
}

print.mv_result <- function(x, ...) {
  cat(attr(x, "text"), "\n", sep = "")
  invisible(x)
}

as.double.mv_result <- function(x, ...) x$value

as.data.frame.mv_result <- function(x, ...) {
  known <- function(value) if (is.null(value)) NA_real_ else value
  data.frame(
    parameters = toString(x$parameters), n = known(x[["n"]]), wtp = known(x[["wtp"]]),
    unclass(x)[c("value", "std_error", "bias", "rmse")], ci_low = x$ci[1], ci_high = x$ci[2],
    unclass(x)[c("evpi", "best_decision", "converged", "method", "engine", "evaluations", "seed")],
    notes = paste(x$notes, collapse = " ")
  )
}

as_table <- function(frame, facts) {
  facts$notes <- lapply(facts$notes, as_text)
  facts$methods <- unlist(facts$methods)
  facts$evaluations <- as.double(facts$evaluations)
  # Python writes a size as 100000, where R might write 1e+05.
  if ("n" %in% names(frame)) names(facts$notes) <- names(facts$methods) <- unique(frame$n)
  with_facts(frame, facts)
}

with_facts <- function(frame, facts) {
  for (name in TABLE_FACTS) attr(frame, name) <- facts[[name]]
  structure(frame, class = c("mv_table", "data.frame"))
}

`[.mv_table` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) with_facts(part, attributes(x)) else part
}

as.data.frame.mv_table <- function(x, ...) structure(x, class = "data.frame")

print.mv_table <- function(x, ...) {
  shown <- as.data.frame(x)
  if (all(is.na(shown[["wtp"]]))) shown[["wtp"]] <- NULL
  # Digits beyond the least error's second would only be noise.
  if (length(errors <- shown[["rmse"]][shown[["rmse"]] > 0])) {
    places <- max(1 - floor(log10(min(errors))), 0)
    per_person <- intersect(
      c("evppi", "evsi", "std_error", "rmse", "ci_low", "ci_high", "evpi"), names(shown)
    )
    shown[per_person] <- round(shown[per_person], places)
  }
  print(format(shown, scientific = 8), ...)
  lines <- c(table_summary(x), table_notes(x))
  cat(strwrap(lines, exdent = 2), sep = "\n")
  invisible(x)
}

in_full <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

table_summary <- function(x) {
  if (is.null(attr(x, "seed"))) return(NULL)
  c(
    if (length(attr(x, "best_n"))) {
      paste0("Best size: ", paste(in_full(attr(x, "best_n")), collapse = "; "), ".")
    },
    sprintf(
      "%s evaluations (%s, %s, seed %s). Outcomes rarer than 1 in %s may be missing.",
      in_full(attr(x, "evaluations")), paste(unique(attr(x, "methods")), collapse = " and "),
      attr(x, "engine"), format(attr(x, "seed"), scientific = FALSE),
      in_full(signif(1 / attr(x, "rarest"), 2))
    )
  )
}

# Each note is given once, with the rows that it is about unless that is all of them.
table_notes <- function(x) {
  notes <- attr(x, "notes")
  labels <- x[[if ("group" %in% names(x)) "group" else "n"]]
  if (!is.null(labels)) notes <- notes[names(notes) %in% as.character(labels)]
  vapply(unique(unlist(notes)), USE.NAMES = FALSE, FUN.VALUE = "", function(note) {
    about <- names(Filter(function(own) note %in% own, notes))
    paste0(
      "Note", if (length(about) < length(notes)) paste(" on", toString(about, 120)), ": ", note
    )
  })
}

# For other packages' plots -----------------------------------------------------------------------

checked_table <- function(table) {
  measure <- intersect(c("evppi", "evsi"), names(table))
  if (!is.data.frame(table) || length(measure) != 1 || !all(c("wtp", "rmse") %in% names(table))) {
    fail("table must come from mv_evppi_table or mv_evsi_table, with all its columns")
  }
  measure
}

mv_as_voi <- function(table) {
  measure <- checked_table(table)
  frame <- data.frame(
    if (measure == "evppi") list(pars = table$group) else list(n = table$n),
    k = table$wtp, as.data.frame(table)[measure], se = table$rmse, row.names = NULL
  )
  # voi draws these wherever there is an se.
  if (measure == "evppi") frame[c("lower", "upper")] <- list(table$ci_low, table$ci_high)
  has_costs <- !anyNA(frame$k)
  if (!has_costs) frame$k <- NULL
  structure(
    frame, outputs = if (has_costs) "cea" else "nb",
    class = c(if (measure == "evppi") "evppi", "data.frame")
  )
}

mv_as_dampack <- function(table, group = NULL) {
  measure <- checked_table(table)
  if (anyNA(table$wtp)) {
    fail("dampack plots against willingness to pay, so it needs costs and effects")
  }
  if (measure == "evsi") {
    frame <- data.frame(WTP = table$wtp, n = table$n, EVSI = table$evsi)
    return(structure(list(df_evsi = frame), class = "evsi"))
  }
  groups <- unique(table$group)
  if (is.null(group) && length(groups) == 1) group <- groups
  if (length(group) != 1 || !group %in% groups) {
    fail("dampack plots one group: give one of ", toString(groups, 200), " as `group`")
  }
  rows <- table[table$group == group, ]
  structure(list(df_evppi = data.frame(WTP = rows$wtp, EVPPI = rows$evppi)), class = "evppi")
}
