# Variables that a branch may change: noting them, putting them back, and merging two outcomes.
#
# A variable's state has its `value`, unless it is not set. It also has a `debt` if that value is
# wrong on some draws. Those are left to the function, but only if the variable is ever read.

# Returns the variables that code sets in its own frame.
assigned_in <- function(code) {
  if (!is.call(code) || identical(code[[1]], quote(`function`))) return(character())
  parts <- as.list(code)
  is_setting <- is.name(parts[[1]]) && as.character(parts[[1]]) %in% c("<-", "=", "for")
  inner <- unlist(lapply(parts[vapply(parts, is.call, NA)], assigned_in))
  unique(c(if (is_setting) target_name(parts[[2]]), inner))
}

target_name <- function(target) {
  while (is.call(target)) target <- target[[2]]
  as.character(target)
}

is_indebted <- function(env, name) {
  bindingIsActive(name, env) && !is.null(attr(activeBindingFunction(name, env), "state"))
}

state_of <- function(env, name) {
  if (!exists(name, env, inherits = FALSE)) return(list())
  if (is_indebted(env, name)) return(attr(activeBindingFunction(name, env), "state"))
  tryCatch(list(value = get(name, env)), error = function(missing_argument) list())
}

set_state <- function(env, name, state) {
  is_plain <- length(state) == 1 # a locked environment allows only this
  if (exists(name, env, inherits = FALSE) && (!is_plain || is_indebted(env, name))) {
    rm(list = name, envir = env)
  }
  if (is.null(state$debt)) {
    if (length(state)) assign(name, state$value, env)
    return()
  }
  read_or_set <- function(value) {
    if (nargs()) return(set_state(env, name, list(value = value)))
    leave_if(state$debt, "unlike branches", as.name(name), current_path(frame_of(env)))
    state$value
  }
  makeActiveBinding(name, structure(read_or_set, state = state), env)
}

# Journals: each holds the state that variables had when it was opened ----------------------------

# A frame's own assignments cannot be watched, so those that its code might make are noted at once.
open_journal <- function(env, names) {
  journal <- new.env()
  journal$entries <- lapply(names, function(name) {
    list(env = env, name = name, state = state_of(env, name), is_local = TRUE)
  })
  tape$journals <- c(tape$journals, journal)
  journal
}

close_journal <- function(journal) {
  tape$journals <- Filter(function(open) !identical(open, journal), tape$journals)
}

# Call this before a variable is set from outside its own frame.
note_change <- function(env, name) {
  is_it <- function(entry) entry$name == name && identical(entry$env, env)
  for (journal in tape$journals) {
    place <- Position(is_it, journal$entries, nomatch = length(journal$entries) + 1L)
    if (place > length(journal$entries)) {
      journal$entries[[place]] <- list(env = env, name = name, state = state_of(env, name))
    }
    journal$entries[[place]]$is_local <- FALSE
  }
}

noted_states <- function(journal) lapply(journal$entries, `[[`, "state")

current_states <- function(journal) {
  lapply(journal$entries, function(entry) state_of(entry$env, entry$name))
}

set_states <- function(journal, states) {
  entries <- journal$entries
  for (i in seq_along(states)) {
    if (!entries[[i]]$is_local) note_change(entries[[i]]$env, entries[[i]]$name)
    set_state(entries[[i]]$env, entries[[i]]$name, states[[i]])
  }
}

# Merging ----------------------------------------------------------------------------------------

# Returns a list of the value that is `yes` or `no` by the condition, or NULL if there is none.
merged <- function(condition, yes, no) {
  if (identical(yes, no)) return(list(yes))
  if (length(yes) != length(no)) return(NULL)
  shapes <- lapply(list(yes, no), function(x) {
    found <- attributes(x)
    found[order(as.character(names(found)))]
  })
  if (is_number(yes) && is_number(no) && !is.object(yes) && !is.object(no)) {
    # A constant often stands in for what has names, or is a matrix of one entry.
    shapes <- unique(shapes[lengths(shapes) > 0])
    if (length(shapes) > 1 && length(yes) > 1) return(NULL)
    return(list(`attributes<-`(either(condition, yes, no), if (length(shapes) == 1) shapes[[1]])))
  }
  if (!is.list(yes) || !is.list(no) || !identical(shapes[[1]], shapes[[2]])) return(NULL)
  parts <- Map(merged, list(condition), unclass(yes), unclass(no))
  if (all(lengths(parts))) list(`attributes<-`(lapply(parts, `[[`, 1L), attributes(yes)))
}

merged_state <- function(entry, condition, yes, no) {
  if (identical(yes, no)) return(yes)
  sides <- lapply(list(yes, no), function(state) if (length(state)) state else inherited(entry))
  debts <- lapply(sides, function(state) if (is.null(state$debt)) FALSE else state$debt)
  is_set <- lengths(sides) > 0
  value <- if (all(is_set)) merged(condition, sides[[1]]$value, sides[[2]]$value)
  if (is.null(value)) {
    kept <- if (all(is_set)) 2L - (Re(condition) != 0) else which(is_set)
    value <- list(sides[[kept]]$value)
    debts[[3L - kept]] <- TRUE
  }
  debt <- either(condition, debts[[1]], debts[[2]])
  c(list(value = value[[1]]), if (!isFALSE(debt)) list(debt = debt))
}

# Where a variable is not set, code sees the one of that name further out. A function is not meant.
inherited <- function(entry) {
  state <- state_of(owner_of(entry$name, parent.env(entry$env)), entry$name)
  if (is.function(state$value)) list() else state
}

owner_of <- function(name, env) {
  while (!identical(env, emptyenv()) && !exists(name, env, inherits = FALSE)) env <- parent.env(env)
  env
}

merge_states <- function(journal, condition, yes, no) {
  set_states(journal, Map(merged_state, journal$entries, list(condition), yes, no))
}

# Assignments that reach beyond the frame ---------------------------------------------------------

assign_further_out <- function(target, value) {
  env <- parent.frame()
  name <- target_name(substitute(target))
  force(value)
  owner <- owner_of(name, parent.env(env))
  # R would make the variable in the user's own workspace.
  if (identical(owner, emptyenv())) owner <- mirror_of(globalenv())
  note_change(owner, name)
  if (!is.call(substitute(target))) return(assign(name, value, owner))
  do.call(`<<-`, list(substitute(target), enquote(value)), envir = env)
}

assign_noted <- function(name, value, env, inherits) {
  if (inherits) env <- owner_of(name, env)
  if (identical(env, emptyenv())) env <- mirror_of(globalenv())
  note_change(env, name)
  assign(name, value, env)
}

list2env_noted <- function(values, env) {
  for (name in names(values)) note_change(env, name)
  list2env(values, env)
}

assign_by_dollar <- function(x, name, value) {
  name <- as.character(substitute(name))
  if (is.environment(x)) note_change(x, name)
  do.call(`$<-`, list(enquote(x), name, value = enquote(value)), envir = parent.frame())
}
