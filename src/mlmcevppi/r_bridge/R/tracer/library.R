# Rules for the functions of R, and of a few packages, that end in compiled code.

# Returns a rule that is used only if an argument holds traced numbers.
when_traced <- function(native, traced) {
  force(traced)
  function(...) if (has_complex(list(...))) traced(...) else native(...)
}

# Evaluates code in which R's operators and summaries are their rules.
by_rules <- function(code, env = parent.frame()) eval(substitute(code), ARITHMETIC, env)

# Choosing ---------------------------------------------------------------------------------------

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
  if (!is.complex(x)) return(sort(pinned(x), decreasing, ...))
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

# Tables -----------------------------------------------------------------------------------------

traced_interval <- function(x, vec, rightmost.closed = FALSE, all.inside = FALSE, left.open = FALSE) {
  vec <- pinned(vec)
  leave_if_nan(x)
  value <- findInterval(pilot_of(x), vec, left.open = left.open)
  active <- varies(x)
  place <- with_nodes(value, active, "search", list(as.complex(x)[active], vec + 0i, left.open + 0i))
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
    either(by_rules(x == start), low, either(by_rules(x == end), high, by_rules((1 - share) * low + share * high)))
  }
  either(by_rules(x < knots[1]), left, either(by_rules(x > max(knots)), right, y))
}

# Matrices ---------------------------------------------------------------------------------------

# Only the entries that a parameter reaches get nodes, as a cohort's matrices are mostly zeros.
product_of <- function(x, y, value) {
  if (!length(x) || !length(y)) return(value)
  x <- matrix(as.complex(x), nrow(value))
  y <- matrix(as.complex(y), ncol = ncol(value))
  is_there <- function(side) is.na(side) | side != 0
  active <- c(varies(x) %*% is_there(y) + is_there(x) %*% varies(y) > 0)
  with_nodes(value, active, "%*%", list(c(x), c(y), dim(value) + 0i, which(active) + 0i))
}

traced_product <- function(x, y) {
  if (!is.complex(x) && !is.complex(y)) return(x %*% y)
  sides <- lapply(list(x, y), function(side) if (isS4(side)) as.matrix(side) else settled(side))
  product_of(sides[[1]], sides[[2]], pilot_of(sides[[1]]) %*% pilot_of(sides[[2]]))
}

cross_product <- function(native, is_left_turned) {
  when_traced(native, function(x, y = NULL) {
    if (is.null(y)) y <- x
    value <- native(pilot_of(x), pilot_of(y))
    turned <- function(side, rows) t(matrix(side, rows))
    if (is_left_turned) x <- turned(x, length(x) / nrow(value)) else y <- turned(y, ncol(value))
    product_of(x, y, value)
  })
}

traced_solve <- function(a, b, ...) {
  if (missing(b)) {
    b <- diag(1, NROW(a))
    colnames(b) <- rownames(a)
  }
  blended("solve", list(a, b), solve(pilot_of(a), pilot_of(b)))
}

matrix_power <- function(x, k) {
  k <- pinned(k)
  if (k < 2) return(if (k == 1) x else `dimnames<-`(diag(1, nrow(x)), dimnames(x)))
  half <- matrix_power(x, k %/% 2)
  if (k %% 2) traced_product(traced_product(half, half), x) else traced_product(half, half)
}

# The compiled part of `rowSums` and its kin.
margin_rule <- function(by_rows, is_mean) {
  function(x, rows, columns, na.rm) {
    runs <- matrix(x, rows, columns)
    if (by_rows) runs <- t(runs)
    count <- nrow(runs)
    if (na.rm) {
      if (is_mean) count <- margin_rule(FALSE, FALSE)(negation(TYPES$is.na(runs)), count, ncol(runs), FALSE)
      runs <- filled(runs, 0)
    }
    sums <- colSums(pilot_of(runs), na.rm = na.rm && !is.complex(runs))
    if (is.complex(runs)) sums <- reduced("sum", runs, sums)
    if (is_mean) by_rules(sums / count) else sums
  }
}

traced_variance <- function(x, y = NULL, ...) {
  if (!is.null(y) || NCOL(x) > 1) return(stats::var(pinned(x), pinned(y), ...))
  leave_if_nan(x)
  by_rules(sum((x - traced_mean(x))^2) / (length(x) - 1))
}

traced_mean <- function(x) {
  if (!is.complex(x)) return(mean(x))
  if (length(x) == 1 && is_traced(x)) tape$reduced_a_draw <- TRUE
  by_rules(sum(x) / length(x))
}

# Rows are matched by their keys' values at the pilot, so those must not vary.
with_plain_keys <- function(table, keys) if (has_complex(keys(table))) leave_all("no rule") else table

join_rule <- function(name) {
  function(x, y, by = intersect(names(x), names(y)), ...) {
    keys <- function(table) table[intersect(names(table), c(unlist(by), names(by)))]
    getExportedValue("dplyr", name)(with_plain_keys(x, keys), with_plain_keys(y, keys), by = by, ...)
  }
}

# Checks and messages ----------------------------------------------------------------------------

fail_check <- function(call) stop(errorCondition("a check failed", class = "mlmcevppi_check", call = call))

# A message is often made from the value at fault, and no text can be made from a traced one.
traced_stop <- function(...) {
  if (is.null(innermost_conditional())) stop(...) else fail_check(sys.call())
}

traced_stopifnot <- function(..., exprs) {
  check <- function(truths) {
    if (!is_truth(truths) && !is.complex(truths)) truths <- FALSE
    holds <- RULES$base$all(truths)
    if (is.complex(holds)) leave_if(negation(holds), "check") else if (!isTRUE(holds)) fail_check(users_call())
  }
  for (i in seq_len(...length())) check(...elt(i))
  if (!missing(exprs)) for (code in as.list(substitute(exprs))[-1]) check(eval(code, parent.frame()))
}

# Its answer is TRUE or a text, so the draws that do not give the pilot's are left.
traced_all_equal <- function(target, current, tolerance = sqrt(.Machine$double.eps), ...) {
  answer <- all.equal(plain(target), plain(current), tolerance = pinned(tolerance), ...)
  if (length(target) != length(current)) return(answer)
  if (any(c("scale", "countEQ") %in% names(list(...)))) leave_all("no rule")
  differs <- by_rules(as.vector(target) != as.vector(current))
  gap <- by_rules(sum(abs(as.vector(target) - as.vector(current)) * differs))
  size <- by_rules(sum(abs(as.vector(target)) * differs))
  count <- by_rules(sum(differs))
  pinned(by_rules(gap <= tolerance * either(size > tolerance * count, size, count)), "all.equal")
  answer
}

say_nothing <- function(...) invisible()

# Distributions ----------------------------------------------------------------------------------

DISTRIBUTIONS <- c(
  outer(c("d", "p", "q"), words("norm lnorm logis exp gamma weibull beta unif chisq"), paste0),
  outer(c("d", "p"), words("binom pois nbinom"), paste0),
  "pt"
)

# R's own code has by now turned rates into scales and the like.
traced_foreign_call <- function(.NAME, ...) {
  arguments <- list(...)
  is_rs_own <- inherits(.NAME, "NativeSymbolInfo") && identical(.NAME$dll[["name"]], "stats")
  name <- if (is_rs_own && has_complex(arguments)) .NAME$name else ""
  if (name == "Approx") return(traced_approx(...))
  if (name == "ApproxTest") return(NULL)
  if (!name %in% DISTRIBUTIONS) return(do.call(.Call, c(list(.NAME), pinned(arguments)), TRUE, parent.frame()))
  is_flag <- seq_along(arguments) > length(arguments) - if (startsWith(name, "d")) 1 else 2
  flags <- pinned(arguments[is_flag])
  numbers <- lapply(arguments[!is_flag], settled)
  value <- do.call(.Call, c(list(.NAME), lapply(numbers, pilot_of), flags))
  elementwise(paste(c(name, as.integer(unlist(flags))), collapse = " "), numbers, value)
}

of_two <- function(name, native) {
  when_traced(native, function(a, b) elementwise(name, list(a, b), native(pilot_of(a), pilot_of(b))))
}

INTERNALS <- list(
  assign = assign_noted,
  list2env = list2env_noted,
  as.vector = traced_as_vector,
  mean = traced_mean,
  rowSums = margin_rule(by_rows = TRUE, is_mean = FALSE),
  colSums = margin_rule(by_rows = FALSE, is_mean = FALSE),
  rowMeans = margin_rule(by_rows = TRUE, is_mean = TRUE),
  colMeans = margin_rule(by_rows = FALSE, is_mean = TRUE),
  atan2 = of_two("atan2", atan2),
  beta = of_two("beta", beta),
  lbeta = of_two("lbeta", lbeta)
)

# By package and name. A function is known by what it is, so an alias has the same rule.
RULES <- list(
  base = c(ARITHMETIC, CONTROL, ENVIRONMENTS, TYPES, list(
    `<<-` = assign_further_out,
    .Call = traced_foreign_call,
    ifelse = traced_ifelse,
    pmax = parallel_extreme("pmax", pmax),
    pmin = parallel_extreme("pmin", pmin),
    which = traced_which,
    which.max = place_of_extreme(which.max, ">"),
    which.min = place_of_extreme(which.min, "<"),
    sort.default = traced_sort,
    `%in%` = when_traced(`%in%`, traced_in),
    seq.int = when_traced(seq.int, traced_seq),
    seq.default = when_traced(seq.default, traced_seq),
    findInterval = when_traced(findInterval, traced_interval),
    `%*%` = traced_product,
    crossprod = cross_product(crossprod, is_left_turned = TRUE),
    tcrossprod = cross_product(tcrossprod, is_left_turned = FALSE),
    solve.default = when_traced(solve.default, traced_solve),
    all.equal.numeric = when_traced(all.equal.numeric, traced_all_equal),
    all.equal.default = when_traced(all.equal.default, function(target, current, ...) {
      if (is_number(target) && is_number(current)) traced_all_equal(target, current, ...) else leave_all("no rule")
    }),
    stop = traced_stop,
    stopifnot = traced_stopifnot,
    warning = function(...) warning("a warning"),
    message = function(...) message("a message"),
    tryCatch = function(expr, ..., finally = NULL) tryCatch(shielded(expr), ..., finally = finally),
    try = function(expr, ...) try(shielded(expr), silent = TRUE),
    withCallingHandlers = function(expr, ...) withCallingHandlers(shielded(expr), ...),
    suppressWarnings = function(expr, ...) suppressWarnings(shielded(expr), ...),
    cat = say_nothing,
    writeLines = say_nothing,
    print = function(x, ...) invisible(x)
  )),
  stats = list(integrate = traced_integrate, var = when_traced(stats::var, traced_variance)),
  dplyr = list(
    if_else = function(condition, true, false, missing = NA, ...) {
      if (anyNA(pilot_of(condition))) leave_all("nan")
      traced_ifelse(condition, true, false)
    },
    group_by = function(...) with_plain_keys(dplyr::group_by(...), function(x) attr(x, "groups")),
    left_join = join_rule("left_join"),
    inner_join = join_rule("inner_join")
  ),
  purrr = list(
    map_dbl = function(...) unlist(purrr::map(...)),
    map2_dbl = function(...) unlist(purrr::map2(...))
  ),
  expm = list(
    expm = when_traced(function(...) expm::expm(...), function(x, ...) blended("expm", list(x), expm::expm(Re(x), ...))),
    `%^%` = when_traced(function(x, k) expm::`%^%`(x, k), matrix_power)
  )
)
