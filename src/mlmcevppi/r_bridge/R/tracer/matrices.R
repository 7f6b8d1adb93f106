# Rules for products of matrices, and for their margins.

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
      if (is_mean) {
        count <- margin_rule(FALSE, FALSE)(negation(TYPES$is.na(runs)), count, ncol(runs), FALSE)
      }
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
