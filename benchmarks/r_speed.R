# A default table on a cohort model that is written in R: compiled, and left in R.
# With the R package installed, run it with: Rscript benchmarks/r_speed.R

library(mlmcevppi)
rounds <- 3

run_cohort <- function(p, hazard_ratio, drug_cost) with(p, {
  states <- c("well", "sick", "sicker", "dead")
  dies <- 1 - exp(-0.002 * c(1, hr_sick, hr_sicker))
  worsens <- 1 - (1 - p_worsen)^hazard_ratio
  moves <- matrix(0, 4, 4, dimnames = list(states, states))
  moves["well", 1:2] <- (1 - dies[1]) * c(1 - p_fall_ill, p_fall_ill)
  moves["sick", 1:3] <- (1 - dies[2]) * c(p_recover, (1 - p_recover) * c(1 - worsens, worsens))
  moves["sicker", "sicker"] <- 1 - dies[3]
  moves[, "dead"] <- c(dies, 1)
  if (any(moves < 0) || !isTRUE(all.equal(sum(moves), 4))) stop("the matrix is not valid")
  cohort <- matrix(0, 76, 4)
  cohort[1, 1] <- 1
  for (year in 1:75) cohort[year + 1, ] <- cohort[year, ] %*% moves
  time <- colSums(cohort / 1.03^(0:75))
  costs <- c(c_well, c_sick + drug_cost, c_sicker + drug_cost, 0)
  data.frame(Cost = sum(time * costs), QALY = sum(time * c(1, u_sick, u_sicker, 0)))
})
strategies <- function(p) {
  cbind(
    Strategy = c("usual", "drug"), rbind(run_cohort(p, 1, 0), run_cohort(p, p$hr_drug, p$price))
  )
}
parameters <- list(
  p_fall_ill = mv_beta(30, 170), p_recover = mv_beta(60, 60), p_worsen = mv_beta(84, 716),
  hr_sick = mv_lognormal(mean = 3, sd = 0.3), hr_sicker = mv_lognormal(mean = 10, sd = 1),
  hr_drug = mv_lognormal(mean = 0.6, sd = 0.06), price = mv_gamma(mean = 13000, sd = 1400),
  c_well = mv_gamma(mean = 2000, sd = 200), c_sick = mv_gamma(mean = 4000, sd = 300),
  c_sicker = mv_gamma(mean = 15000, sd = 1000), u_sick = mv_beta(130, 45),
  u_sicker = mv_beta(230, 230)
)

timed <- function(vectorized, ...) {
  seconds <- system.time({
    model <- mv_model(strategies, parameters, vectorized = vectorized)
    table <- mv_evppi_table(model, wtp = 70000, seed = 1, ...)
  })[["elapsed"]]
  c(seconds = seconds, evaluations = attr(table, "evaluations"))
}
ways <- list(
  "compiled, tracing included" = function() timed(NULL),
  "in R, emulated" = function() timed(FALSE),
  "in R, by the levels (a sample)" = function() {
    suppressWarnings(timed(FALSE, method = "mlqmc", max_evaluations = 4000))
  }
)

invisible(ways[[1]]()) # loads SciPy and pandas
# The ways take turns, so that a busy machine slows them alike.
found <- apply(replicate(rounds, sapply(ways, function(way) way())), 1:2, median)
each <- found["seconds", ] / found["evaluations", ]
print(data.frame(t(found), microseconds_each = round(1e6 * each, 1)))
cat("Compiled, an evaluation is", round(each[[3]] / each[[1]]), "times as fast, and the table")
cat("", round(found["seconds", 2] / found["seconds", 1]), "times as fast as the emulator's in R.\n")
