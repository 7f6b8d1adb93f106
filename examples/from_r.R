# A decision tree for depression, written in R. Run it with: Rscript examples/from_r.R
# The model is that of Fang and others, Medical Decision Making 42(2), 2022.

mv <- reticulate::import("mlmcevppi")

# Each argument is a vector of draws.
outcomes <- function(p_rec, p_rel, lor_rec_cbt, lor_rec_drug, lor_rel_cbt, lor_rel_drug,
                     q_rec, q_rel, q_none, c_rec, c_rel, c_none) {
  recovers <- plogis(qlogis(p_rec) + cbind(none = 0, cbt = lor_rec_cbt, drug = lor_rec_drug))
  relapses <- plogis(qlogis(p_rel) + cbind(none = 0, cbt = lor_rel_cbt, drug = lor_rel_drug))
  expected <- function(well, relapsed, ill) {
    recovers * ((1 - relapses) * well + relapses * relapsed) + (1 - recovers) * ill
  }
  prices <- rep(c(0, 300, 30), each = length(p_rec))
  list(effects = expected(q_rec, q_rel, q_none), costs = expected(c_rec, c_rel, c_none) + prices)
}

model <- mv$Model(
  outcomes,
  list(
    p_rec = mv$beta(6, 200), p_rel = mv$beta(2, 100),
    q_rec = mv$normal(26, 2), q_rel = mv$normal(23, 3), q_none = mv$normal(20, 4),
    c_rec = mv$normal(1000, 50), c_rel = mv$normal(2000, 100), c_none = mv$normal(2500, 125)
  ),
  joint = list(
    mv$MultivariateNormal(c("lor_rec_cbt", "lor_rec_drug"), c(0.99, 1.33),
                          matrix(c(0.22, 0.15, 0.15, 0.20), 2)),
    mv$MultivariateNormal(c("lor_rel_cbt", "lor_rel_drug"), c(-1.48, -0.40),
                          matrix(c(0.14, 0.05, 0.05, 0.11), 2))
  )
)

groups <- list(
  probabilities = grep("^(p|lor)_", unlist(model$names), value = TRUE),
  `costs and QALYs` = grep("^[cq]_", unlist(model$names), value = TRUE)
)
table <- mv$evppi_table(model, groups, wtp = 20000, eps = 3, seed = 1)
print(table[c("group", "evppi", "ci_low", "ci_high", "evpi")])
