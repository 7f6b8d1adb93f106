# What the labels of a model's outputs say: costs, effects, net benefits, or decisions' names.

# By kind, in the order in which one is preferred to another.
KINDS <- list(
  cost = "costs?|tc",
  qaly = "qalys?|qale|qalyg",
  effect = "effects?|effectiveness|effs?|te|tu|utility|utilities|utils?",
  life = "lys?|lyg|le|lifeyears?|lifeexpectancy",
  daly = "dalys?",
  net = "nmbs?|nbs?|netbenefits?|netmonetarybenefits?"
)
EFFECTS <- c("qaly", "effect", "life", "daly")
# Words that do not change what is meant, and words that mark a figure as derived from others.
FILLER <- "^(total|tot|overall|expected|exp|mean|avg|sum|discounted|disc|d|v|n|m|df|all|averted|gained)$"
DERIVED <- "^(inc|incr|incremental|delta|diff|icer|per|ratio|undiscounted|undisc|undis)$"

words_of <- function(label) {
  spaced <- gsub("([[:lower:]])([[:upper:]])", "\\1 \\2", label)
  spaced <- gsub("(?i)(cost|qaly|effect|eff)(s?)(?=[0-9])", "\\1\\2 ", spaced, perl = TRUE)
  spaced <- gsub("(?i)\\b(total|tot|inc)(?=cost|qaly|eff)", "\\1 ", spaced, perl = TRUE)
  spaced <- gsub("(?i)(life|net)[ _.-]*(monetary)?[ _.-]*(year|expectancy|benefit)", "\\1\\2\\3", spaced, perl = TRUE)
  found <- strsplit(spaced, "[^[:alnum:]]+")[[1]]
  found[nzchar(found)]
}

# Returns a label's `kind`, and the `rest` of it, which may be a decision's name.
read_label <- function(label) {
  parts <- words_of(label)
  matches <- function(pattern) grepl(sprintf("^(%s)$", pattern), parts, ignore.case = TRUE)
  # Two letters are too few to mean anything beside other words.
  is_weak <- nchar(parts) < 3 & !matches("ly|nb") & sum(!matches(FILLER)) > 1
  hits <- lapply(KINDS, function(pattern) matches(pattern) & !is_weak)
  kinds <- names(KINDS)[vapply(hits, any, NA)]
  if (!length(kinds)) return(list(kind = if (any(matches("icer"))) "derived" else "", rest = label))
  if (any(matches(DERIVED)) || ("cost" %in% kinds && length(kinds) > 1)) return(list(kind = "derived", rest = label))
  kind <- kinds[1]
  rest <- parts[!hits[[kind]]]
  if (kind == "daly" && any(matches("averted"))) kind <- "effect"
  is_filler <- grepl(FILLER, rest, ignore.case = TRUE)
  list(kind = kind, rest = if (all(is_filler)) "" else paste(rest[!is_filler | nchar(rest) == 1], collapse = "_"))
}

quoted <- function(labels) toString(sQuote(utils::head(labels, 6), FALSE))

refuse_labels <- function(...) {
  refuse(
    ..., ". Return list(costs = , effects = ), or name them in mv_model(costs = , effects = ). If ",
    "they are the decisions' net benefits, give those names as `decisions`."
  )
}

# Returns where the `effects` and `costs` are, or the `net` benefits, or NULL if the labels are
# decisions. Where each has several places, they are named by decision.
roles_of <- function(labels, wanted) {
  if (is.null(labels) || setequal(labels, wanted$decisions)) return(NULL)
  labels[is.na(labels)] <- ""
  if (length(wanted$costs)) return(named_roles(labels, wanted))
  if (length(labels) <= 3 && !anyDuplicated(labels) && setequal(setdiff(labels, "k"), c("e", "c"))) {
    return(list(effects = match("e", labels), costs = match("c", labels)))
  }
  read <- lapply(labels, read_label)
  kinds <- vapply(read, `[[`, "", "kind")
  rests <- vapply(read, `[[`, "", "rest")
  effect <- intersect(EFFECTS, kinds)[1]
  has_both <- "cost" %in% kinds && !is.na(effect)
  if (!has_both && "net" %in% kinds && sum(kinds == "net") == 1) {
    if (!nzchar(rests[kinds == "net"])) return(list(net = which(kinds == "net")))
  }
  if (!has_both) {
    is_telling <- kinds %in% c("cost", EFFECTS)
    is_figure <- is_telling | kinds == "derived"
    if (!any(is_telling & !nzchar(rests)) && !all(is_figure)) return(NULL)
    refuse_labels(
      "the R function returns ", quoted(labels[is_figure]), ", which look like costs or effects ",
      "and not like decisions, but there is not one of each"
    )
  }
  if (effect == "daly") {
    refuse_labels("the R function returns DALYs, of which fewer are better: give their negative as the effects")
  }
  paired_roles(labels, rests, which(kinds == effect), which(kinds == "cost"))
}

paired_roles <- function(labels, rests, effects, costs) {
  # A total stands for its parts, as `cost` does beside `cost_drug`.
  whole <- function(places) if (any(is_whole <- !nzchar(rests[places]))) places[is_whole] else places
  effects <- whole(effects)
  costs <- whole(costs)
  if (length(effects) == 1 && length(costs) == 1 && rests[effects] == rests[costs]) {
    return(list(effects = effects, costs = costs))
  }
  order <- match(tolower(rests[costs]), tolower(rests[effects]))
  if (length(effects) != length(costs) || anyNA(order) || anyDuplicated(order)) {
    refuse_labels("the R function returns ", quoted(labels[c(costs, effects)]), ", and it is not plain which are the costs and the effects")
  }
  list(effects = structure(effects[order], names = rests[costs]), costs = structure(costs, names = rests[costs]))
}

named_roles <- function(labels, wanted) {
  places <- lapply(wanted[c("effects", "costs")], function(names) match(unlist(names), labels))
  if (!anyNA(unlist(places))) places
}

# Reading labels takes far longer than many a model does.
remembering_roles <- function(wanted) {
  known <- new.env()
  function(labels) {
    key <- paste(c("labels", substr(labels, 1, 200)), collapse = "\r")
    if (nchar(key, "bytes") > 5000) return(roles_of(labels, wanted))
    if (is.null(known[[key]])) known[[key]] <- list(roles_of(labels, wanted))
    known[[key]][[1]]
  }
}
