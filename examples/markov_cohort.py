"""A drug that slows a chronic disease.

A three-state Markov model with invented figures. Run as a script, it saves two plots in the
current folder.
"""

import numpy as np

import mlmcevppi as mv

YEARS, DRUG_PRICE = 30, 1600


def costs_and_effects(onset, hazard_ratio, p_die_well, p_die_ill, u_well, u_ill, c_well, c_ill):
    arms = {"usual care": (onset, 0), "drug": (onset * hazard_ratio, DRUG_PRICE)}
    costs, effects = {}, {}
    for arm, (rate, price) in arms.items():
        p_ill = 1 - np.exp(-rate)
        transitions = [  # a year, from and to well, ill and dead
            [(1 - p_die_well) * (1 - p_ill), (1 - p_die_well) * p_ill, p_die_well],
            [0, 1 - p_die_ill, p_die_ill],
            [0, 0, 1],
        ]
        rewards = {"cost": [c_well + price, c_ill, 0], "qaly": [u_well, u_ill, 0]}
        totals = mv.markov(transitions, [1, 0, 0], rewards, YEARS, discount=0.035, half_cycle=True)
        costs[arm], effects[arm] = totals["cost"], totals["qaly"]
    return mv.CostEffect(costs=costs, effects=effects)


model = mv.Model(
    costs_and_effects,
    {
        "onset": mv.gamma(mean=0.1, sd=0.02),
        "hazard_ratio": mv.lognormal(ci=(0.7, 0.92)),
        "p_die_well": mv.beta(20, 980),
        "p_die_ill": mv.beta(15, 85),
        "u_well": mv.beta(mean=0.85, sd=0.04),
        "u_ill": mv.beta(mean=0.55, sd=0.1),
        "c_well": mv.gamma(mean=400, sd=80),
        "c_ill": mv.gamma(mean=4000, sd=1200),
    },
)
studies = {
    "trial": ["hazard_ratio"],
    "registry": ["onset", "p_die_well", "p_die_ill"],
    "utility survey": ["u_well", "u_ill"],
    "costing study": ["c_well", "c_ill"],
}

if __name__ == "__main__":
    table = mv.evppi_table(
        model,
        studies,
        wtp=range(0, 50_001, 2_500),
        population=mv.population(incidence=4000, horizon=10, discount=0.035),
        seed=1,
    )
    print(table[table.wtp == 20_000][["group", "evppi", "rmse", "population_evppi"]].round(1))
    mv.plot_evppi(table, wtp=20_000).figure.savefig("evppi.png")
    mv.plot_evppi_curves(table).figure.savefig("evppi_curves.png")
    print("Saved evppi.png and evppi_curves.png")
