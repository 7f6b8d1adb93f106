"""`mlmcevppi demo`: the paper's medical model."""

from __future__ import annotations

from argparse import Namespace

from .. import examples
from ..analysis.verbs import evppi
from .messages import Exit

_PUBLISHED = {("x5", "x14"): 248, ("x5", "x6", "x14", "x15"): 841, ("x7", "x16"): 538}
_EPS, _SEED = 0.25, 1
_ROW = "{:<17} {:>7} {:>10} {:>6} {:>12} {:>8}"


def execute(given: Namespace) -> Exit:
    model = examples.bkoc()
    print("The medical model of Giles and Goda: two treatments, 19 uncertain parameters.\n")
    print(_ROW.format("learned", "EVPPI", "RMS error", "paper", "evaluations", "seconds"))
    for names, published in _PUBLISHED.items():
        result = evppi(model, names, eps=_EPS, seed=_SEED)
        row = _ROW.format(
            ", ".join(names),
            f"{result.value:.2f}",
            f"{result.rmse:.2f}",
            published,
            f"{result.evaluations:,}",
            f"{result.seconds:.2f}",
        )
        print(row, flush=True)
    print("\nThe paper's figures have sampling error of their own, of about 1.")
    return Exit.SUCCESS
