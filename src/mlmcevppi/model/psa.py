"""A stored probabilistic sensitivity analysis: draws of the parameters, and what each gave."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Floats
from .._checks import distinct_names, listed, suggestion
from .._seeds import root_key
from ..distributions.agreement import check_agreement
from ..distributions.dependence import find_twins
from ..distributions.joint_law import NOISE, Law, group_label
from ..distributions.parameter_set import law_of
from ..distributions.vectors import find_vectors, is_array
from .derived_column import derived_column
from .engine import Engine
from .outcomes import Layout, outcome_table
from .psa_tables import LEAST_DRAWS, MAX_INPUTS, MAX_VALUES, checked_tables

if TYPE_CHECKING:
    import pandas as pd

_FEW_DRAWS = 500


class PSA:
    """Past runs of a model, from which EVPI, EVPPI and EVSI are estimated without it.

    Args:
        inputs: A DataFrame, or a mapping of names to arrays, with a row for each run.
        outcomes: Those runs' net benefits, with a column for each decision; or a `CostEffect` of
            two such tables; or what `Model.evaluate` returns.
        parameters, correlation, joint: The inputs' distributions, as for `Model`. They make the
            errors far smaller. They are tested against the draws, and a mismatch is refused.
        chance: The inputs that no study could reveal.
    """

    def __init__(
        self,
        inputs: Any,
        outcomes: Any,
        parameters: Mapping[str, Any] | None = None,
        *,
        correlation: Any = None,
        joint: Any = None,
        chance: Any = None,
    ) -> None:
        notes: list[str] = []
        columns, layout, rows, index = checked_tables(inputs, outcomes, notes)
        law = None
        if any(given is not None for given in (parameters, correlation, joint)):
            law = law_of(parameters, correlation, joint, chance)
            _check_against(law, columns)
        self._hold(columns, layout, rows, index, law, notes)
        if law is None and chance is not None and listed(chance):
            self._chance = self._named(chance, "chance")

    @classmethod
    def _of_model(cls, law: Law, engine: Engine, count: int, seed: int) -> PSA:
        width = len(law.uncertain) + engine.layout.width
        if not LEAST_DRAWS <= count <= MAX_VALUES // width or len(law.uncertain) > MAX_INPUTS:
            raise ValueError(
                f"a PSA may have {MAX_INPUTS:,} parameters, and for this model from {LEAST_DRAWS} "
                f"to {MAX_VALUES // width:,} draws, not {len(law.uncertain):,} and {count:,}"
            )
        draws = dict(
            zip(law.uncertain, law.sample(law.uncertain, count, root_key(seed)), strict=True)
        )
        taken = [draws[name] for name in engine.caller.function.names]
        rows = engine.evaluate(np.reshape(taken, (-1, count)))
        draws |= {
            n: np.full(count, c, dtype=float) for n, c in law.constants.items() if not is_array(c)
        }
        columns = {name: draws[name] for name in law.names if name in draws and name != NOISE}
        psa = cls.__new__(cls)
        psa._hold(columns, engine.layout, rows, range(count), law, [])
        return psa

    def _hold(
        self,
        columns: dict[str, Floats],
        layout: Layout,
        rows: Floats,
        index: Any,
        law: Law | None,
        notes: list[str],
    ) -> None:
        self._columns, self._layout, self._rows, self._index = columns, layout, rows, index
        self._law, self._chance = law, law.chance if law else ()
        described = law.names if law else ()
        extra = [name for name in columns if name not in described]
        constants = [name for name in extra if not np.ptp(columns[name])]
        self._constants = {*constants, *(law.constants if law else ())}
        varying = [n for n in (*described, *extra) if n in columns and n not in self._constants]
        if not varying:
            raise ValueError("none of the inputs varies, so there is nothing to learn")
        twins = find_twins([columns[name] for name in varying]) if extra else {}
        self._twins = {varying[a]: varying[b] for a, b in twins.items() if varying[a] in extra}
        # What each other column is a function of; None if that is not known.
        self._sources: dict[str, tuple[str, ...] | None] = {
            name: None for name in extra if law and name in varying and name not in self._twins
        }
        if constants:
            notes.append(
                f"These inputs never vary, so cannot be worth learning: {group_label(constants)}."
            )
        if unseen := [name for name in varying if not np.ptp(columns[name])]:
            notes.append(
                "These inputs could vary but never do in the draws, so whatever they would change "
                f"is missing from every result: {group_label(unseen)}."
            )
        if self._twins:
            pairs = [f"{name} with {other}" for name, other in self._twins.items()]
            notes.append(
                "These inputs are copies or rescalings, so to learn one is to learn both: "
                f"{group_label(pairs)}."
            )
        if len(self) < _FEW_DRAWS:
            notes.append(f"With only {len(self)} draws the error is large, and itself uncertain.")
        self._notes = tuple(notes)

    @property
    def inputs(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self._columns, index=self._index)

    @property
    def outcomes(self) -> pd.DataFrame:
        """A column for each decision: under `effects` and `costs`, if there are both."""
        return outcome_table(self._layout, self._rows.copy(), self._index)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._columns)

    @property
    def decisions(self) -> tuple[str, ...]:
        return self._layout.decisions

    @property
    def chance(self) -> tuple[str, ...]:
        """The inputs that no study could reveal."""
        return tuple(name for name in self._chance if name != NOISE)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was found in the tables. Every result repeats these."""
        return self._notes

    def __len__(self) -> int:
        return len(self._index)

    def __repr__(self) -> str:
        known = f"with{'out' * (self._law is None)} their distributions"
        sizes = f"{len(self):,} draws of {len(self._columns):,} inputs, {known}"
        return "\n".join(
            [
                f"<PSA: {sizes}; {len(self.decisions)} decisions>",
                *(f"Note: {n}" for n in self._notes),
            ]
        )

    def derive(self, /, **quantities: Any) -> PSA:
        """Return this PSA with more inputs, which may be learned.

        Each is a function of the inputs that its signature names, or else a column of values.
        """
        psa = copy.copy(self)
        for name, quantity in quantities.items():
            if name in psa._columns or name in find_vectors(psa._columns):
                raise ValueError(f"there is already an input named {name!r}: choose another name")
            values, taken = derived_column(name, quantity, psa._columns)
            sources = None if taken is None else psa._behind(taken)
            psa._columns, psa._sources = (
                psa._columns | {name: values},
                psa._sources | {name: sources},
            )
        return psa

    @property
    def _modelled(self) -> list[str]:
        """The inputs that the emulator is fitted on."""
        others = {*self._constants, *self._twins, *self._sources}
        return [name for name in self._columns if name not in others]

    def _behind(self, names: Any) -> tuple[str, ...] | None:
        """Return the modelled inputs on which these depend, or None if that is not known."""
        found: dict[str, None] = {}
        for name in (self._twins.get(name, name) for name in names if name not in self._constants):
            if (sources := self._sources.get(name, (name,))) is None:
                return None
            found |= dict.fromkeys(sources)
        return tuple(found)

    def _named(self, names: Any, what: str) -> tuple[str, ...]:
        vectors, found = find_vectors(self._columns), set[str]()
        for name in distinct_names(names, what):
            if name not in self._columns and name not in vectors:
                hint = suggestion(name, [*vectors, *self._columns])
                raise ValueError(f"unknown parameter {name!r}. {hint}")
            found.update(vectors[name].members if name in vectors else [name])
        return tuple(name for name in self._columns if name in found)

    def _is_learnable(self, name: str) -> bool:
        return {name, *(self._behind([name]) or ())}.isdisjoint(self._chance)

    def _select(self, names: Any) -> tuple[str, ...]:
        chosen = self._named(names, "the parameters to learn")
        if hidden := [name for name in chosen if not self._is_learnable(name)]:
            raise ValueError(
                f"cannot learn {hidden[0]!r}: it is left to chance, which no study could reveal"
            )
        return chosen

    def _smallest_groups(self) -> dict[str, tuple[str, ...]]:
        varying = (name for name in self._columns if name not in self._constants)
        return {name: (name,) for name in varying if self._is_learnable(name)}


def _check_against(law: Law, columns: dict[str, Floats]) -> None:
    if missing := [name for name in law.uncertain if name not in columns]:
        raise ValueError(
            f"{missing[0]!r} has a distribution, but the inputs have no column for it. "
            + suggestion(missing[0], columns)
        )
    for name, constant in law.constants.items():
        if name in columns and not _is_constant(columns[name], constant):
            low, high = columns[name].min(), columns[name].max()
            raise ValueError(
                f"{name!r} is given as the constant {constant}, but its draws run from "
                f"{low:.6g} to {high:.6g}"
            )
    if not law.uncertain:
        raise ValueError("the distributions given are all constants: leave them out")
    check_agreement(law, columns)


def _is_constant(column: Floats, constant: Any) -> bool:
    """The file may have rounded it."""
    roundings = (np.round(constant, places) for places in range(1, 16))
    return any(np.allclose(column, each, rtol=1e-6, atol=0) for each in (constant, *roundings))
