# Calling a study's function, and tracing it. Its observations cross as numbers and a description.

observation <- function(kind, ...) {
  structure(list(kind = kind, figures = list(...)), class = "mv_observation")
}

# These have the arguments of Python's `mlmcevppi.data`, and stand in for them in a trace.
OBSERVATIONS <- list(
  binomial = function(n, p) observation("binomial", n, p),
  multinomial = function(n, probabilities) observation("multinomial", n, probabilities),
  poisson = function(mean) observation("poisson", mean),
  normal = function(mean, sd) observation("normal", mean, sd),
  survival = function(n, rate, follow_up) observation("survival", n, rate, follow_up)
)

observations_in <- function(value) {
  if (inherits(value, c("mv_observation", "python.builtin.object"))) return(list(value))
  if (!is.list(value)) {
    refuse(
      "the study must return what it observes, such as mv_data_binomial(n, p), or a list of ",
      "such, but it gave ", shape_of(value)
    )
  }
  do.call(c, unname(lapply(value, observations_in)))
}

# Returns the figures of all the observations as `outputs`, and the kind and shapes of each.
packed_observations <- function(found) {
  figures <- lapply(found, function(one) {
    if (one$kind == "custom") return(list())
    numbers <- lapply(one$figures, function(x) if (is.list(x)) unlist(x) else x)
    if (!all(vapply(numbers, is_number, NA))) refuse("data.", one$kind, " takes numbers")
    numbers
  })
  shapes <- function(numbers) {
    lapply(numbers, function(x) as.list(if (length(x) != 1) dim(as.array(x))))
  }
  list(
    outputs = c(numeric(), unlist(figures)), kinds = lapply(found, `[[`, "kind"),
    shapes = lapply(figures, shapes)
  )
}

bound_study <- function(fn, plan) {
  invoke <- binding(fn, plan)
  observed <- function(size, values, call = invoke) {
    values <- structure(c(list(size), as.list(values)), names = c(plan$size, unlist(plan$names)))
    observations_in(call(values))
  }
  soft <- function(call) function(...) failing_softly(call(...))
  # The data of a custom observation cross as one vector, and are given back in their first form.
  forms <- list()
  in_form <- function(size, place, data) {
    form <- forms[[paste(size, place)]]
    if (is.list(form)) utils::relist(data, form) else `attributes<-`(data, attributes(form))
  }
  likelihood <- function(size, place, values, call = invoke) {
    is_data <- seq_along(values) > length(plan$names)
    custom <- observed(size, values[!is_data], call)[[place]]
    custom$figures[[2]](in_form(size, place, values[is_data]))
  }

  list(
    observe = soft(function(size, values) {
      found <- observed(size, from_crossing(values))
      if (any(vapply(found, inherits, NA, "python.builtin.object"))) return(list(in_python = found))
      packed <- packed_observations(found)
      `[[<-`(packed, "outputs", as_crossing(packed$outputs))
    }),
    simulate = soft(function(size, place, values, seed) {
      data <- with_seed(seed, observed(size, from_crossing(values))[[place]]$figures[[1]]())
      if (!is_number(unlist(data))) {
        refuse("the simulator of mv_data_custom must return numbers, not ", shape_of(data))
      }
      if (is.null(forms[[paste(size, place)]])) forms[[paste(size, place)]] <<- data
      list(outputs = as_crossing(as.vector(unlist(data))))
    }),
    likelihood = soft(function(size, place, values) {
      list(outputs = as_crossing(sum(likelihood(size, place, from_crossing(values)))))
    }),
    trace = function(size, place, pilot, varying) {
      run <- function(values) {
        traced <- binding(fn, plan, twin)
        if (place) {
          list(outputs = likelihood(size, place, values, traced))
        } else {
          packed_observations(observed(size, values, traced))
        }
      }
      trace_function(run, from_crossing(pilot), varying)
    }
  )
}

study <- function(fn) c(describe(fn), bind = function(plan) bound_study(fn, plan))
