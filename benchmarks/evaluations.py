"""Evaluations on the paper's model, and with adaptive inner draws. No clock is involved."""

from __future__ import annotations

from typing import Any

import numpy as np
from cases import MEDICAL_GROUPS, medical_by_a_user
from known_models import MODELS
from timing import figure, print_table, with_spread

import mlmcevppi as mv

SEEDS = range(10)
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
    adaptive_inner_draws()


if __name__ == "__main__":
    main()
