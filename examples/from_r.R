# A decision tree for depression, written in R. Run it with: Rscript examples/from_r.R
# The model is that of Fang and others, Medical Decision Making 42(2), 2022.

library(mlmcevppi)

outcomes <- function(p_rec, p_rel, lor_rec_cbt, lor_rec_drug, lor_rel_cbt, lor_rel_drug,
                     q_rec, q_rel, q_none, c_rec, c_rel, c_none) {
  recovers <- plogis(qlogis(p_rec) + c(none = 0, cbt = lor_rec_cbt, drug = lor_rec_drug))
  relapses <- plogis(qlogis(p_rel) + c(none = 0, cbt = lor_rel_cbt, drug = lor_rel_drug))
  expected <- function(well, relapsed, ill) {
    recovers * ((1 - relapses) * well + relapses * relapsed) + (1 - recovers) * ill
  }
  prices <- c(0, 300, 30)
  list(effects = expected(q_rec, q_rel, q_none), costs = expected(c_rec, c_rel, c_none) + prices)
}

model <- mv_model(
  outcomes,
  list(
    p_rec = mv_beta(6, 200), p_rel = mv_beta(2, 100),
    q_rec = mv_normal(26, 2), q_rel = mv_normal(23, 3), q_none = mv_normal(20, 4),
    c_rec = mv_normal(1000, 50), c_rel = mv_normal(2000, 100), c_none = mv_normal(2500, 125)
  ),
  joint = list(
    mv_multivariate_normal(c("lor_rec_cbt", "lor_rec_drug"), c(0.99, 1.33),
                           matrix(c(0.22, 0.15, 0.15, 0.20), 2)),
    mv_multivariate_normal(c("lor_rel_cbt", "lor_rel_drug"), c(-1.48, -0.40),
                           matrix(c(0.14, 0.05, 0.05, 0.11), 2))
  )
)

names <- names(mv_sample(model, 1))
groups <- list(
  probabilities = grep("^(p|lor)_", names, value = TRUE),
  `costs and QALYs` = grep("^[cq]_", names, value = TRUE)
)
table <- mv_evppi_table(model, groups, wtp = 20000, eps = 3, seed = 1)
print(table[c("group", "evppi", "ci_low", "ci_high", "evpi")])
