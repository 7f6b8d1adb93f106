# The functions that compile, and why others do not.

source("agreement.R")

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
