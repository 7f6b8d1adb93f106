# Which rule stands in for which function.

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
      if (is_number(target) && is_number(current)) {
        traced_all_equal(target, current, ...)
      } else {
        leave_all("no rule")
      }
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
    expm = when_traced(
      function(...) expm::expm(...),
      function(x, ...) blended("expm", list(x), expm::expm(Re(x), ...))
    ),
    `%^%` = when_traced(function(x, k) expm::`%^%`(x, k), matrix_power)
  )
)
