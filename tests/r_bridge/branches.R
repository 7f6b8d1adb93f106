# Branches, exits and checks in a traced function.

source("agreement.R")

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
