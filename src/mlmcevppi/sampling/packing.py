"""A run's work as the arrays and header fields of a checkpoint."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from .._core.moments import MOMENTS
from .ledger import Ledger, Work
from .statistics import Statistics
from .survey import Survey

_LEDGER_FACTS = ("small_blocks", "audited")  # since version 2
_LITTLE_ENDIAN = np.dtype("<f8")


def packed(work: Work) -> tuple[dict[str, Any], dict[str, Any]]:
    arrays: dict[str, Any] = {}
    groups = []
    for group, ledger in enumerate(work.groups):
        if ledger.survey is not None:
            arrays |= {f"{group}.{name}": a for name, a in asdict(ledger.survey).items()}
        entries = [
            (name, statistics, served)
            for name, furthest in ledger.furthest.items()
            for served, history in ((True, ledger.served.get(name, [])), (False, [furthest]))
            for statistics in history
        ]
        moments = [statistics.records.view(float) for _, statistics, _ in entries]
        arrays[f"{group}.moments"] = np.array(moments, dtype=_LITTLE_ENDIAN)
        rows = [[name, s.count, s.evaluations, served] for name, s, served in entries]
        facts = {name: getattr(ledger, name) for name in _LEDGER_FACTS}
        groups.append({"surveyed": ledger.survey is not None, **facts, "statistics": rows})
    return {"groups": groups}, arrays


def unpacked(header: dict[str, Any], arrays: dict[str, Any]) -> Work:
    return Work([_ledger(g, entry, arrays) for g, entry in enumerate(header["groups"])])


def _ledger(group: int, entry: dict[str, Any], arrays: dict[str, Any]) -> Ledger:
    ledger = Ledger(**{name: entry[name] for name in _LEDGER_FACTS if name in entry})
    if entry["surveyed"]:
        ledger.survey = Survey(*(arrays[f"{group}.{field.name}"] for field in fields(Survey)))
    moments = arrays[f"{group}.moments"].astype(float)
    for (name, count, evaluations, served), values in zip(
        entry["statistics"], moments, strict=True
    ):
        statistics = Statistics(values.view(MOMENTS), count, evaluations)
        if served:
            ledger.served.setdefault(name, []).append(statistics)
        else:
            ledger.furthest[name] = statistics
    return ledger
