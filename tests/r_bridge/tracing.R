# Each function must compile, and give what R itself gives. `x` and `y` are normal, `p` is a
# probability, and `k` is 1, 2 or 3.

inputs <- list(
  x = mv$normal(0, 1), y = mv$normal(0.5, 1), p = mv$beta(2, 3),
  k = reticulate::import("scipy.stats")$randint(1L, 4L)
)
set.seed(1)
draws <- list(
  x = rnorm(150, 0, 1.3), y = rnorm(150, 0.5, 1.3), p = runif(150), k = sample(3, 150, TRUE) + 0
)

# Returns a model whose net benefits are 0, and then the numbers that the code gives.
function_of <- function(code, env) {
  own <- eval(call("function", as.pairlist(alist(x = , y = , p = , k = )), code), env)
  function(x, y, p, k) c(0, unlist(own(x, y, p, k), use.names = FALSE))
}

agrees <- function(code, tolerance = 1e-11, env = parent.frame()) {
  fn <- function_of(substitute(code), env)
  model <- mv$Model(fn, inputs)
  expect_compiled(model)
  expected <- t(do.call(mapply, c(fn, draws)))
  found <- from_tape(model, draws)
  is_taped <- !is.na(found[, 1])
  gaps <- abs(found - expected) / (1 + abs(expected))
  if (mean(is_taped) < 0.97 || !all(gaps[is_taped, ] < tolerance)) {
    stop(
      deparse(substitute(code))[1], ": ", sum(!is_taped), " left, and a gap of ",
      max(gaps[is_taped, ])
    )
  }
}

stays_in_r <- function(code, why, env = parent.frame()) {
  fn <- function_of(substitute(code), env)
  model <- mv$Model(fn, inputs, vectorized = NULL)
  python_warnings(said <- explanation(model))
  if (!grepl(why, said)) stop(deparse(substitute(code))[1], ": ", said)
  python_warnings(found <- outcomes_of(model, draws))
  stopifnot(all.equal(found, t(do.call(mapply, c(fn, draws))), check.attributes = FALSE))
}

test("operators", {
  agrees(c(
    x + y, x - 1, 2 * x, x / p, -x, +x, p^x, x^2, 2^x, p^0.5, x %% p, x %/% p, 5 %% y, x * 0
  ))
  agrees(c(
    x < y, x > 0, x <= y, x >= 1, k == 2, k != 2, !(x > 0), !k, x > 0 & y > 0, x > 0 | k - 1
  ))
  agrees(c(xor(x > 0, y > 0), (x > 0) + (y > 0), TRUE * x, c(x, 1) > 0, 1:4 * c(x, y), 2L * k))
})

test("mathematical functions", {
  agrees(c(abs(x), sign(x), sqrt(p), floor(x), ceiling(x), trunc(x), exp(x), expm1(x), log(p)))
  agrees(c(
    log1p(p), log2(p), log10(p), log(p, 3), log(p, base = 10), log(3, k + 1), sin(x), cos(x)
  ))
  agrees(c(tan(p), acos(p), asin(p), atan(x), cosh(x), sinh(x), tanh(x), acosh(1 + p), asinh(x)))
  agrees(c(
    atanh(p), gamma(p), lgamma(p), digamma(p), beta(p, 2), lbeta(k, p), atan2(x, y), factorial(k)
  ))
  agrees(c(round(x), round(x, 2), round(100 * x, digits = -1), round(c(x, 1.234), 1)))
})

test("summaries", {
  agrees({
    v <- c(a = x, b = y, c = 2)
    c(sum(v), sum(v, p, 1:3), prod(v), max(v), min(x, y, 0), range(v))
  })
  agrees({
    v <- c(x, y, 2)
    c(cumsum(v), cumprod(v), cummax(v), cummin(v), mean(v), var(v), sd(v))
  })
  agrees({
    v <- c(x, y, p)
    c(any(v > 1), all(v > 0), weighted.mean(v, 1:3), diff(v), rev(v), median(v))
  })
  agrees({
    v <- c(x, y, p)
    c(sort(v), sort(v, decreasing = TRUE), which.max(v), which.min(v), sum(v > 0))
  })
  agrees({
    v <- c(x, NA, suppressWarnings(sqrt(y)))
    c(sum(v, na.rm = TRUE), max(v, na.rm = TRUE), is.na(v), anyNA(v[-2]))
  })
  agrees(c(
    pmax(x, 0), pmin(c(x, y), 0.5, p), pmax(c(NA, x), y, na.rm = TRUE), pmax(diag(2), x)[2, 1]
  ))
  agrees(c(
    is.finite(1 / (k - 1)), is.infinite(1 / (k - 1)), is.nan((k - 1) / (k - 1)), k %in% c(1, 3)
  ))
})

test("matrices and arrays, with their names", {
  agrees({
    states <- c("well", "ill")
    m <- matrix(NA, 2, 2, dimnames = list(states, states))
    m["well", ] <- c(1 - p, p)
    m["ill", ] <- c(0, 1)
    cohort <- c(well = 1, ill = 0) %*% m %*% m
    c(
      cohort[, "ill"], rowSums(m)["well"], colSums(m), rowMeans(m), colMeans(t(m)), diag(m),
      m %*% c(x, y)
    )
  })
  agrees({
    a <- array(0, c(2, 2, 3))
    for (t in 1:3) a[, , t] <- diag(c(x, y)) + p * t
    c(
      apply(a, 3, sum), apply(a, c(1, 2), max), aperm(a)[3, , ], rowSums(a, dims = 2),
      sweep(a[, , 1], 2, c(x, p), "*")
    )
  })
  agrees({
    m <- cbind(c(x, y, 1), c(1, p, 2))
    c(
      crossprod(m), tcrossprod(m), crossprod(m[, 1], m), outer(c(x, y), 1:2),
      outer(1:2, c(x, y), "+"), c(x, 1) %o% c(y, 2)
    )
  })
  agrees({
    m <- matrix(c(9, x, p, 9), 2, byrow = TRUE)
    diag(m) <- diag(m) + y^2
    c(
      solve(m), solve(m, c(1, y)), prop.table(m^2, 1), kronecker(m, diag(2)), m[upper.tri(m)],
      scale(m, scale = FALSE)
    )
  })
})

test("loops and their kin", {
  agrees({ total <- 0; for (v in c(x, y)) for (t in 1:3) total <- total * p + v; total })
  agrees(c(sapply(1:2, function(t) x^t), vapply(c(x, y), exp, numeric(1)), sapply(c(x, y), "+", 1)))
  agrees(c(
    Map(`*`, 1:2, c(x, y)), mapply(max, c(x, y), 0), Reduce(`+`, list(x, y, p), accumulate = TRUE)
  ))
  agrees(c(
    do.call("sum", list(x, y)), do.call(rbind, lapply(1:2, function(t) c(x, t))),
    Vectorize(max)(c(x, y), 0)
  ))
  agrees(c(
    seq(x, y, length.out = 3), seq(x, by = p, length.out = 3), rep(c(x, y), each = 2),
    head(c(x, y), 1)
  ))
})

test("with, eval and local", {
  agrees(with(
    list(a = x, b = 2), { total <- a * b; with(as.list(c(d = total, n = 3)), sum(rep(d, n), 1:n)) }
  ))
  agrees(c(
    eval(quote(x * y)), eval(parse(text = "exp(x)")), local({ z <- x; z^2 }), get("sqrt")(p),
    base::exp(x)
  ))
  agrees({ list2env(list(z = x), environment()); switch("b", a = 0, b = z * 2) })
})

test("data frames", {
  agrees({
    frame <- data.frame(name = c("a", "b"), cost = c(x, 1), qaly = numeric(2))
    frame[2, c("cost", "qaly")] <- c(y, p)
    frame$net <- with(frame, 3 * qaly - cost)
    frame <- transform(frame, twice = 2 * net)
    c(
      frame$twice, colSums(frame[, -1]), frame[, 2:3] * p, sum(frame[, 2:3]),
      rbind(frame, frame)[3, "cost"], as.matrix(frame[2:3]) %*% 1:2
    )
  })
})

test("a traced number passes for a real one", {
  agrees(c(
    is.numeric(x), is.double(x), is.logical(x > 0), is.complex(x), class(x) == "numeric",
    mode(x) == "numeric"
  ))
  agrees(c(
    as.numeric(x > 0), as.integer(3 * x), as.logical(k - 1), as.vector(matrix(x)),
    as.numeric(list(x, 1)), isTRUE(x > 0)
  ))
  agrees({
    v <- c(cycles = 3, rate = x)
    m <- matrix(0, v["cycles"], 2)
    m[v["cycles"], 1] <- v["rate"]
    c(m, numeric(v[1]), seq_len(v[1]))
  })
})

test("branches", {
  agrees(if (x > 0) y else if (y > 0) p else 2)
  agrees({
    z <- c(a = 1, b = 2)
    if (x > 0 && y > 0) z["a"] <- p else if (x < -1 || k == 2) z <- z * y
    z
  })
  agrees({
    total <- 0
    for (t in 1:40) if (x > t / 20 - 1) total <- total + t else total <- total * p
    total
  })
  agrees(c(
    ifelse(x > 0, log(x), y), ifelse(c(x, y) > 0, c(p, 2), 0), ifelse(TRUE, x, y),
    if (k - 1) x else y
  ))
  agrees(c(switch(k, x, y, 2), switch(1 + (x > 0), p, y), switch("b", a = , b = x, stop("no"))))
  agrees(if (x > 0 && log(x) > -1) 1 else 2)
  agrees({ if (x > 0) { note <- "high"; part <- y } else note <- "low"; if (x > 0) part else 0 })
  agrees({
    found <- if (x > 0) list(a = x, b = c(1, y)) else list(a = 0, b = c(p, 2))
    found$a + found$b
  })
  agrees(with(list(z = 1), local({ if (x > 0) z <- y; z })))
})

test("early exits", {
  clamp <- function(v) { if (v < 0) return(0); if (v > 1) return(1); v^2 }
  agrees(c(clamp(x), clamp(y), (function() if (x > 0) return(y) else return(p))()))
  agrees(with(list(), { if (x > 0) return(y); p }))
  agrees({
    for (t in 1:6) { if (t * p > 2) break; if (x > t / 3) next; y <- y * 1.1 + t }
    c(y, t)
  })
  agrees({
    for (t in 1:4) {
      if (x > t / 2) next
      for (u in 1:3) { if (y > u) break; if (u * t * p > 4) return(u + t) }
    }
    -1
  })
  agrees({ for (t in 1:5) { if (x > 0.3 * t) break; if (t == 3) return(y) }; t })
  agrees({ t <- 0; left <- 1; while (t < 20 && left > 0.05) { left <- left * p; t <- t + 1 }; t })
  agrees({
    root <- 2
    repeat { step <- (root^2 - 1 - p) / 2 / root; root <- root - step; if (abs(step) < 1e-6) break }
    root
  })
  agrees({ if (x < 9) return(y); stop("too large") })
  # The lazy argument is first needed within an arm, and then serves the other.
  scaled <- function(v, is_high) if (is_high) 2 * v else 3 * v
  agrees(scaled(clamp(x), y > 0))
})

test("changes beyond the frame are merged, and never reach the workspace", {
  ledger <- new.env()
  ledger$total <- 0
  count <- 0
  add <- function(v) {
    if (v < 0) return()
    count <<- count + 1
    ledger$total <- ledger$total + v
    ledger[["last"]] <- v
  }
  agrees({
    count <<- 0
    assign("total", 0, ledger)
    ledger$last <- 0
    add(x)
    if (p > 0.5) add(y)
    c(count, ledger$total, ledger$last)
  })
  stopifnot(is.double(count), is.double(ledger$total))
  agrees({
    list2env(list(shared_rate = x), envir = .GlobalEnv)
    if (x > 9) never_made <<- 1
    shared_rate * 2
  })
  stopifnot(is.double(shared_rate), !exists("never_made"))
  rm(shared_rate, envir = globalenv())
  before <- list(.Random.seed, compiler::enableJIT(-1), ls(globalenv(), all.names = TRUE))
  agrees(if (x > 30) sqrt(x) else x)
  stopifnot(identical(
    before, list(.Random.seed, compiler::enableJIT(-1), ls(globalenv(), all.names = TRUE))
  ))
})

test("tables and masks", {
  rates <- data.frame(age = 1:3, q = c(0.1, 0.3, 0.8))
  curve <- approxfun(c(-1, 0, 2), c(3, 1, 2), rule = 2)
  agrees(c(
    rates$q[k], rates[k, "q"], c(a = x, b = y, c = 1)[[k]], diag(c(x, y, p))[k, ],
    rates$q[c(k, 4 - k)], c(x, y)[1 + (p > 0.5)]
  ))
  agrees({
    v <- c(x, y, p)
    v[v < 0] <- 0
    v[k] <- 5
    m <- diag(3)
    m[k, ] <- c(x, y, p)
    m[, 4 - k] <- 7
    c(v, m)
  })
  agrees({ a <- c(x, y, 1); b <- c(p, 0, y); a[a > b] <- b[a > b] / 2; a[which(a < -1)] <- -1; a })
  agrees({
    v <- c(x, y, 1)
    c(
      sum(v[v > 0]), mean(v[v > 0]), max(v[v > 0]^2), length(v[v > 0]), which(v > 0.5)[1],
      max(which(v > 0))
    )
  })
  agrees(c(
    curve(x), approx(1:3, c(x, y, p), 1 + 2 * p)$y, approx(0:2, c(1, 5, 2), 2 * p, "constant")$y,
    findInterval(c(x, k), c(-1, 1, 3))
  ))
  agrees(c(
    findInterval(k, 1:3, rightmost.closed = TRUE),
    findInterval(k, 1:3, left.open = TRUE, rightmost.closed = TRUE)
  ))
})

test("distributions", {
  agrees(
    c(
      pnorm(x), pnorm(x, y, 2, lower.tail = FALSE), pnorm(x, log.p = TRUE), dnorm(x, y),
      qnorm(p, x), stats::plogis(qlogis(p) + x)
    ),
    1e-9
  )
  agrees(
    c(
      pexp(0:2, p), dexp(x, 2), qexp(p, k), pweibull(0:2, k / 2, 1 + p), dweibull(p, 2, k),
      qweibull(p, k, 2, FALSE)
    ),
    1e-9
  )
  agrees(
    c(
      plnorm(0:2, x, 1 + p), dlnorm(p, x, log = TRUE), qlnorm(p, x), pgamma(x, k, rate = 2),
      dgamma(p, k, scale = 2), qgamma(p, k)
    ),
    1e-9
  )
  agrees(
    c(
      pbeta(p, k, 2), dbeta(p, 2, k), qbeta(p, k, 3), punif(x, -1, k), dunif(x, -1, k),
      qunif(p, 0, k), pchisq(p, k), pt(x, k)
    ),
    1e-9
  )
  agrees(
    c(
      dbinom(0:4, k, p), pbinom(-1:4, k, p), dpois(k, p), ppois(k, p, FALSE), dnbinom(k, 2, p),
      pnbinom(k, 2, p), dlogis(x, y)
    ),
    1e-9
  )
})

test("integrals, against their closed forms", {
  closed <- function(integral, truth) {
    model <- mv$Model(function_of(substitute(integral), parent.frame()), inputs)
    expect_compiled(model)
    gaps <- abs(from_tape(model, draws)[, 2] / eval(substitute(truth), draws) - 1)
    stopifnot(mean(is.na(gaps)) < 0.03, max(gaps, na.rm = TRUE) < 1e-6)
  }
  closed(integrate(function(t) exp(-p * t), 2, 50)$value, (exp(-2 * p) - exp(-50 * p)) / p)
  closed(
    integrate(pweibull, 0, Inf, shape = 0.6 + p, scale = 30 * k, lower.tail = FALSE)$value,
    30 * k * gamma(1 + 1 / (0.6 + p))
  )
  closed(integrate(dweibull, 0, 1 + p, shape = 0.5)$value, pweibull(1 + p, 0.5))
  closed(integrate(function(t) t^2 * dnorm(t, x), -Inf, Inf)$value, 1 + x^2)
  closed(integrate(dnorm, -Inf, y)$value, pnorm(y))
  agrees(x * integrate(sqrt, 0, 1)$value)
})

test("checks are made on every draw", {
  check <- function(m) {
    stopifnot(
      is.matrix(m), all(m >= 0), "rows must sum to 1" = isTRUE(all.equal(rowSums(m), c(1, 1)))
    )
    wrong <- arrayInd(which(m < 0 | m > 1), dim(m))
    if (nrow(wrong) != 0) stop("invalid: ", paste(m[wrong], collapse = ", "))
    if (round(sum(m), 8) != 2 || sum(rowSums(m)) != 2) warning("the sum is ", sum(m))
    message("checked ", format(m[1]))
  }
  suppressMessages(
    agrees({ m <- rbind(c(p, 1 - p), c(p / 3, 1 - p / 3)); check(m); m %*% c(x, y) })
  )
  checks <- expression(
    if (x > 4) stop("x is ", x), stopifnot(x <= 4), ifelse(x > 4, stop("x is"), 0),
    if (sqrt(4 - x) > 9) 1
  )
  for (code in checks) {
    model <- mv$Model(function_of(call("{", code, quote(y)), environment()), inputs)
    expect_compiled(model)
    expect_error(
      suppressWarnings(mv$evpi(model, seed = 1)),
      "failed at x = [45].*: (x is|x <= 4|missing value)"
    )
  }
})

test("a rare draw that the tape cannot do is given to R", {
  fn <- function_of(
    quote(
      if (x > 3.5) {
        order(c(y, 0))[1]
      } else {
        tryCatch(if (x < -3.5) stop("low") else y, error = function(e) 7)
      }
    ),
    environment()
  )
  model <- mv$Model(fn, inputs)
  expect_compiled(model)
  rare <- list(x = c(4, 4, -4, 0), y = c(1, -1, 1, 0.25), p = 0.5, k = 1)
  stopifnot(
    is.na(from_tape(model, rare)[, 1]) == c(TRUE, TRUE, TRUE, FALSE),
    outcomes_of(model, rare)[, 2] == c(2, 1, 7, 0.25)
  )
})

test("whatever is done on a rare branch, the result is R's", {
  when <- function(condition, code) if (condition) code
  counter <- function() { n <- 1; get <- function() n; if (is_rare) return(get); n <- 2; get }
  branches <- expression(
    { z <- if (!is_rare) 3; if (length(z)) y else 100 },
    { a <- 1; when(!is_rare, a <- 2); a },
    { environment(counter) <- environment(); counter()() },
    (function(a, b = 2 * a) { if (!is_rare) { a <- 3; b }; b })(y),
    { if (!is_rare) z <- 1; exists("z", inherits = FALSE) },
    sum(c(1, 2, 3)[if (is_rare) TRUE else 1]),
    { r <- if (is_rare) NA else y > 0; is.na(r) },
    suppressWarnings(sum(rep(y, 2 + is_rare))),
    tryCatch(c(1, 50)[1 + is_rare], error = function(error) 1),
    tryCatch({ if (is_rare) message("rare"); y }, message = function(message) 100),
    identical(names(which.max(c(a = is_rare, b = 0.5))), "a")
  )
  at <- list(x = c(0, 1.23455, 5.6, 9), y = 0.2, p = 0.5, k = 1)
  for (test in expression(x > 5.5, x > 8, abs(x - 1.23455) < 1e-7)) for (code in branches) {
    fn <- function_of(bquote({ is_rare <- .(test); y + .(code) }), environment())
    python_warnings(found <- outcomes_of(mv$Model(fn, inputs), at))
    if (!isTRUE(all.equal(unname(found), t(do.call(mapply, c(fn, at)))))) stop(deparse(code))
  }
})

test("generated programs of branches, loops and exits", {
  pick <- function(...) list(...)[[sample.int(...length(), 1)]]
  number <- function() {
    bquote(.(pick(quote(a), quote(b), quote(v[2]), quote(x), quote(y))) * .(runif(1)) - p)
  }
  statement <- function(depth, in_loop) {
    inner <- function(in_loop) as.call(c(quote(`{`), replicate(2, statement(depth - 1, in_loop))))
    test <- bquote(.(number()) > .(number()))
    switch(sample.int(if (depth) 7 else 4, 1),
      call("<-", pick(quote(a), quote(v[2])), number()),
      bquote(bump(.(number()))),
      call(
        "if", test, if (in_loop) pick(quote(break), quote(next)) else bquote(return(.(number())))
      ),
      bquote(if (.(test) && a > b) return(.(number()))),
      call("if", test, inner(in_loop)),
      call("if", test, inner(in_loop), inner(in_loop)),
      bquote(for (i in 1:3) .(inner(TRUE)))
    )
  }
  set.seed(2)
  for (program in 1:15) {
    start <- expression(
      a <- 1, b <- 0, v <- c(x, y), bump <- function(by) if (by > -0.5) b <<- b + by
    )
    code <- as.call(c(quote(`{`), start, replicate(3, statement(2, FALSE)), quote(a + b + v[2])))
    eval(bquote(agrees(.(code))))
  }
})

test("helpers are followed: closures, methods, lists of functions and byte code", {
  discounter <- (function(rate) function(v, t) v / (1 + rate)^t)(0.03)
  links <- list(logit = plogis, log = exp, own = compiler::cmpfun(function(v) v * v))
  value <- function(option, ...) UseMethod("value")
  value.drug <- function(option, ...) option$gain - NextMethod()
  value.default <- function(option, scale = 2, ...) scale * option$cost
  Ops.money <- function(e1, e2) {
    structure(list(sum = get(.Generic)(e1$sum, e2$sum)), class = "money")
  }
  money <- function(sum) structure(list(sum = sum), class = "money")
  agrees(c(
    discounter(x, 1:2), lapply(links, function(link) link(y)),
    value(structure(list(gain = x, cost = p), class = "drug")), (money(x) - money(y))$sum
  ))
  agrees({ set.seed(3); luck <- runif(20); mean(luck < p) })
})

test("other packages", needs = c("dplyr", "expm", "purrr"), {
  `%>%` <- dplyr::`%>%`
  agrees({
    rates <- rbind(c(-p, p, 0), c(0, -k, k), 0)
    c(expm::expm(rates * 2), expm::`%^%`(diag(3) + rates / 9, 5))
  })
  agrees({
    dplyr::tibble(arm = c("a", "b", "a"), cost = c(x, y, 1)) %>%
      dplyr::left_join(data.frame(arm = c("b", "a"), share = c(p, 1 - p)), by = "arm") %>%
      dplyr::mutate(cost = dplyr::if_else(cost > 0, cost * share, 0)) %>%
      dplyr::group_by(arm) %>%
      dplyr::summarise(total = sum(cost)) %>%
      dplyr::pull(total)
  })
  agrees(purrr::map_dbl(c(x, y), ~ max(.x, 0)))
  stays_in_r(nrow(dplyr::inner_join(data.frame(a = k), data.frame(a = 1), by = "a")), "inner_join")
  # Attaching Matrix puts S4 generics in front of base's functions.
  rowSums <- Matrix::rowSums
  agrees(rowSums(diag(c(x, y))))
})

test("objects that change in place are not touched", needs = "data.table", {
  settings <- list(table = data.table::data.table(a = 1:2))
  account <- methods::setRefClass("account", fields = "held", where = globalenv())$new(held = 0)
  fns <- list(
    function(x, y) { settings$table[, b := a * x]; c(y, sum(settings$table$b)) },
    function(x, y) { account$held <- x; c(y, 3 * account$held) }
  )
  for (fn in fns) {
    python_warnings(found <- outcomes_of(mv$Model(fn, standard_pair), list(x = 2, y = 1)))
    stopifnot(all.equal(c(found), c(1, 6)), is.double(settings$table$b), is.double(account$held))
  }
})

test("what does not compile runs in R, and the reason is given", {
  stays_in_r(sum(1:k), "passes a parameter to `:`.*1:k.*greatest length")
  stays_in_r(order(c(x, y)), "passes a parameter to `order`")
  stays_in_r(uniroot(function(z) z - p, c(-1, 2))$root, "`uniroot`.*Newton")
  stays_in_r(nchar(format(x)), "`format`")
  stays_in_r(if ((if (x > 0) "a" else "b") == "a") 1 else 2, "not numbers of one shape")
  stays_in_r(
    { if (x > 0) label <- "a" else label <- "b"; label == "a" }, "not numbers of one shape.*label"
  )
  stays_in_r(tryCatch(if (x > 0) stop("no") else 1, error = function(e) 2), "catches the error")
  stays_in_r(
    tryCatch(if (x > 0) warning("no") else 1, warning = function(w) 2), "by way of a handler"
  )
  stays_in_r({ set.seed(1); if (x > 3) runif(1); runif(1) * y }, "whether it draws random numbers")
  stays_in_r({ v <- c(x, y, 1); rev(v[v > 0])[1] + v[v > 0][[1]] }, "cannot be compiled")
  stays_in_r(
    x * (storage.mode(x) == "double") * is.numeric(unlist(rapply(list(x), abs, "numeric"))),
    "does not give the outcomes"
  )
  methods::setGeneric(
    "doubled", function(v) methods::standardGeneric("doubled"), where = globalenv()
  )
  methods::setMethod("doubled", "ANY", function(v) v * 2, where = globalenv())
  stays_in_r(doubled(x), "such as an S4 method")
})

test("a trace is kept until something that it read changes", {
  calls <- new.env()
  price <- 2
  cost_of <- function(v) if (v > 6) price * v else v
  model <- mv$Model(function(x) c(0, cost_of(x)), inputs["x"])
  at_7 <- function() outcomes_of(model, list(x = 7))[, 2]
  tape_now <- function() reticulate::py_id(model$`_engine`())
  stopifnot(at_7() == 14, identical(tape_now(), tape_now()))
  price <- 3
  stopifnot(at_7() == 21)
  cost_of <- function(v) if (v > 6) abs(v) else v
  stopifnot(at_7() == 7)
  abs <- function(v) 0
  stopifnot(at_7() == 0)
})
