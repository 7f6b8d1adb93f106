"""What must be the same for saved statistics to belong to a run, the seed apart."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Floats
from ..distributions.joint_law import Law
from ..distributions.signature import signatures
from ..model.audit import agree, differing, strained_draws
from ..model.calls import tolerating_failures
from ..model.engine import Engine
from ..studies.study import Study
from . import migration
from .dependencies import Dependencies
from .packing import Arrays

_STRAINED_DRAWS = 32
_DIFFERENCES = {
    "parameters": "another model (its parameters differ)",
    "decisions": "another model (its decisions differ)",
    "engine": "another model (it ran on another engine)",
    "function": "another model (its function differs)",
    "distributions": "another model (its distributions or constants differ)",
    "studies": "another study, or other sizes of it",
    "selections": "another selection of parameters to learn",
    "wtp": "another willingness to pay",
}


class Identity:
    """Attributes:
    probes: The engine's few draws, and below them their outcomes.
    """

    def __init__(
        self,
        law: Law,
        engine: Engine,
        dependencies: Dependencies,
        selections: Sequence[Sequence[str]],
        wtp: Sequence[float],
        studies: Sequence[Study] = (),
    ) -> None:
        self.law, self.engine, self.dependencies = law, engine, dependencies
        dependencies.look()
        self.facts: dict[str, Any] = {
            "parameters": list(law.names),
            "decisions": list(engine.layout.decisions),
            "engine": engine.name,
            "function": engine.trace.digest() if engine.trace else "",
            "distributions": law.digest(),
            "studies": [study.facts() for study in studies],
            "selections": [list(selection) for selection in selections],
            "wtp": list(wtp),
        }
        self.probes = np.vstack([engine.probe_draws, engine.probe_outcomes])
        used = engine.trace.parameters if engine.trace else engine.caller.function.names
        self.signatures = signatures(law, used)
        is_obscure = dependencies.unknown and not engine.trace
        self.strained = self._strained_outcomes() if is_obscure and engine.repeats else None

    def _strained_outcomes(self) -> Floats:
        """Where what a function reads is not all known, its outcomes far out must stand in."""
        with tolerating_failures():
            names = self.engine.caller.function.names
            return self.engine.caller(strained_draws(self.law, names, _STRAINED_DRAWS))

    @cached_property
    def _signature(self) -> Floats:
        return np.hstack([np.zeros((2, 0)), *self.signatures.values()])

    def packed(self, *, was_mended: bool) -> tuple[dict[str, Any], Arrays]:
        arrays = {"probes": self.probes, "signature": self._signature[0]}
        arrays |= {} if self.strained is None else {"strained": self.strained}
        # Where a tape gives no number, the function itself is called.
        record = self.dependencies.record(with_function=was_mended or not self.engine.trace)
        return {"identity": self.facts, "dependencies": record}, arrays

    def mismatch(self, header: dict[str, Any], arrays: Arrays) -> str | None:
        """Say what a file is from, if not this run."""
        is_first, old, probes = header["version"] == 1, header["identity"], arrays["probes"]
        for name, value in self.facts.items():
            if old.get(name, []) != value and not (is_first and name in ("engine", "function")):
                return _DIFFERENCES[name]
        if not is_first and (changed := self._changed_distribution(arrays["signature"])):
            return f"another model ({changed})"
        if not is_first and (changed := self.dependencies.first_change(header["dependencies"])):
            return f"another model (there is a change in {changed})"
        rows = slice(None if self.engine.repeats else len(self.engine.probe_draws))
        is_same = probes.shape == self.probes.shape and agree(probes[rows], self.probes[rows])
        if is_first and probes.shape == self.probes.shape and not is_same:
            outcomes = probes[len(self.engine.probe_draws) :]
            is_same = migration.gave_these_probes(self.engine, old["engine"], outcomes)
        if is_same and self.strained is not None and "strained" in arrays:
            usual = self.engine.probe_outcomes
            is_same = not differing(arrays["strained"], self.strained, usual).any()
        if not is_same:
            return "another model (its draws or outcomes differ)"
        if is_first:
            return migration.function_mismatch(
                self.law, self.engine, old["engine"], old["function"]
            )
        return None

    def _changed_distribution(self, old: Floats) -> str | None:
        figures, tolerances = self._signature
        if old.shape != figures.shape:
            return "its distributions differ"
        differs = ~np.isclose(old, figures, rtol=0, atol=np.nan_to_num(tolerances), equal_nan=True)
        names = [name for name, own in self.signatures.items() for _ in own[0]]
        return f"the distribution of {names[differs.argmax()]} differs" if differs.any() else None
