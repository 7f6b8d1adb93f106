"""What a model's function may return, and how that is read."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Floats
from ..r_bridge.session import is_embedded

if TYPE_CHECKING:
    import pandas as pd

MAX_DECISIONS = 1000

_EXPECTED = "one net benefit for each decision, as a list, tuple, mapping or array"


@dataclass(frozen=True, kw_only=True)
class CostEffect:
    """Each decision's cost and effect. Its net benefit is `wtp * effect - cost`.

    Give both as mappings by the decisions' names, or as lists or arrays in the decisions' order.
    """

    costs: Any
    effects: Any


class OutcomeError(ValueError):
    """The function returned something other than one number for each decision."""


class AmbiguousShapeError(OutcomeError):
    """A square array does not show which of its axes holds the draws."""


@dataclass(frozen=True)
class Layout:
    """The outcomes of one draw: net benefits by decision, or effects and then costs."""

    decisions: tuple[str, ...]
    has_costs: bool

    @property
    def width(self) -> int:
        return len(self.decisions) * (1 + self.has_costs)

    def label(self, row: int) -> str:
        part, decision = divmod(row, len(self.decisions))
        kind = ("effect", "cost")[part] if self.has_costs else "net benefit"
        return f"the {kind} of {self.decisions[decision]!r}"

    def entries(self, returned: Any, draws: int | None) -> list[Any]:
        """Return the outcomes in this layout's order. `draws` is None for a single draw."""
        if isinstance(returned, CostEffect) != self.has_costs:
            raise OutcomeError("the function returns CostEffect for some draws but not for all")
        entries: list[Any] = []
        for part in _parts(returned):
            labels, values = _by_decision(part, draws)
            if len(values) != len(self.decisions) or (labels and {*labels} != {*self.decisions}):
                raise OutcomeError(
                    f"the function returned {labels or len(values)} where the "
                    f"{len(self.decisions)} decisions {list(self.decisions)} were expected"
                )
            entries += [values[labels.index(d)] for d in self.decisions] if labels else values
        return entries

    def read_batch(self, returned: Any, draws: int) -> Floats:
        outcomes = np.empty((self.width, draws))
        for row, entry in enumerate(self.entries(returned, draws)):
            values = self._numbers(entry, row)
            if values.size != 1 and values.shape not in ((draws,), (draws, 1), (1, draws)):
                raise OutcomeError(
                    f"{self.label(row)} has shape {values.shape} for a batch of {draws} draws: "
                    "it must have one value for each draw, or be a constant"
                )
            outcomes[row] = values.ravel()
        return outcomes

    def read_draw(self, returned: Any) -> list[float]:
        entries = self.entries(returned, None)
        for row, entry in enumerate(entries):
            if not isinstance(entry, float | int):
                values = self._numbers(entry, row)
                if values.size != 1:
                    raise OutcomeError(
                        f"{self.label(row)} has shape {values.shape} for a single draw: "
                        "it must be one number"
                    )
                entries[row] = values.item()
        return entries

    def _numbers(self, entry: Any, row: int) -> Floats:
        values = np.asarray(entry)
        if values.dtype == object and all(isinstance(v, numbers.Real) for v in values.flat):
            return values.astype(float)
        if values.dtype.kind not in "biuf":
            raise OutcomeError(f"{self.label(row)} must be a real number, not {entry!r}")
        return values


def outcome_table(layout: Layout, outcomes: Floats, index: Any = None) -> pd.DataFrame:
    """Return a row for each draw, and a column for each decision: twice, if there are costs."""
    import pandas as pd

    labels: Any = list(layout.decisions)
    if layout.has_costs:
        labels = pd.MultiIndex.from_product([["effects", "costs"], labels])
        if is_embedded():  # R's data frames have one level of names
            labels = labels.map(".".join)
    return pd.DataFrame(outcomes.T, index=index, columns=labels)


def find_layout(returned: Any, draws: int | None, decisions: Sequence[str] | None) -> Layout:
    """Return the layout of a first result. `decisions` are the names that the user gave."""
    found = [_by_decision(part, draws) for part in _parts(returned)]
    count = len(found[0][1])
    if count < 2:
        raise OutcomeError(
            f"the function must return {_EXPECTED}, for at least two decisions, but it returned "
            f"{count}. For a single option, add 0 as the net benefit of doing nothing."
        )
    if count > MAX_DECISIONS:
        raise OutcomeError(f"a model may have {MAX_DECISIONS:,} decisions, not {count:,}")
    names = decisions or found[0][0] or found[-1][0] or [f"decision {d + 1}" for d in range(count)]
    return Layout(tuple(names), isinstance(returned, CostEffect))


def _parts(returned: Any) -> list[Any]:
    return [returned.effects, returned.costs] if isinstance(returned, CostEffect) else [returned]


def _by_decision(part: Any, draws: int | None) -> tuple[list[str] | None, list[Any]]:
    """Return the decisions' names, if the result has any, and their values."""
    if isinstance(part, list | tuple):
        return list(getattr(part, "_fields", ())) or None, list(part)
    if hasattr(part, "keys"):
        keys = list(part.keys())
        unnamed = not isinstance(part, dict) and keys == list(range(len(keys)))
        if unnamed and np.ndim(part) == 1:
            return _by_decision(np.asarray(part), draws)
        return None if unnamed else [str(key) for key in keys], [part[key] for key in keys]
    if part is None or isinstance(part, str | set):
        raise OutcomeError(f"the function must return {_EXPECTED}, not {part!r}")
    array = np.asarray(part)
    if array.dtype == object and array.ndim == 0 and hasattr(part, "__next__"):
        return None, list(part)
    if draws is None and array.size == max(array.shape, default=1):
        return None, list(array.ravel())
    if draws is not None and array.ndim < 2:
        return None, [array] if array.size == draws else list(array.ravel())
    if draws is not None and array.shape == (draws, draws):
        raise AmbiguousShapeError(f"the function returned an array of shape {array.shape}")
    if draws is not None and array.ndim == 2 and draws in array.shape:
        return None, list(array if array.shape[1] == draws else array.T)
    given = "a single draw" if draws is None else f"a batch of {draws} draws"
    raise OutcomeError(
        f"the function must return {_EXPECTED}, but for {given} it returned shape {array.shape}"
    )
