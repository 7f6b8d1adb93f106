"""An R function as the sampler of a `Custom` block."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Floats
from . import session
from .crossing import packed, unpacked


class RSampler:
    """Calls `function(n)` or `function(n, given)`, with R's generator seeded from `rng`."""

    def __init__(self, function: Any) -> None:
        adapted = session.adapt(function, "sampler")
        arguments = adapted["arguments"]
        if arguments[:1] in ([], ["given"]) or {*adapted["required"]} - {arguments[0], "given"}:
            raise TypeError(
                "a sampler written in R must be function(n) or function(n, given), not "
                f"function({', '.join(arguments)}). It draws from R's own generator, which is "
                "seeded for it."
            )
        self.is_conditional = "given" in arguments
        self.call_in_r, self.reads = adapted["call"], adapted["reads"]

    def __call__(
        self, n: int, rng: np.random.Generator, given: Mapping[str, Floats] | None = None
    ) -> Any:
        values = packed(np.array([*(given or {}).values()]).T)
        reply = session.call(self.call_in_r, n, int(rng.integers(2**31)), values, list(given or ()))
        if "failure" in reply:
            raise RuntimeError(f"the R sampler failed: {reply['message']}")
        if "table" in reply:
            return unpacked(reply["table"])
        columns = list(map(unpacked, reply["columns"]))
        return dict(zip(reply["names"], columns, strict=True)) if reply["names"] else columns
