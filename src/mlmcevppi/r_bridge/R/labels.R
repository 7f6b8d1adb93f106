# What the labels of a model's outputs say: costs, effects, net benefits, or decisions' names.

# A sure word is never a decision's name. A hint may be, and counts only if it finds its partner.
# Of the effects, the first kind that is there is taken.
SURE_WORDS <- c(
  cost = "costs?", qaly = "qalys?|qale|qualityadjusted.*", effect = "effects?|effectiveness",
  daly = "dalys?", life = "lifeyears?|lifeexpectancy",
  net = "nmbs?|nhbs?|nbs?|net(monetary|health)?benefits?"
)
HINTS <- c(
  cost = "c|tc|expenditures?|spend(ing)?", qaly = "q|qol",
  effect = "e|te|eff?s?|u|tu|utils?|utility|utilities|benefits?|health", life = "lys?|lyg|le"
)
EFFECTS <- c("qaly", "effect", "daly", "life")
TOTAL <- "total|tot|overall"
FILLER <- "expected|exp|mean|avg|sum|all|gained|v|n|m|df"
DISCOUNTED <- "discounted|disc|dis"
INCREMENT <- "inc|incr|incremental|delta|diff"
DERIVED <- "icers?|inmb|inhb|inb"

is_word <- function(words, pattern) grepl(sprintf("^(%s)$", pattern), words, ignore.case = TRUE)

# Returns a label's words, each named by its text with whatever came before it.
words_of <- function(label) {
  glued <- paste(TOTAL, "(un)?disc(ounted)?", INCREMENT, "d", sep = "|")
  rewritings <- c(
    "(?i)(quality)[ _.-]*(adjusted)[ _.-]*(life)?[ _.-]*(years?|expectancy)?" = "qaly",
    "(?i)(life|net)[ _.-]*(monetary|health)?[ _.-]*(year|expectancy|benefit)" = "\\1\\2\\3",
    "QoL" = "qol",
    "([[:lower:]])([[:upper:]])" = "\\1\001\\2",
    "([[:alpha:]])([0-9])" = "\\1\001\\2",
    "(?i)(cost|qaly|daly)(?!s(?![a-z]))(?=[a-z])" = "\\1\001"
  )
  rewritings[sprintf("(?i)(?<![a-z])(%s)(?=cost|qaly|eff)", glued)] <- "\\1\001"
  for (from in names(rewritings)) label <- gsub(from, rewritings[[from]], label, perl = TRUE)
  pieces <- regmatches(label, gregexpr("[^[:alnum:]]*[[:alnum:]]+", label))[[1]]
  structure(sub("^[^[:alnum:]]*", "", pieces), names = gsub("\001", "", pieces, fixed = TRUE))
}

# Returns a label's `kind`, whether it `is_sure`, and the `rest` of it, which may name a decision.
read_label <- function(label) {
  words <- words_of(label)
  kinds_among <- function(patterns) Filter(function(pattern) any(is_word(words, pattern)), patterns)
  found <- kinds_among(SURE_WORDS)
  is_sure <- length(found) > 0
  # A hint comes first or last. In c_E the first is meant.
  for (end in unique(c(1, length(words)))) {
    if (!length(found) && length(words)) {
      found <- Filter(function(hint) is_word(words[end], hint), HINTS)
    }
  }
  kind <- if (length(found)) names(found)[1] else ""
  has <- function(pattern) any(is_word(words, pattern))
  if (has(DERIVED) || (nzchar(kind) && has(INCREMENT)) || (kind == "cost" && length(found) > 1)) {
    kind <- "derived"
  }
  # These words turn the sign.
  if (has("averted|avoided|saved|savings?")) {
    kind <- switch(kind, daly = "effect", cost = "turned", kind)
    words <- words[!is_word(words, "averted|avoided")]
  }
  if (kind %in% EFFECTS && has("lost|loss(es)?|side|adverse")) kind <- "turned"
  if (length(found)) words <- words[-which(is_word(words, found[[1]]))[1]]
  without <- function(pattern) {
    sub("^[^[:alnum:]]+", "", paste(names(words)[!is_word(words, pattern)], collapse = ""))
  }
  marks <- paste(TOTAL, DISCOUNTED, "undis(c|counted)?", sep = "|")
  data.frame(
    label, kind, is_sure, is_discounted = has(DISCOUNTED), rest = without(marks),
    stem = tolower(without(paste(marks, "d", sep = "|"))),
    is_whole = !nzchar(without(paste(marks, FILLER, sep = "|")))
  )
}

quoted <- function(labels) toString(sQuote(utils::head(labels, 8), FALSE))

refuse_labels <- function(...) {
  refuse(
    "the R function returns ", ..., ". Return list(costs = , effects = ), or name them in ",
    "mv_model(costs = , effects = ). If they are the decisions' net benefits, give those names as ",
    "`decisions`.",
    class = "mlmcevppi_labels"
  )
}

# Returns where the `effects` and `costs` are, or the `net` benefits, or NULL if the labels are
# decisions. Where each has several places, they are named by decision.
roles_of <- function(labels, wanted) {
  if (!length(labels) || setequal(labels, wanted$decisions)) return(NULL)
  labels[is.na(labels)] <- ""
  read <- cbind(do.call(rbind, lapply(labels, read_label)), place = seq_along(labels))
  if (length(wanted$costs)) return(named_roles(read, wanted))
  # In a, b, c, d, e the letters only count.
  if (sum(nchar(labels) == 1 & labels != "k" & !nzchar(read$kind)) > 1) {
    read$kind[nchar(labels) == 1] <- ""
  }
  costs <- best_of(read, "cost")
  effects <- best_of(read, EFFECTS)
  roles <- if (nrow(costs) && nrow(effects)) paired_roles(effects, costs)
  if (!is.null(roles)) return(roles)
  nets <- read[read$kind == "net", ]
  if (nrow(nets) == 1 && nets$is_whole) return(list(net = nets$place))
  check_are_decisions(read)
}

# Returns the labels of the first kind that has any, the sure before the hints.
best_of <- function(read, kinds) {
  read <- read[read$kind %in% kinds, ]
  is_clear <- read$is_sure | nchar(read$label) > 1 & read$is_whole
  if (any(is_clear)) read <- read[is_clear | !any(read$is_sure) & nchar(read$label) == 1, ]
  read <- read[read$kind %in% intersect(kinds, read$kind)[1], ]
  if (any(read$is_sure)) read <- read[read$is_sure, ]
  # Beside an undiscounted figure, the discounted one is meant.
  read[read$is_discounted | !read$stem %in% read$stem[read$is_discounted], ]
}

paired_roles <- function(effects, costs) {
  if (effects$kind[1] == "daly") {
    refuse_labels("DALYs, of which fewer are better: give their negative as the effects")
  }
  order <- match(tolower(costs$rest), tolower(effects$rest))
  is_paired <- nrow(effects) == nrow(costs) && !anyNA(order) && !anyDuplicated(order)
  # As with cost and dcost, which might be discounted or a difference.
  has_twins <- anyDuplicated(costs$stem) || anyDuplicated(effects$stem)
  if (is_paired && !has_twins && all(nzchar(costs$rest)) && nrow(costs) > 1) {
    by_decision <- function(places) structure(places, names = costs$rest)
    return(list(effects = by_decision(effects$place[order]), costs = by_decision(costs$place)))
  }
  # A total stands for its parts, as `cost` does beside `cost_drug`.
  whole <- function(read) if (any(read$is_whole)) read[read$is_whole, ] else read
  is_sure <- any(costs$is_sure, effects$is_sure)
  if (!has_twins && nrow(whole(effects)) == 1 && nrow(whole(costs)) == 1) {
    is_telling <- all(costs$is_sure, effects$is_sure) || is_paired || any(effects$is_whole)
    if (is_telling) return(list(effects = whole(effects)$place, costs = whole(costs)$place))
  }
  if (all(costs$is_sure, effects$is_sure) || (is_sure || is_paired) && has_twins) {
    refuse_labels(
      quoted(c(costs$label, effects$label)),
      ", and it is not plain which are the costs and the effects"
    )
  }
}

check_are_decisions <- function(read) {
  is_figure <- read$is_sure & read$kind != "net" | read$kind == "derived"
  # As with cost_A beside deaths_A.
  has_partner <- vapply(seq_len(nrow(read)), FUN.VALUE = NA, function(i) {
    is_figure[i] && any(endsWith(read$label[-i], read$rest[i]) & !is_figure[-i]) &&
      sum(is_figure) > 1
  })
  is_bare <- is_figure & (read$is_whole | read$kind == "derived")
  if (any(is_bare | has_partner) || all(is_figure)) {
    refuse_labels(
      quoted(read$label[is_figure]), ", which look like costs or effects and not like decisions, ",
      "but there is not one of each"
    )
  }
}

named_roles <- function(read, wanted) {
  places <- lapply(wanted[c("effects", "costs")], function(names) match(unlist(names), read$label))
  if (anyNA(unlist(places))) return(NULL)
  if (length(places$costs) == 1) places else lapply(places, `names<-`, read$rest[places$costs])
}

# Reading labels takes far longer than many a model does.
remembering_roles <- function(wanted) {
  seen <- found <- list()
  function(labels) {
    place <- Position(function(known) identical(known, labels), seen)
    if (is.na(place)) {
      roles <- tryCatch(roles_of(labels, wanted), mlmcevppi_outcome = identity)
      place <- min(length(seen) + 1, 50)
      seen[place] <<- list(labels)
      found[place] <<- list(roles)
    }
    if (inherits(found[[place]], "error")) stop(found[[place]]) else found[[place]]
  }
}
