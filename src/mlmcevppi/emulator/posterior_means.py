"""The emulator's mean given a study's data, under the model's own law."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Floats
from .._core.streams import random_tails, subkey
from ..compiler.graph import Graph
from ..studies.draws import WeightedDraws
from ..studies.study import Study
from .clouds import inner_nets
from .emulator import Emulator
from .integration import KnownLaw

_STRETCH = 2**13
_FIRST_INNER, _WORK_PER_INNER = 8, 200


class PosteriorMeans:
    """`emulator` has been averaged over every part of which the study tells nothing.

    One net of weighted draws chooses. Another judges: it holds the draw that made the data, so its
    mean is unbiased. A run's place in such a net is not known, so at the runs there is no judge,
    and the gap is bounded in two parts, between which the chooser is shared.
    """

    # Far out in the tails, where a cloud would crowd, a study may be undefined.
    may_crowd = False
    lent = 2 / 3

    def __init__(
        self, emulator: Emulator, known: KnownLaw, study: Study, poll: Callable[[], None]
    ) -> None:
        def outputs(graph: Graph, values: Mapping[str, Any]) -> list[Any]:
            return emulator.record(graph, {r: values[known.names[r]] for r in emulator.parameters})

        used = [known.names[row] for row in emulator.parameters]
        make = partial(WeightedDraws, study.proposal, study.plan, used, outputs)
        self._from_tails, self._from_values = make(), make(is_anchored=False)
        self._rows, self._poll = [known.rows[name] for name in study.names], poll
        self.dimensions, self.inner_draws = self._from_tails.outer, _FIRST_INNER

    @property
    def work(self) -> int:
        return self._from_tails.work(2 * self.inner_draws) + _WORK_PER_INNER * self.inner_draws

    def at_tails(self, tails: Floats, key: int) -> tuple[Floats, Floats]:
        carried, anchors, _ = self._from_tails.begin(tails)
        means = partial(self._means, self._from_tails, carried)
        return means(subkey(key, 0)), means(subkey(key, 1), anchors)

    def at_runs(self, inputs: Floats, key: int) -> Floats:
        """Return the chooser, given data that are simulated from each run."""
        draws, parts = self._from_values, []
        for start in range(0, inputs.shape[1], _STRETCH):
            values, own = inputs[self._rows, start : start + _STRETCH], subkey(key, start)
            noises = random_tails(subkey(own, 0), draws.outer * values.shape[1])
            carried = draws.begin(np.vstack([noises.reshape(draws.outer, -1), values]))[0]
            parts.append(self._means(draws, carried, subkey(own, 1)))
        return np.hstack(parts)

    def _means(
        self, draws: WeightedDraws, carried: Floats, key: int, anchors: Floats | None = None
    ) -> Floats:
        step, parts = max(_STRETCH // self.inner_draws, 1), []
        for start in range(0, carried.shape[1], step):
            self._poll()
            some = slice(start, start + step)
            starts = (
                {} if anchors is None else dict(zip(draws.anchored, anchors[:, some], strict=True))
            )
            count = carried[:, some].shape[1]
            nets = inner_nets(draws.inner, self.inner_draws, count, subkey(key, start), starts)
            weights, outputs = draws.finish(carried[:, some], nets, has_anchor=anchors is not None)
            parts.append(np.einsum("cni,ni->cn", outputs, weights))
        return np.hstack(parts)
