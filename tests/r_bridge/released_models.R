# The runs whose checkpoints, written by release c580303, are in released/: each is the EVPPI of x,
# with eps = 0.03 and seed = 1. Users hold such files: migrate them, and do not write them again.

source(file.path(mv$`__path__`, "voi.R"))

RELEASED <- list(
  vectorised = function() mv$Model(function(x, y) list(0, x + pmin(y, 4)), standard_pair),
  scalar = function() mv$Model(function(x, y) c(0, if (y > 1) x + 1 else x + y), standard_pair),
  untraced = function() mv$Model(function(x, y) c(0, x + order(c(y, 0))[1] - 1.5), standard_pair),
  voi = function() {
    par_fn <- function(n) data.frame(x = rnorm(n), y = rnorm(n))
    voi_model(function(x, y, cap) c(0, x + min(y, cap)), par_fn, mfargs = list(cap = 4))
  }
)
