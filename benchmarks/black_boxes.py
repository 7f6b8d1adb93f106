"""Default tables for the published models as black boxes: calls, and the package's own time."""

from __future__ import annotations

import argparse
import time
from typing import Any

import numpy as np
from published_models import sick_sicker, survival
from timing import print_table

import mlmcevppi as mv

# Each with its threshold, and the single parameters whose values are known without this package.
MODELS = {
    "medical": (mv.examples.bkoc, None, {"x5": 22.46, "x6": 611.802, "x7": 11.997, "x16": 460.542}),
    "depression": (mv.examples.depression, 20_000, {}),
    "chemotherapy": (mv.examples.chemotherapy, 20_000, {"log_or": 328.32}),
    "Sick-Sicker": (sick_sicker, 100_000, {"c_A": 4177.24}),
    "survival": (survival, None, {"hr_os": 49.26}),
}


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


def row(name: str, seeds: range) -> list[str]:
    build, wtp, known = MODELS[name]
    calls, seconds, errors, converged = [], [], [], 0
    for seed in seeds:
        box, start = BlackBox(build()), time.perf_counter()
        table = mv.evppi_table(box.model, wtp=wtp, seed=seed, progress=False)
        seconds.append(time.perf_counter() - start - box.seconds)
        calls.append(box.calls)
        converged += table["converged"].all()
        found = table.set_index("group")
        errors += [(found["evppi"][n] - v) / (0.005 * found["evpi"][n]) for n, v in known.items()]
    return [
        name,
        str(len(table)),
        f"{converged} of {len(seeds)}",
        f"{np.median(calls):,.0f} ({min(calls):,} to {max(calls):,})",
        f"{np.median(seconds):.1f} ({min(seconds):.1f} to {max(seconds):.1f})",
        f"{np.sqrt(np.mean(np.square(errors))):.2f}" if errors else "",
    ]


def main(seeds: range = range(20)) -> None:
    header = ["Model", "Groups", "Converged", "Calls", "Own seconds", "True RMSE / eps"]
    print_table(
        f"A default table over {len(seeds)} seeds", header, [row(name, seeds) for name in MODELS]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    main(range(parser.parse_args().seeds))
