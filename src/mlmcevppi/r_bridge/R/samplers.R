# Calling the sampler of a Custom block.

sampler <- function(fn) {
  takes_given <- "given" %in% names(formals(fn))
  call <- function(n, seed, given, names) {
    draw <- function() {
      if (takes_given) fn(n, given = as_columns(from_crossing(given), names)) else fn(n)
    }
    packed <- function(values) {
      as_crossing(if (is_number(values)) values else rep(NaN, length(values)))
    }
    attempt <- function() {
      drawn <- with_seed(seed, draw())
      if (is.matrix(drawn) && !is.null(colnames(drawn))) drawn <- as.data.frame(drawn)
      if (!is.list(drawn)) return(list(table = packed(drawn)))
      list(columns = lapply(unname(drawn), packed), names = as.list(names(drawn)))
    }
    failing_softly(attempt())
  }
  c(describe(fn), call = call)
}
