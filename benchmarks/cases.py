"""The published models as the benchmarks use them."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import published_models

import mlmcevppi as mv

WTP, SICK_SICKER_WTP = 20_000, 100_000
MEDICAL_GROUPS = [["x5", "x14"], ["x5", "x6", "x14", "x15"], ["x7", "x16"]]


@dataclass(frozen=True)
class Case:
    model: mv.Model
    learned: list[str]
    wtp: float | None
    evaluations: int  # that take some tenth of a second


def sampling(
    model: mv.Model,
    learned: list[str],
    level: int,
    evaluations: int,
    *,
    wtp: float | None = None,
    threads: int = 1,
) -> Callable[[], object]:
    arguments = (model, learned, level, evaluations >> level)
    return functools.partial(mv.sample_level, *arguments, wtp=wtp, seed=1, threads=threads)


def _net_benefit(  # noqa: ANN202
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19  # noqa: ANN001
):  # fmt: skip
    return [
        1e4 * (x5 * x6 * x7 + x8 * x9 * x10) - (x1 + x2 * x3 * x4),
        1e4 * (x14 * x15 * x16 + x17 * x18 * x19) - (x11 + x12 * x13 * x4),
    ]


def medical_by_a_user() -> mv.Model:
    """Return the medical model as a function to be traced, without the built-in kernel."""
    built_in = mv.examples.bkoc()
    return mv.Model(_net_benefit, built_in.parameters, correlation=built_in.correlation)


def published() -> dict[str, Case]:
    """Return each model with the parameters that the peers learn."""
    cbt = ["lor_rec_cbt", "lor_rel_cbt"]
    return {
        "medical": Case(mv.examples.bkoc(), ["x5", "x14"], None, 2**23),
        "depression": Case(mv.examples.depression(), cbt, WTP, 2**23),
        "chemotherapy": Case(mv.examples.chemotherapy(), ["log_or"], WTP, 2**21),
    }


def long_tapes() -> dict[str, Case]:
    sick_sicker = published_models.sick_sicker
    return {
        "Sick-Sicker": Case(sick_sicker(), ["c_A"], SICK_SICKER_WTP, 2**19),
        "with tunnels": Case(sick_sicker(tunnels=True), ["c_A"], SICK_SICKER_WTP, 2**17),
        "survival": Case(published_models.survival(), ["hr_os"], None, 2**17),
    }
