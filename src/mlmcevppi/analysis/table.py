"""Groups of parameters in, and one row for each group and threshold out."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import listed
from ..distributions.coordinates import NoConditionalError
from ..distributions.joint_law import group_label
from ..estimators.result import Result
from ..model.model import Model
from ..model.psa import PSA
from ..r_bridge.session import as_frame
from .selection import Inexact

if TYPE_CHECKING:
    import pandas as pd


def selection_of(subject: Model | PSA, names: Any) -> tuple[str, ...]:
    if isinstance(subject, PSA):
        return subject._select(names)
    return subject._law.select(names, subject._function.names)


def check_groups(subject: Model | PSA, groups: Any) -> dict[str, tuple[str, ...]]:
    """Return labels mapped to checked selections."""
    if groups is None:
        groups = (
            subject._smallest_groups()
            if isinstance(subject, PSA)
            else subject._law.smallest_groups()
        )
    elif not hasattr(groups, "keys"):
        entries = listed(groups)
        groups = {group_label([str(name) for name in listed(e)]): e for e in entries}
        if len(groups) < len(entries):
            raise ValueError("a group is repeated in groups: give each once, or give them labels")
    if not len(groups):
        raise ValueError("there are no groups of uncertain parameters to value")
    if isinstance(subject, PSA):
        return {str(label): subject._select(names) for label, names in groups.items()}
    named = {str(label): subject._law.learnable_named(names) for label, names in groups.items()}
    used = {*subject._function.names}.union(*named.values())
    selections = {label: _selection(subject, names, used) for label, names in named.items()}
    unvalued = [s for s in selections.values() if isinstance(s, Inexact) and not s.is_regressed]
    if len(unvalued) == len(selections):
        raise NoConditionalError(unvalued[0].reason)
    return selections


def _selection(model: Model, names: tuple[str, ...], used: set[str]) -> tuple[str, ...]:
    try:
        return model._law.select(names, used)
    except NoConditionalError as error:
        return Inexact.because(names, str(error), model._law)


def as_table(by_label: Mapping[Any, Sequence[Result]], columns: tuple[str, str]) -> pd.DataFrame:
    """`columns` names those of the labels and of the values."""
    results = [*by_label.values()]
    evpi = [_pooled_evpi(at_threshold) for at_threshold in zip(*results, strict=True)]
    table = as_frame(
        [
            {
                columns[0]: label,
                "wtp": np.nan if result.wtp is None else result.wtp,
                columns[1]: result.value,
                "std_error": result.std_error,
                "rmse": result.rmse,
                "ci_low": result.ci[0],
                "ci_high": result.ci[1],
                "evpi": pooled,
                "converged": result.converged,
            }
            for label, of_group in by_label.items()
            for result, pooled in zip(of_group, evpi, strict=True)
        ]
    )
    first = results[0]
    table.attrs = {
        "seed": first[0].seed,
        "engine": first[0].engine,
        "evaluations": sum(of_group[0].evaluations for of_group in results),
        "rarest": max(of_group[0].rarest or 1 for of_group in results),
        **_of_the_emulator(first),
        "best_decision": [
            min(at_threshold, key=lambda result: result.evpi_std_error).best_decision
            for at_threshold in zip(*results, strict=True)
        ],
        "methods": {label: run[0].method for label, run in by_label.items()},
        "notes": {
            label: list(dict.fromkeys(note for result in of_group for note in result.notes))
            for label, of_group in by_label.items()
        },
    }
    return table


def _of_the_emulator(results: Sequence[Result]) -> dict[Hashable, Any]:
    held_out = next((result._held_out for result in results if result._held_out), None)
    if held_out is None:
        return {}
    return {"unexplained": [result.unexplained for result in results], "held_out": held_out}


def _pooled_evpi(results: Sequence[Result]) -> float:
    """Every group estimates the same EVPI; weigh them by their precision."""
    errors = np.array([result.evpi_std_error for result in results])
    weights = (errors.min() / errors) ** 2 if errors.all() else errors == 0
    pooled = np.average([result.evpi for result in results], weights=weights)
    return float(max(pooled, *(result.value for result in results)))
