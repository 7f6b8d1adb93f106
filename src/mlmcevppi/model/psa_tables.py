"""Checks the tables of a stored PSA, and brings their rows and columns into line."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Floats
from .outcomes import MAX_DECISIONS, CostEffect, Layout

if TYPE_CHECKING:
    import pandas as pd

LEAST_DRAWS = 50
MAX_INPUTS, MAX_VALUES = 2000, 5 * 10**7

_COSTS = re.compile(r"cost", re.IGNORECASE)
_INCREMENT = re.compile(r"inc|diff|delta|\N{GREEK CAPITAL LETTER DELTA}", re.IGNORECASE)
_ROWS_COMPARED = 8
_EFFECTS = re.compile(r"qaly|daly|effect", re.IGNORECASE)


def checked_tables(
    inputs: Any, outcomes: Any, notes: list[str]
) -> tuple[dict[str, Floats], Layout, Floats, Any]:
    """Return the inputs by name, the outcomes' layout and rows, and the draws' labels."""
    given = {"inputs": inputs, **_parts(outcomes)}
    frames = {what: _frame(table, what) for what, table in given.items()}
    _check_size(frames)
    index = frames["inputs"].index
    tables = {what: _columns(_in_order(f, index), what, notes) for what, f in frames.items()}
    columns = tables.pop("inputs")
    if not columns:
        raise ValueError("the inputs have no columns: give one for each parameter")
    decisions, rows = _paired(tables)
    return columns, Layout(tuple(decisions), len(tables) == 2), np.array(rows), index


def _parts(outcomes: Any) -> dict[str, Any]:
    if isinstance(outcomes, CostEffect):
        return {"effects": outcomes.effects, "costs": outcomes.costs}
    labels = list(outcomes.keys()) if hasattr(outcomes, "keys") else []
    if {label[0] if isinstance(label, tuple) else label for label in labels} == {
        "costs",
        "effects",
    }:
        return {part: outcomes[part] for part in ("effects", "costs")}
    split = [str(label).partition(".") for label in labels]
    if {part for part, _, _ in split} == {"costs", "effects"}:  # as R holds `Model.evaluate`'s
        return {
            part: {name: outcomes[f"{own}.{name}"] for own, _, name in split if own == part}
            for part in ("effects", "costs")
        }
    costs, effects = (
        [n for n in map(str, labels) if kind.search(n)] for kind in (_COSTS, _EFFECTS)
    )
    if costs and effects and costs != effects:
        raise ValueError(
            f"the outcomes {costs[0]!r} and {effects[0]!r} look like a cost and an effect, not "
            "like decisions' net benefits. Give CostEffect(costs=..., effects=...), or rename them."
        )
    return {"net benefits": outcomes}


def _frame(table: Any, what: str) -> pd.DataFrame:
    import pandas as pd

    if isinstance(table, pd.DataFrame | pd.Series):
        return pd.DataFrame(table)
    if hasattr(table, "keys"):
        lengths = {name: np.size(table[name]) for name in table.keys()}  # noqa: SIM118
        if len(set(lengths.values())) > 1:
            short, long = (pick(lengths, key=lengths.__getitem__) for pick in (min, max))
            raise ValueError(
                f"in the {what}, {short!r} has {lengths[short]:,} draws and {long!r} has "
                f"{lengths[long]:,}: every column needs one for each run"
            )
        return pd.DataFrame({name: np.ravel(table[name]) for name in lengths})
    if what == "inputs" or np.ndim(table) != 2:
        kind = f"a DataFrame{' or a matrix' * (what != 'inputs')} with a row for each draw"
        hint = " read_psa reads files." * isinstance(table, str | os.PathLike)
        raise TypeError(f"the {what} must be {kind}, not {type(table).__name__}.{hint}")
    return pd.DataFrame(table)


def _check_size(frames: dict[str, pd.DataFrame]) -> None:
    count, width = frames["inputs"].shape
    for what, frame in frames.items():
        if len(frame) != count:
            raise ValueError(
                f"the inputs have {count:,} rows and the {what} have {len(frame):,}: each needs "
                "one row for each run, in the same order"
            )
        if frame.shape[1] > (most := MAX_INPUTS if what == "inputs" else MAX_DECISIONS):
            raise ValueError(f"the {what} may have {most:,} columns, not {frame.shape[1]:,}")
    if count < LEAST_DRAWS:
        raise ValueError(
            f"a PSA needs at least {LEAST_DRAWS} draws, and should have 1,000 or more, not {count}"
        )
    if (size := sum(frame.size for frame in frames.values())) > MAX_VALUES:
        raise ValueError(
            f"a PSA may hold {MAX_VALUES:,} values, not {size:,}: with these {width:,} inputs, "
            f"keep the first {MAX_VALUES * count // size:,} draws"
        )


def _in_order(frame: pd.DataFrame, index: Any) -> pd.DataFrame:
    """A table that has been sorted or shuffled still says which run each row is from."""
    is_reordered = not frame.index.equals(index) and index.is_unique and frame.index.is_unique
    return frame.loc[index] if is_reordered and index.isin(frame.index).all() else frame


def _columns(frame: pd.DataFrame, what: str, notes: list[str]) -> dict[str, Floats]:
    names = [str(name) for name in frame.columns]
    if what != "inputs" and names == [str(place) for place in range(len(names))]:
        names = [f"decision {place + 1}" for place in range(len(names))]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"the {what} have two columns named {repeated[0]!r}: rename or drop one")
    columns = {}
    for name, (_, column) in zip(names, frame.items(), strict=True):
        values = numbers_of(column, f"{name!r} in the {what}")
        if values[0] in (0, 1) and (np.diff(values) == 1).all():
            notes.append(
                f"The column {name!r} of the {what} only counts the rows, so it is left out."
            )
        else:
            columns[name] = values
    return columns


def numbers_of(column: Any, what: str) -> Floats:
    """Return a copy of a column, all of which is finite numbers."""
    import pandas as pd

    series = pd.Series(column)
    if series.dtype.kind in "mMc":
        raise TypeError(f"{what} must be real numbers, not {series.dtype}")
    values = pd.to_numeric(series, errors="coerce").to_numpy(
        dtype=float, na_value=np.nan, copy=True
    )
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        cell = series.iloc[bad[0]]
        fault = "missing" if pd.isna(cell) else repr(cell) if isinstance(cell, str) else cell
        more = f", and no number in {bad.size - 1:,} more" * (bad.size > 1)
        raise ValueError(
            f"{what} is {fault} in row {bad[0] + 1:,}{more}. "
            "Every cell must be a finite number. Dropping failed runs would bias the result, so "
            "find out why they failed."
        )
    values.flags.writeable = False
    return np.asarray(values)


def _paired(tables: dict[str, dict[str, Floats]]) -> tuple[list[str], list[Floats]]:
    """Costs and effects are matched by name where they can be, and otherwise by place."""
    for what, table in tables.items():
        if len(table) < 2:
            raise ValueError(
                f"the {what} need a column for each of two or more decisions, not {len(table)}. If "
                "they are increments, add a column of zeros for the comparator."
            )
        _check_no_increment(what, table)
    if len(tables) == 1:
        return [*tables["net benefits"]], [*tables["net benefits"].values()]
    costs, effects = tables["costs"], tables["effects"]
    if len(costs) != len(effects):
        raise ValueError(
            f"the costs have {len(costs)} columns and the effects have {len(effects)}: each needs "
            "one for each decision"
        )
    for label in (list, _distinctive_parts):
        decisions = label(costs)
        keys, others = (
            [re.sub(r"[\s_.]", "", n).casefold() for n in label(t)] for t in (costs, effects)
        )
        if {*keys} == {*others} and len({*keys}) == len(keys):
            by_key = dict(zip(others, effects.values(), strict=True))
            prefix = "decision " * "".join(decisions).isdecimal()
            return [prefix + name for name in decisions], [
                *map(by_key.__getitem__, keys),
                *costs.values(),
            ]
    if moved := [
        decisions[at] for at, key in enumerate(keys) if key in others and others[at] != key
    ]:
        raise ValueError(
            f"the costs and the effects name different decisions, and {moved[0]!r} is in another "
            "place in each: give them the same names"
        )
    return [*costs], [*effects.values(), *costs.values()]


def _check_no_increment(what: str, table: dict[str, Floats]) -> None:
    for name in filter(_INCREMENT.search, table):
        own = table[name][:_ROWS_COMPARED]
        others = np.array([v[:_ROWS_COMPARED] for other, v in table.items() if other != name])
        # A spreadsheet may have rounded each column apart.
        if np.abs(others[:, None] - others - own).max(axis=2).min() < 0.02 * np.abs(own).mean():
            raise ValueError(
                f"{name!r} in the {what} is the difference of two other columns, not a decision: "
                "leave it out"
            )


def _distinctive_parts(names: Any) -> list[str]:
    """Return "A" and "B" for "cost_A" and "cost_B"."""
    words: Sequence[list[str]] = [re.findall(r"\d+|[^\W\d_]+|[\W_]+", name) for name in names]
    for _ in range(2):  # from the front, then from the back
        shared = [*(len({*each}) == 1 for each in zip(*words, strict=False)), False].index(False)
        words = [own[shared:][::-1] for own in words]
    found = ["".join(own).strip(" _.-") for own in words]
    return found if all(found) and len({*found}) == len(found) else list(names)
