"""The emulator less its conditional mean, which the multilevel sum subtracts from the model."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

from ..compiler.graph import Graph
from ..compiler.symbol import Symbol
from .averaging import Averages
from .emulator import Emulator
from .integration import KnownLaw


class Controls:
    """Gives each selection a control. A part whose means are not exact is left to the levels."""

    def __init__(self, emulator: Emulator, known: KnownLaw) -> None:
        self._known = known
        self._averages = Averages(emulator, known, emulator.coefficients[:1], math.inf)

    def of(self, learned: Collection[str]) -> Control:
        known, whole = self._known, self._averages.emulator
        inexact = [place for place, rows in enumerate(known.parts) if not known.is_exact(rows[0])]
        mean = self._averages.keeping([*inexact, *known.parts_with(learned)]).emulator
        return Control(whole + -mean, known.names)


class Control:
    def __init__(self, emulator: Emulator, names: tuple[str, ...]) -> None:
        self._emulator = emulator
        self.names = [names[row] for row in emulator.parameters]

    def record(self, graph: Graph, parameters: Mapping[str, Symbol]) -> list[Any]:
        symbols = map(parameters.__getitem__, self.names)
        return self._emulator.record(
            graph, dict(zip(self._emulator.parameters, symbols, strict=True))
        )
