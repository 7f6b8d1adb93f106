"""A function that draws its own random numbers, run as if their seed were one more parameter."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..compiler.reachable import generators, random_states, state_of
from ..compiler.recording import Obstacle
from ..distributions.joint_law import NOISE, Law
from .audit import agree
from .calls import Function, Reading
from .engine import Engine
from .probing import Probe

_OBSTACLE = Obstacle(
    "it draws its own random numbers",
    "They count as chance, and only the emulator can take them. To use any other method, make "
    "each random input a parameter.",
)
_SHARED = (
    "the function draws its own random numbers, and the draws of a batch share them. Draw one for "
    "each, or pass vectorized=False if the function can take single numbers."
)
_GLOBAL_GENERATORS = 2
# Generators are shared by every thread.
_SEEDING = threading.RLock()


@dataclass(eq=False)
class Seeded:
    """Seeds the generators that a function is known to use, and puts them back afterwards.

    Without this, workers that were forked from one process would all draw the same noise.
    """

    call: Callable[..., Any]
    uses_globals: tuple[bool, ...]

    @cached_property
    def _generators(self) -> list[Any]:
        found = generators(self.call)
        used = [
            module for module, is_used in zip(found, self.uses_globals, strict=False) if is_used
        ]
        return used + found[_GLOBAL_GENERATORS:]

    def __getstate__(self) -> dict[str, Any]:
        return {"call": self.call, "uses_globals": self.uses_globals}

    def __call__(self, /, **values: Any) -> Any:
        noise = np.array(values.pop(NOISE), dtype=float, ndmin=1)[:1]
        if math.isnan(noise[0]) or not self._generators:
            return self.call(**values)
        with _SEEDING:
            states = [state_of(generator) for generator in self._generators]
            try:
                for place, generator in enumerate(self._generators):
                    _seed(generator, [*noise.view(np.uint32).tolist(), place])
                return self.call(**values)
            finally:
                for generator, state in zip(self._generators, states, strict=True):
                    _restore(generator, state)


def _seed(generator: Any, words: list[int]) -> None:
    if isinstance(generator, np.random.Generator):
        _restore(generator, type(generator.bit_generator)(words).state)
    else:
        generator.seed(str(words) if hasattr(generator, "getstate") else words)


def _restore(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    else:
        (generator.setstate if hasattr(generator, "setstate") else generator.set_state)(state)


def noisy_engine(
    function: Function, law: Law, decisions: tuple[str, ...] | None, vectorized: bool | None
) -> Engine:
    """Call it one draw at a time if that can be done, as a batch might share one random number."""
    seeded = Seeded(function.call, ())
    arguments = replace(function.arguments, names=(*function.names, NOISE))
    probe = Probe(replace(function, call=seeded, arguments=arguments), law.with_noise(), decisions)
    before = random_states(function.call)
    if vectorized is False:
        caller = probe.caller(Reading.FLOATS_ONLY)
    else:
        caller = (None if vectorized else probe.attempt_singly()) or probe.caller(Reading.BATCHES)
    probe.call(caller, probe.draws)
    after = random_states(function.call)
    seeded.uses_globals = tuple(before[i] != after[i] for i in range(_GLOBAL_GENERATORS))
    vars(seeded).pop("_generators")

    outcomes, again = (probe.call(caller, probe.draws) for _ in range(2))
    is_batched = caller.reading is Reading.BATCHES
    if is_batched and not probe.depends_on_position(caller):
        reseeded = np.vstack([probe.draws[:-1], -probe.draws[-1:]])
        if not agree(outcomes, probe.call(caller, reseeded)):
            raise ValueError(_SHARED)
    checks = (probe.draws, outcomes, probe.evaluations)
    name: Any = "numpy" if is_batched else "python"
    return Engine(name, caller, None, _OBSTACLE, *checks, repeats=agree(outcomes, again))
