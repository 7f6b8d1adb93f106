# Rules for choosing among numbers, and for looking them up in tables.

traced_ifelse <- function(test, yes, no) {
  if (!is_traced(test)) return(ifelse(plain(settled(test)), settled(yes), settled(no)))
  test <- as_truth(test)
  if (length(test) == 1) {
    # An arm may be a check, or be undefined where the other is taken.
    code <- list(substitute(yes), substitute(no))
    chosen <- fork(as.vector(test), as.vector(yes[1]), as.vector(no[1]), parent.frame(), code)
    return(`attributes<-`(chosen, attributes(test)))
  }
  if (!is_number(yes) || !is_number(no)) return(ifelse(pinned(test, "unlike branches"), yes, no))
  either(test, rep_len(yes, length(test)), rep_len(no, length(test)))
}

parallel_extreme <- function(name, native) {
  when_traced(native, function(..., na.rm = FALSE) {
    operands <- lapply(list(...), function(x) if (is.data.frame(x)) pinned(x) else settled(x))
    pair <- function(a, b) {
      if (na.rm) {
        known <- `attributes<-`(either(TYPES$is.na(a), b, a), attributes(a))
        b <- either(TYPES$is.na(b), a, b)
        a <- known
      }
      elementwise(name, list(a, b), native(pilot_of(a), pilot_of(b)))
    }
    Reduce(pair, operands)
  })
}

place_of_extreme <- function(native, is_better) {
  when_traced(native, function(x) {
    best <- x[[1]]
    place <- 1
    for (i in seq_along(x)[-1]) {
      wins <- RULES$base[[is_better]](x[[i]], best)
      best <- either(wins, x[[i]], best)
      place <- either(wins, i, place)
    }
    place
  })
}

traced_sort <- function(x, decreasing = FALSE, ...) {
  # The order of the names would vary.
  if (!is.complex(x) || !is.null(names(x))) return(sort(pinned(x), decreasing, ...))
  if (anyNA(Re(x))) leave_all("nan")
  leave_if_nan(x)
  sorted <- blended("sort", list(x), sort(as.vector(Re(x))))
  if (decreasing) rev(sorted) else sorted
}

traced_in <- function(x, table) {
  if (!is_number(x) || !is_number(table)) return(pinned(x) %in% pinned(table))
  traced_vapply(as.vector(x), function(one) by_rules(any(one == table, na.rm = TRUE)), NA)
}

traced_seq <- function(from, to, by, length.out, ...) {
  if (missing(length.out) || missing(from) || ...length() || missing(to) == missing(by)) {
    return(do.call(seq.int, pinned(mget(names(match.call())[-1]))))
  }
  count <- ceiling(pinned(length.out))
  if (missing(by)) by <- by_rules((to - from) / max(count - 1, 1))
  by_rules(from + (seq_len(count) - 1) * by)
}

traced_interval <- function(x, vec, rightmost.closed = FALSE, all.inside = FALSE,
                            left.open = FALSE) {
  vec <- pinned(vec)
  leave_if_nan(x)
  value <- findInterval(pilot_of(x), vec, left.open = left.open)
  active <- varies(x)
  place <- with_nodes(
    value, active, "search", list(as.complex(x)[active], vec + 0i, left.open + 0i)
  )
  last <- length(vec)
  if (rightmost.closed) {
    place <- if (left.open) by_rules(place + (x == vec[1])) else by_rules(place - (x == vec[last]))
  }
  if (all.inside) RULES$base$pmin(RULES$base$pmax(place, 1), last - 1) else place
}

# The compiled part of `approx` and `approxfun`. Method 1 is linear, and 2 is constant.
traced_approx <- function(knots, heights, x, method, left, right, share, ...) {
  knots <- pinned(knots)
  piece <- traced_interval(x, knots, all.inside = TRUE)
  at <- function(table, step) {
    if (is.complex(piece)) picked(by_rules(piece + step), table) else table[piece + step]
  }
  start <- at(knots, 0)
  end <- at(knots, 1)
  low <- at(heights, 0)
  high <- at(heights, 1)
  y <- if (method == 1) {
    by_rules(low + (high - low) * ((x - start) / (end - start)))
  } else {
    either(
      by_rules(x == start), low,
      either(by_rules(x == end), high, by_rules((1 - share) * low + share * high))
    )
  }
  either(by_rules(x < knots[1]), left, either(by_rules(x > max(knots)), right, y))
}

# Rows are matched by their keys' values at the pilot, so those must not vary.
with_plain_keys <- function(table, keys) {
  if (has_complex(keys(table))) leave_all("no rule") else table
}

join_rule <- function(name) {
  function(x, y, by = intersect(names(x), names(y)), ...) {
    keys <- function(table) table[intersect(names(table), c(unlist(by), names(by)))]
    getExportedValue("dplyr", name)(
      with_plain_keys(x, keys), with_plain_keys(y, keys), by = by, ...
    )
  }
}
