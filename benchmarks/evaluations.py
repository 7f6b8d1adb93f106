"""How many evaluations each estimator needs, joint draws included. No clock is involved."""

from __future__ import annotations

from typing import Any

import numpy as np
from cases import MEDICAL_GROUPS, WTP, medical_by_a_user
from known_models import MODELS
from timing import figure, print_table, with_spread

import mlmcevppi as mv

SEEDS = range(10)
# The paper's estimator takes up to a minute at these targets, and its cost varies little.
SLOW_SEEDS = range(1)
ADAPTIVE_MODELS = {"simple 1": 20, "simple 2": 10, "medical, x5 and x14": 4, "twin decisions": 20}


def counts(model: mv.Model, learned: list[str], seeds: range, **options: Any) -> np.ndarray:
    return np.array([mv.evppi(model, learned, seed=seed, **options).evaluations for seed in seeds])


def on_the_medical_model() -> None:
    model = medical_by_a_user()
    rows = [
        [", ".join(group), *(with_spread(counts(model, group, SEEDS, eps=e)) for e in (1, 0.1))]
        for group in MEDICAL_GROUPS
    ]
    header = ["Learned", "eps = 1", "eps = 0.1"]
    print_table("Evaluations by auto, on the medical model as a user's function", header, rows)


def against_the_papers_estimator() -> None:
    lors = ["lor_rec_cbt", "lor_rel_cbt", "lor_rec_drug", "lor_rel_drug"]
    payoffs = [f"{kind}_{state}" for kind in "qc" for state in ("rec", "rel", "none")]
    groups = {
        "depression": {
            "probabilities": ["p_rec", "p_rel", *lors],
            "costs and QALYs": payoffs,
            "CBT": lors[:2],
            "drug": lors[2:],
        },
        "chemotherapy": {
            "log_or": ["log_or"],
            "log_or, p_side": ["log_or", "p_side"],
            "utilities": ["u_well", "u_home", "u_hosp"],
        },
    }
    rows = []
    for name, of_model in groups.items():
        model = getattr(mv.examples, name)()
        options = {"wtp": WTP, "eps": mv.evpi(model, wtp=WTP, eps=0.5, seed=1).value / 1000}
        for label, learned in of_model.items():
            auto = counts(model, learned, SEEDS, **options)
            mlmc = counts(model, learned, SLOW_SEEDS, method="mlmc", **options).mean()
            rows.append([name, label, figure(np.median(auto)), with_spread(mlmc / auto)])
    header = ["Model", "Learned", "auto", "mlmc needs this many times more"]
    print_table("Evaluations at eps = 0.1% of EVPI", header, rows)


def adaptive_inner_draws() -> None:
    rows = []
    for name, tightening in ADAPTIVE_MODELS.items():
        case, row = MODELS[name], [name]
        for method, eps in (("mlmc", case.eps / tightening), ("auto", case.eps / tightening / 20)):
            plain, screened = (
                counts(case.model(), case.learned, SEEDS[:5], eps=eps, method=method, adaptive=a)
                for a in (False, True)
            )
            row += [f"{eps:.2g}", figure(screened.mean() / plain.mean())]
        rows.append(row)
    header = ["Model", "eps", "mlmc", "eps", "auto"]
    print_table("Evaluations with adaptive inner draws, over those without", header, rows)


def main() -> None:
    on_the_medical_model()
    against_the_papers_estimator()
    adaptive_inner_draws()


if __name__ == "__main__":
    main()
