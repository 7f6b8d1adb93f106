"""The published models as the benchmarks use them."""

from __future__ import annotations

from dataclasses import dataclass

import mlmcevppi as mv

WTP = 20_000
MEDICAL_GROUPS = [["x5", "x14"], ["x5", "x6", "x14", "x15"], ["x7", "x16"]]


@dataclass(frozen=True)
class Case:
    model: mv.Model
    learned: list[str]
    wtp: float | None
    value: float  # computed independently of this package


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
    return {
        "medical": Case(mv.examples.bkoc(), ["x5", "x14"], None, 247.912),
        "depression": Case(mv.examples.depression(), ["lor_rec_cbt", "lor_rel_cbt"], WTP, 6.44),
        "chemotherapy": Case(mv.examples.chemotherapy(), ["log_or"], WTP, 328.32),
    }
