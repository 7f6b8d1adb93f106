# The shapes in which R models take their parameters, and give their results.

draws <- list(x = c(-1, 0.5, 2), y = c(3, -2, 1))
model_of <- function(code, ...) {
  mv$Model(eval(call("function", as.pairlist(alist(x = , y = )), code)), standard_pair, ...)
}

# Each gives effects of 5 and x, and costs of 10 and y, for A and B.
COSTS_AND_EFFECTS <- expression(
  cbind(cost = c(A = 10, B = y), effect = c(5, x)),
  cbind(QALYs = c(A = 5, B = x), Costs = c(10, y)),
  rbind(total_cost = c(A = 10, B = y), total_qaly = c(5, x)),
  rbind(LYs = c(A = 9, B = 9), Effects = c(5, x), Costs = c(10, y)),
  data.frame(Cost = c(10, y), QALY = c(5, x), row.names = c("A", "B")),
  data.frame(Strategy = c("A", "B"), Cost = c(10, y), QALY = c(5, x), LY = 9, NMB = c(x, y)),
  data.frame(
    Status = "ND", Cost = c(10, y), Effect = c(5, x), Inc_Cost = c(NA, y), ICER = NA,
    Strategy = factor(c("A", "B"))
  ),
  data.frame(outcome = c("cost", "qaly"), A = c(10, 5), B = c(y, x)),
  list(cost = c(A = 10, B = y), qaly = c(B = x, A = 5), trace = diag(3)),
  list(v_tot_cost = list(A = 10, B = y), v_tot_qaly = list(A = 5, B = x), cost_drug = 1:2),
  list(totalCosts = c(cost_A = 10, cost_B = y), totalQALYs = c(qaly_A = 5, qaly_B = x)),
  list(A = c(cost = 10, qaly = 5), B = c(cost = y, qaly = x)),
  list(A = data.frame(cost = 10, qaly = 5), B = data.frame(cost = y, qaly = x)),
  c(cost_A = 10, cost_B = y, qaly_B = x, qaly_A = 5),
  unlist(list(A = c(cost = 10, effect = 5), B = c(cost = y, effect = x))),
  data.frame(cost.A = 10, cost.B = y, QALY.A = 5, QALY.B = x),
  cbind(C = c(A = 10, B = y), E = c(5, x)),
  rbind(expenditure = c(A = 10, B = y), health = c(5, x)),
  list(`Costs (GBP)` = c(A = 10, B = y), LY = 1:2, quality_adjusted_life_years = c(5, x)),
  list(cost = 1:2, qaly = 1:2, disc_cost = c(A = 10, B = y), QALY_discounted = c(5, x)),
  list(cost_per_patient = c(A = 10, B = y), qaly_per_patient = c(5, x), cost_per_qaly = 1),
  list(e = c(A = 5, B = x), c = c(10, y), ly = 1:2),
  data.frame(u_A = 5, u_B = x, c_A = 10, c_B = y, c_incr = y - 10, u_incr = x - 5, icer = 1),
  data.frame(
    strategy = c("A", "B"), outcome = rep(c("cost", "qaly"), each = 2), value = c(10, y, 5, x)
  ),
  c(CostA = 10, CostB = y, QALYA = 5, QALYB = x),
  c(TC.A = 10, TC.B = y, TE.A = 5, TE.B = x),
  cbind(costA = 10, costB = y, DALYs_averted_A = 5, DALYs_averted_B = x)
)

test("costs and effects are read by their labels, wherever those are", {
  expected <- cbind(effects.A = 5, effects.B = draws$x, costs.A = 10, costs.B = draws$y)
  for (code in COSTS_AND_EFFECTS) for (body in c(code, call("{", quote(order(x)), code))) {
    model <- model_of(body)
    if (identical(body, code)) expect_compiled(model)
    found <- outcomes_of(model, draws)
    if (ncol(found) != 4 ||
          !identical(found[, match(colnames(expected), colnames(found))], expected)) {
      stop(deparse(body), " was read as ", toString(colnames(found)))
    }
  }
})

test("costs and effects in columns give the known value", {
  inputs <- list(q = mv$normal(0.1, 0.05), cost = mv$normal(1800, 300))
  fn <- function(q, cost) cbind(cost = c(SoC = 1000, New = 1000 + cost), effect = c(5, 5 + q))
  expect_within_3_eps(
    mv$evppi(mv$Model(fn, inputs), "q", wtp = 2e4, seed = 1), value_of_normal(200, 1000)
  )
})

test("net benefits are read by strategy, and decisions keep their names", {
  forms <- expression(
    data.frame(Strategy = c("A", "B"), NMB = c(x, y)), list(nb = c(A = x, B = y), n = 3)
  )
  for (code in forms) {
    stopifnot(identical(outcomes_of(model_of(code), draws), cbind(A = draws$x, B = draws$y)))
  }
  named <- function(code, ...) unlist(model_of(code, ...)$decisions)
  stopifnot(named(quote(c(a = 0, b = x, c = y, d = 1, e = 2))) == letters[1:5])
  stopifnot(named(quote(c(usual = 0, low_cost = x))) == c("usual", "low_cost"))
  stopifnot(named(quote(c(NB_usual = 0, NB_new = x))) == c("NB_usual", "NB_new"))
  stopifnot(
    named(
      quote(rbind(e = c(low_cost = 0, high_cost = x), c = c(1, y)))
    ) == c("low_cost", "high_cost")
  )
  stopifnot(named(quote(c(AC = 0, TC = x, FEC = y))) == c("AC", "TC", "FEC"))
  stopifnot(named(quote(c(utility = 0, solar = x))) == c("utility", "solar"))
  stopifnot(
    named(quote(c(cost_NoTrt = 0, cost_D = 1, qaly_NoTrt = x, qaly_D = y))) == c("NoTrt", "D")
  )
  stopifnot(named(quote(c(costsoc = 0, costexp = 1, qalysoc = x, qalyexp = y))) == c("soc", "exp"))
  stopifnot(
    named(
      quote(list(low_cost = c(cost = 0, qaly = x), high_cost = c(qaly = y, cost = 1)))
    ) == c("low_cost", "high_cost")
  )
  both <- c("low_cost", "high_cost")
  stopifnot(named(quote(c(low_cost = x, high_cost = y)), decisions = both) == both)
})

test("labels that look like costs or effects are never taken for decisions", {
  refused <- function(code, pattern) expect_error(explanation(model_of(substitute(code))), pattern)
  refused(c(cost = x, qaly = y), "at least two decisions")
  refused(c(cost_A = x, cost_B = y), "'cost_A', 'cost_B', which look like costs or effects")
  refused(cbind(Cost = c(1, x), Deaths = c(2, y)), "'Cost', which look like")
  refused(c(inc_cost = x, inc_qaly = y), "look like costs or effects")
  refused(c(cost_A = c(x, 1) %*% 1:2, cost_B = y), "look like costs or effects")
  refused(c(delta_c = x, delta_e = y), "look like costs or effects")
  refused(c(usual = 0, new = x, ICER = y), "'ICER', which look like")
  refused(
    c(cost_A = 1, cost_B = x, deaths_A = 2, deaths_B = y), "'cost_A', 'cost_B', which look like"
  )
  refused(
    c(costs_A = 1, costs_B = x, qalys_A = 2, qalys_B = y, Dcosts_A = 1, Dcosts_B = x),
    "not plain which"
  )
  refused(list(cost = c(1, x), QALYs_lost = c(2, y)), "look like costs or effects")
  refused(list(costs_averted = c(1, x), qalys = c(2, y)), "look like costs or effects")
  refused(cbind(cost = c(1, x), DALY = c(2, y)), "DALYs, of which fewer are better")
  refused(cbind(cost_nhs = c(1, x), cost_society = 2, qaly = c(2, y)), "not plain which")
  refused(data.frame(Strategy = c("A", "B"), u = c(1, x), v = c(2, y)), "a row for each strategy")
})

test("the reading is stated, with a warning if it is a guess", {
  stopifnot(grepl(
    "Its effects are 'QALY'. Its costs are 'Cost'.", explanation(model_of(COSTS_AND_EFFECTS[[6]]))
  ))
  warned <- python_warnings(explanation(model_of(quote(rbind(A = c(1, x), B = c(2, y))))))
  stopifnot(
    grepl("read as in voi. Its effects are 'A'. Its costs are 'B'", warned), length(warned) == 1
  )
  for (code in expression(rbind(cost = c(1, x), cures = 2:3), rbind(cures = 2:3, costs = c(1, x)))) {
    warned <- python_warnings(explanation(model_of(code)))
    stopifnot(length(warned) == 1, grepl("Its effects are 'cures'. Its costs are 'cost", warned))
  }
  stopifnot(!length(python_warnings(explanation(model_of(quote(rbind(c(1, x), c(2, y))))))))
})

test("a function may take one list of all the parameters", {
  inputs <- list(gain = mv$normal(0, 2), weights = c(1, 3), u = list(mv$normal(0, 1), 4), n = 2)
  fn <- function(l_params, wtp = 10) with(l_params, c(0, wtp * gain + sum(weights * u) + n))
  model <- mv$Model(fn, inputs)
  expect_compiled(model)
  stopifnot(outcomes_of(model, list(gain = 1, `u[0]` = 2)) == c(0, 26))
  expect_error(
    explanation(mv$Model(function(q) c(0, 2 * q), standard_pair)), "No parameter is named 'q'"
  )
  expect_error(mv$Model(function(q, y) 0, standard_pair), "takes 'q', which is not a parameter")
})
