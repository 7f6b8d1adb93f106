"""Is a new drug worth its price, and what is worth learning first?"""

import mlmcevppi as mv


def net_benefit(p_cure, qaly_gain, cost):
    return {"usual care": 0.0, "new drug": 20_000 * p_cure * qaly_gain - cost}


model = mv.Model(
    net_benefit,
    {
        "p_cure": mv.beta(30, 70),
        "qaly_gain": mv.normal(0.5, 0.2),
        "cost": mv.gamma(mean=2800, sd=400),
    },
    correlation=[("p_cure", "qaly_gain", 0.3)],
)

if __name__ == "__main__":
    print(mv.evppi(model, "p_cure", seed=1))
    print()
    print(mv.evppi_table(model, seed=1)[["group", "evppi", "rmse", "evpi"]].round(1))
