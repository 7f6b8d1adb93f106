# Branches on traced conditions. Each arm is run from the same state, and the states are merged.
#
# A region is an arm, or the scope that `return`, `break` or `next` leaves: a call, a loop or one of
# its iterations. It is `alive` on the draws that are still in it. An exit that only some draws take
# is kept until its scope ends, and is merged then. `jump` abandons the way that is being traced.

MORE_ITERATIONS <- 16

new_region <- function(kind, env, alive = TRUE) {
  list2env(list(kind = kind, env = env, alive = alive, exits = list()))
}

is_conditional <- function(region) region$kind == "arm" || length(region$exits) > 0

innermost_conditional <- function() Find(is_conditional, tape$regions, right = TRUE)

alive_in <- function(regions) Reduce(both, lapply(regions, `[[`, "alive"), TRUE)

frame_of <- function(env) {
  Position(function(open) identical(open, env), sys.frames(), right = TRUE, nomatch = 0L)
}

# Returns the condition under which a frame runs. It goes by who called whom, not by the stack:
# a lazy argument may first be needed within a branch, but its value then serves the other too.
current_path <- function(frame = sys.nframe()) {
  regions <- Filter(is_conditional, tape$regions)
  if (!length(regions) || !frame) return(TRUE)
  parents <- sys.parents()
  callers <- frame
  while (parents[frame] > 0 && parents[frame] < frame) {
    callers <- c(callers, frame <- parents[frame])
  }
  callers <- sys.frames()[callers]
  alive_in(Filter(function(region) any(vapply(callers, identical, NA, region$env)), regions))
}

# Returns a list of the value of `code`, or NULL if no draw comes to its end.
run_in <- function(region, code) {
  region$depth <- sys.nframe()
  tape$regions <- c(tape$regions, region)
  has_ended <- FALSE
  on.exit(drop_region(region, has_ended))
  outcome <- callCC(function(jump) {
    region$jump <- jump
    # This handler comes before any of the user's that is further out.
    list(if (region$kind == "arm") withCallingHandlers(code, error = on_error) else code)
  })
  has_ended <- TRUE
  outcome
}

drop_region <- function(region, has_ended) {
  tape$regions <- Filter(function(open) !identical(open, region), tape$regions)
  if (!has_ended && is_conditional(region)) tape$spoilt <- "jump"
  # How many random numbers are drawn would then depend on the branch.
  if (!is.null(region$stream) && !identical(region$stream[[1]], random_state())) {
    tape$spoilt <- "random"
  }
}

abandon <- function() {
  region <- innermost_conditional()
  if (is.null(region)) give_up("check")
  region$jump(NULL)
}

as_condition <- function(x) {
  if (pilot_of(x) %in% NA && !is_traced(x) || length(x) != 1) if (plain(x)) NULL # R's own error
  as.vector(as_truth(x))
}

# `code` is the two arms' expressions.
fork <- function(condition, yes, no, env, code) {
  watch_branches()
  journal <- open_journal(env, assigned_in(as.call(c(quote(`{`), code))))
  on.exit(close_journal(journal))
  run_arm <- function(alive, arm) {
    region <- new_region("arm", env, alive)
    region$stream <- list(random_state())
    run_in(region, arm)
  }
  first <- run_arm(condition, yes)
  after_first <- current_states(journal)
  set_states(journal, noted_states(journal))
  second <- run_arm(negation(condition), no)
  if (is.null(first) && is.null(second)) abandon()
  if (is.null(first)) return(second[[1]])

  states <- noted_states(journal)
  states[seq_along(after_first)] <- after_first
  if (is.null(second)) {
    set_states(journal, states)
    return(first[[1]])
  }
  merge_states(journal, condition, states, current_states(journal))
  merged_value(condition, first[[1]], second[[1]], all(vapply(code, is_statement, NA)))
}

merged_value <- function(condition, yes, no, is_unused = FALSE) {
  value <- merged(condition, yes, no)
  if (!is.null(value)) return(value[[1]])
  if (is_unused || is.null(yes) || is.null(no) || is_unknown(yes) || is_unknown(no)) {
    return(unknown_value(either(condition, traced_is_null(yes), traced_is_null(no))))
  }
  if (pinned(condition, "unlike branches")) yes else no
}

# Stands for a value that is most likely thrown away. It is like neither side, so the check
# against the function sees any use of it but `is.null`.
unknown_value <- function(is_null) {
  structure(function() NULL, is_null = is_null, class = "mlmcevppi_unknown")
}

is_unknown <- function(x) inherits(x, "mlmcevppi_unknown")

traced_is_null <- function(x) if (is_unknown(x)) attr(x, "is_null") else is.null(x)

# Whether code is there for what it does, and not for its value.
is_statement <- function(code) {
  if (!is.call(code) || !is.name(code[[1]])) return(is.null(code))
  parts <- as.list(code)[-1]
  switch(as.character(code[[1]]),
    `{` = !length(parts) || is_statement(parts[[length(parts)]]),
    `if` = all(vapply(parts[-1], is_statement, NA)),
    `<-` = , `=` = , `<<-` = , `for` = , `while` = , `repeat` = , assign = , stop = , warning = ,
    message = , print = , cat = , `break` = , `next` = , return = TRUE,
    FALSE
  )
}

# `missing` would be misled by an arm that is itself an argument with a default.
traced_if <- function(condition, yes, no = NULL) {
  if (is.complex(condition) && is.complex(condition <- as_condition(condition))) {
    return(fork(condition, yes, no, parent.frame(), list(substitute(yes), substitute(no))))
  }
  if (condition) yes else no
}

traced_switch <- function(EXPR, ...) {
  arms <- as.list(substitute(list(...)))[-1]
  if (!is_traced(EXPR)) return(do.call(switch, c(list(plain(EXPR)), arms), envir = parent.frame()))
  position <- checked_positions(EXPR, length(arms))
  otherwise <- function(i, rest) call("if", RULES$base$`==`(position, i), arms[[i]], rest)
  code <- Reduce(otherwise, seq_along(arms)[-length(arms)], arms[[length(arms)]], right = TRUE)
  do.call(`(`, list(code), envir = parent.frame())
}

short_circuit <- function(native, stops_at) {
  function(x, y) {
    if (is.complex(x)) x <- as_condition(x)
    rest <- function() if (is.complex(y)) as_condition(y) else native(!stops_at, y)
    if (is.complex(x)) {
      goes_on <- if (stops_at) negation(x) else x
      return(fork(goes_on, known(rest()), stops_at, parent.frame(), list(substitute(y), TRUE)))
    }
    if (identical(native(x, !stops_at), stops_at)) return(stops_at)
    if (!is.complex(y)) native(x, y) else if (is.na(x)) native(x, pinned(y)) else rest()
  }
}

known <- function(truth) if (is.logical(truth) && anyNA(truth)) leave_all("nan") else truth

# Exits ------------------------------------------------------------------------------------------

take_exit <- function(scope, value = NULL) {
  force(scope)
  place <- Position(function(region) identical(region, scope), tape$regions)
  taken <- alive_in(tape$regions[-seq_len(place)])
  exit <- list(taken = both(scope$alive, taken), value = value)
  exit$journal <- open_journal(scope$env, if (is.complex(taken)) scope$assigned())
  scope$exits <- c(list(exit), scope$exits)
  scope$alive <- both(scope$alive, negation(taken))
  if (is.null(scope$stream)) scope$stream <- list(random_state())
  abandon()
}

# Merges a scope's exits, the latest first, with the `outcome` of the draws that took none.
join_exits <- function(scope, outcome) {
  for (exit in scope$exits) {
    journal <- exit$journal
    close_journal(journal)
    if (is.null(outcome)) {
      set_states(journal, noted_states(journal))
      outcome <- list(exit$value)
      next
    }
    merge_states(journal, exit$taken, noted_states(journal), current_states(journal))
    outcome <- list(merged_value(exit$taken, exit$value, outcome[[1]]))
  }
  outcome
}

traced_return <- function(value = NULL) {
  env <- parent.frame()
  force(value)
  if (!is.null(region <- innermost_conditional())) {
    frame <- frame_of(env)
    # Within `with` or `local`, it is `eval` that returns.
    if (is.primitive(sys.function(frame))) frame <- frame - 1L
    if (region$depth > frame) take_exit(call_region(env, frame), value)
  }
  do.call(return, list(enquote(value)), envir = env)
}

call_region <- function(env, frame) {
  depths <- vapply(tape$regions, `[[`, 0L, "depth")
  if (frame %in% depths) return(tape$regions[[match(frame, depths)]])
  region <- new_region("call", env)
  region$depth <- frame
  region$assigned <- function() NULL
  region$jump <- function(...) do.call(return, list(region), envir = env)
  tape$regions <- append(tape$regions, region, sum(depths < frame))

  is_returning <- function(value) {
    has_ended <- !identical(value, tape)
    drop_region(region, has_ended)
    if (has_ended) {
      region$value <- join_exits(region, if (!identical(value, region)) list(value))[[1]]
    }
    has_ended
  }
  # R lets a function's exit code replace its value.
  ending <- as.call(list(is_returning, as.call(list(returnValue, tape))))
  hook <- as.call(list(`if`, ending, as.call(list(return, as.call(list(get, "value", region))))))
  do.call(on.exit, list(hook, TRUE), envir = sys.frame(frame))
  region
}

loop_exit <- function(kind, native) {
  function() {
    env <- parent.frame()
    is_scope <- function(region) region$kind == kind && identical(region$env, env)
    scope <- Find(is_scope, tape$regions, right = TRUE)
    if (is.null(scope)) do.call(native, list(), envir = env) else take_exit(scope)
  }
}

run_scope <- function(kind, env, assigned, code) {
  scope <- new_region(kind, env)
  scope$assigned <- assigned
  outcome <- run_in(scope, code(scope))
  join_exits(scope, if (!is.null(outcome)) list(NULL))
}

# `advance` says whether there is another iteration. `whole` is the loop's code.
run_loop <- function(env, whole, body, advance) {
  delayedAssign("names", assigned_in(whole))
  assigned <- function() names
  run_scope("loop", env, assigned, function(loop) {
    while (advance(loop)) {
      run_scope(
        "iteration", env, assigned, function(iteration) do.call(`(`, list(body), envir = env)
      )
    }
  })
  NULL
}

traced_for <- function(variable, items, body) {
  env <- parent.frame()
  name <- as.character(substitute(variable))
  body <- substitute(body)
  if (is_selection(items)) items <- pinned(items)
  if (!any(c("break", "next") %in% all.names(body))) {
    return(do.call(`for`, list(as.name(name), enquote(items), body), envir = env))
  }
  items <- as.list(unclass(items))
  done <- 0
  run_loop(env, sys.call(), body, function(loop) {
    if ((done <<- done + 1) <= length(items)) assign(name, items[[done]], env)
    done <= length(items)
  })
}

# A loop with no bound is traced for twice as long as the pilot stays in it, and a little more.
run_unbounded <- function(env, whole, body) {
  spare <- MORE_ITERATIONS
  run_loop(env, whole, body, function(loop) {
    if (is.complex(loop$alive)) spare <<- spare + if (Re(current_path()) != 0) 1 else -1
    if (spare < 0) leave_all("long loop", whole)
    TRUE
  })
}

traced_while <- function(condition, body) {
  step <- call("if", substitute(condition), substitute(body), quote(break))
  run_unbounded(parent.frame(), sys.call(), step)
}

traced_repeat <- function(body) run_unbounded(parent.frame(), sys.call(), substitute(body))

# These are slow, and matter only once a branch has been taken.
watch_branches <- function() {
  if (!is.null(tape$has_forked)) return()
  tape$has_forked <- TRUE
  replace_in_base(list(
    return = traced_return, is.null = traced_is_null, `$<-` = assign_by_dollar, `[[<-` = set_element
  ))
}

CONTROL <- list(
  `if` = traced_if,
  switch = traced_switch,
  `&&` = short_circuit(`&&`, stops_at = FALSE),
  `||` = short_circuit(`||`, stops_at = TRUE),
  `for` = traced_for,
  `while` = traced_while,
  `repeat` = traced_repeat,
  `break` = loop_exit("loop", `break`),
  `next` = loop_exit("iteration", `next`)
)
