"""Two treatments whose effects come from a network meta-analysis.

With a real posterior, replace the simulated one by `mv.read_draws("posterior.csv")`.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import mlmcevppi as mv

# A stand-in for MCMC output: log odds ratios of response, correlated by their shared comparator.
rng = np.random.default_rng(1)
posterior = pd.DataFrame(
    rng.multivariate_normal([0.5, 0.7], [[0.06, 0.03], [0.03, 0.09]], size=10_000),
    columns=["d[2]", "d[3]"],
)


def net_benefit(p_response, qaly_gain, **draws):  # **draws takes names such as d[2]
    def benefit(log_odds_ratio):
        return 20_000 * qaly_gain * expit(logit(p_response) + log_odds_ratio)

    return {
        "placebo": benefit(0),
        "drug A": benefit(draws["d[2]"]) - 700,
        "drug B": benefit(draws["d[3]"]) - 1100,
    }


others = {"p_response": mv.beta(30, 70), "qaly_gain": mv.gamma(mean=0.4, sd=0.1)}
model = mv.Model(net_benefit, others, joint=[mv.Empirical(posterior)])

if __name__ == "__main__":
    # Whole rows are resampled, which keeps the dependence between the columns.
    print(mv.evppi(model, ["d[2]", "d[3]"], seed=1))
    print()

    # Learning one column changes what is known of the other. A fitted copula approximates that.
    split = mv.Model(net_benefit, others, joint=[mv.Empirical(posterior, conditional="copula")])
    print(mv.evppi(split, "d[3]", seed=1))
