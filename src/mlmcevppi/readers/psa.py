"""`read_psa`: a stored PSA, from a file each for inputs and outcomes or from one wide table."""

from __future__ import annotations

import fnmatch
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._checks import distinct_names, suggestion
from ..model.outcomes import CostEffect
from ..model.psa import PSA
from .draws.reader import DrawReader, read_draws

Outcomes = str | os.PathLike[str] | Iterable[str]

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")


def read_psa(
    path: str | os.PathLike[str],
    *,
    costs: Outcomes | None = None,
    effects: Outcomes | None = None,
    net_benefits: Outcomes | None = None,
    columns: str | Iterable[str] | None = None,
    names: str | Iterable[str] | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    correlation: Any = None,
    joint: Any = None,
    chance: Any = None,
) -> PSA:
    """Read the inputs and outcomes of past runs, from files with a row for each run.

    Args:
        path: The file of inputs, in any form that `read_draws` takes.
        costs, effects: Each is a file with a column for each decision, as SAVI takes them. For one
            wide table, each is a list of its columns, or a pattern such as `"cost_*"`.
        net_benefits: Likewise, in place of those two.
        columns: The inputs to keep. By default, every column that is not an outcome.
        names, sheet, header_row: For `path`, as in `read_draws`.
        decimal, encoding: For every file, likewise.
        parameters, correlation, joint, chance: As for `PSA`.
    """
    offered = {"costs": costs, "effects": effects, "net_benefits": net_benefits}
    given: dict[str, Any] = {what: each for what, each in offered.items() if each is not None}
    if [*given] not in (["costs", "effects"], ["net_benefits"]):
        raise ValueError(
            "say where the outcomes are, with both costs= and effects=, or with net_benefits= alone"
        )
    form: dict[str, Any] = {"decimal": decimal, "encoding": encoding}
    files = {what: source for what, source in given.items() if _is_file(source)}
    named = {
        what: distinct_names(source, what) for what, source in given.items() if what not in files
    }
    kept = None if columns is None else distinct_names(columns, "columns")
    # Naming every column lets the others hold anything, such as an ICER that divides by zero.
    exact = [name for each in named.values() for name in each]
    wanted = (
        None
        if kept is None or any("*" in name for name in exact)
        else [*dict.fromkeys(kept + exact)]
    )
    table = read_draws(
        path, columns=wanted, names=names, sheet=sheet, header_row=header_row, **form
    )

    chosen = {what: _matching(table, each, what, path) for what, each in named.items()}
    taken = [name for each in chosen.values() for name in each]
    if len({*taken}) < len(taken):
        raise ValueError(f"{max(taken, key=taken.count)!r} is named as both a cost and an effect")
    if len({Path(file).resolve() for file in [path, *files.values()]}) <= len(files):
        raise ValueError("one file is given twice: for a wide table, name the outcomes' columns")
    tables = {what: table[each] for what, each in chosen.items()}
    for what, file in files.items():
        tables[what] = DrawReader(of_decisions=True, **form).read(file)
    if net_benefits is None:
        _share_names(tables["costs"], tables["effects"])
    inputs = (
        table.drop(columns=taken)
        if kept is None
        else table[_matching(table, kept, "columns", path)]
    )
    outcomes = tables["net_benefits"] if net_benefits is not None else CostEffect(**tables)
    return PSA(inputs, outcomes, parameters, correlation=correlation, joint=joint, chance=chance)


def _share_names(costs: pd.DataFrame, effects: pd.DataFrame) -> None:
    """Pair by place the columns of a file that has no names with those of one that has."""
    numbered = [f"decision {number}" for number in range(1, costs.shape[1] + 1)]
    for own, other in ((effects, costs), (costs, effects)):
        if [*own.columns] == numbered and other.shape[1] == len(numbered):
            own.columns = other.columns


def _is_file(source: Any) -> bool:
    """One name cannot be all the decisions' columns, so unless it is a pattern it is a file."""
    if isinstance(source, os.PathLike):
        return True
    return isinstance(source, str) and (
        "*" not in source or source.lower().endswith(_TABLE_SUFFIXES)
    )


def _matching(table: pd.DataFrame, names: list[str], what: str, path: Any) -> list[str]:
    found = []
    for name in names:
        pattern = name.replace("[", "[[]")
        matches = (
            [name]
            if name in table
            else [c for c in table.columns if fnmatch.fnmatchcase(c, pattern)]
        )
        if not matches:
            raise ValueError(
                f"{path} has no column {name!r} for {what}. {suggestion(name, table.columns)}"
            )
        found += matches
    return found
