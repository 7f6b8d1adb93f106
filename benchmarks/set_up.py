"""What tracing a published model costs and gains, against calling its function."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import published_models
from timing import figure, interleaved, print_table, with_spread

import mlmcevppi as mv

ROUNDS, CALLS, DRAWS = 5, 16, 2**14


def row(build: Callable[[], mv.Model]) -> list[str]:
    model = build()
    uncompiled = mv.Model(model.function, model.parameters, joint=model.joint, vectorized=False)
    draws = model.sample(DRAWS, seed=1)
    seconds = interleaved(
        {
            "function": lambda: uncompiled.evaluate(draws[:CALLS]),
            "first": lambda: build().explain(),
            "again": model.explain,
            "tape": lambda: model.evaluate(draws),
        },
        ROUNDS,
    )
    call = seconds["function"] / CALLS
    return [
        build.__name__,
        figure(1e3 * np.median(call)),
        figure(np.median(seconds["first"])),
        with_spread(seconds["first"] / call),
        with_spread(seconds["first"] / seconds["again"]),
        with_spread(call / (seconds["tape"] / DRAWS)),
    ]


def main() -> None:
    header = ["Model", "A call, ms", "Set-up, s", "Set-up, in calls", "Set-up over reuse"]
    models = (published_models.sick_sicker, published_models.survival, published_models.colorectal)
    print_table("Tracing", [*header, "A call over the tape"], map(row, models))


if __name__ == "__main__":
    main()
