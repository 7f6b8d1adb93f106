"""Default tables for the published models as black boxes: calls, and the package's own time."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from timing import print_table, with_spread
from true_values import MODELS, errors_in_eps

import mlmcevppi as mv

SEEDS = range(5)


class BlackBox:
    """A model's function, which counts its calls and their time.

    It answers from the model's tape, as the real functions would make a table take a minute.
    """

    def __init__(self, model: mv.Model) -> None:
        self.engine, self.calls, self.seconds = model._engine(), 0, 0.0
        parts = {"correlation": model.correlation, "joint": model.joint}
        self.model = mv.Model(self.function, model.parameters, vectorized=False, **parts)

    def function(self, **values: float) -> Any:
        start, layout = time.perf_counter(), self.engine.layout
        draw = np.array([[values[name]] for name in self.engine.caller.function.names])
        outcomes = self.engine.evaluate(draw)[:, 0].tolist()
        half = len(layout.decisions)
        self.calls, self.seconds = self.calls + 1, self.seconds + time.perf_counter() - start
        return (
            mv.CostEffect(effects=outcomes[:half], costs=outcomes[half:])
            if layout.has_costs
            else outcomes
        )


def row(name: str) -> list[str]:
    model, wtp = MODELS[name].build(), MODELS[name].wtp
    calls, seconds, errors, converged = [], [], [], 0
    for seed in SEEDS:
        box, start = BlackBox(model), time.perf_counter()
        table = mv.evppi_table(box.model, wtp=wtp, seed=seed, threads=1, progress=False)
        seconds.append(time.perf_counter() - start - box.seconds)
        calls.append(box.calls)
        converged += table["converged"].all()
        errors.append(errors_in_eps(name, table.set_index("group")["evppi"]))
    return [
        name,
        f"{converged} of {len(SEEDS)}",
        with_spread(np.array(calls)),
        with_spread(np.array(seconds)),
        f"{np.sqrt(np.mean(np.square(errors))):.3f}",
    ]


def main() -> None:
    header = ["Model", "Converged", "Calls", "Own seconds", "True RMSE / eps"]
    print_table("A default table of a black box", header, map(row, MODELS))


if __name__ == "__main__":
    main()
