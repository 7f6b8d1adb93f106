"""A run's work as the arrays and header fields of a checkpoint."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from .._arrays import Floats
from .._core.moments import MOMENTS
from .ledger import Ledger, Work
from .statistics import Statistics
from .survey import Survey

Arrays = dict[str, Any]

_FACTS = ("small_blocks", "was_mended", "audited")
_NAMED = {"scouts": "scout", "emulation": "emulation"}
_SIDES = ("outer", "inner")
_LITTLE_ENDIAN = np.dtype("<f8")


def packed(work: Work) -> tuple[dict[str, Any], Arrays]:
    arrays: Arrays = {}
    groups = [_pack(ledger, f"{index}.", arrays) for index, ledger in enumerate(work.groups)]
    named = {
        kind: {
            name: _pack(ledger, f"{prefix}{index}.", arrays)
            for index, (name, ledger) in enumerate(getattr(work, kind).items())
        }
        for kind, prefix in _NAMED.items()
    }
    return {"groups": groups, **named, "control": work.control}, arrays


def unpacked(header: dict[str, Any], arrays: Arrays) -> Work:
    unpack = _unpack_version_1 if header["version"] == 1 else _unpack
    groups = [unpack(entry, f"{index}.", arrays) for index, entry in enumerate(header["groups"])]
    named = {
        kind: {
            name: unpack(entry, f"{prefix}{index}.", arrays)
            for index, (name, entry) in enumerate(header.get(kind, {}).items())
        }
        for kind, prefix in _NAMED.items()
    }
    return Work(groups, **named, control=header.get("control"))


def _pack(ledger: Ledger, prefix: str, arrays: Arrays) -> dict[str, Any]:
    entries = [
        (name, statistics, served)
        for name, furthest in ledger.furthest.items()
        for served, history in ((True, ledger.served.get(name, [])), (False, [furthest]))
        for statistics in history
    ]
    journals = {place: parts for place, parts in ledger.journals.parts.items() if parts}
    own: Arrays = asdict(ledger.survey) if ledger.survey else {}
    own |= {f"journal{index}": np.hstack(parts) for index, parts in enumerate(journals.values())}
    if ledger.outputs:
        own["outputs"] = np.hstack(ledger.outputs)
    if entries:
        own["moments"] = np.array([s.records.view(float) for _, s, _ in entries], _LITTLE_ENDIAN)
        counts = np.min_scalar_type(max(s.count for _, s, _ in entries))
        own["met"] = np.concatenate([s.met.astype(counts) for _, s, _ in entries], axis=2)
    arrays |= {prefix + name: array for name, array in own.items()}
    return {
        "arrays": list(own),
        "ranks": ledger.ranks and [ranks.tolist() for ranks in ledger.ranks],
        **{name: getattr(ledger, name) for name in _FACTS},
        "journals": list(journals),
        "statistics": [
            [name, s.count, s.evaluations, served, s.met.shape[2], s.uncounted]
            for name, s, served in entries
        ],
    }


def _unpack(entry: dict[str, Any], prefix: str, arrays: Arrays) -> Ledger:
    own = {name: arrays[prefix + name] for name in entry["arrays"]}
    ledger = Ledger(**{name: entry[name] for name in _FACTS})
    if entry["ranks"]:
        outer, inner = entry["ranks"]
        ledger.ranks = np.array(outer, dtype=int), np.array(inner, dtype=int)
    if "identities" in own:
        ledger.survey = Survey(*(own[field.name] for field in fields(Survey)))
    ledger.outputs = [own["outputs"]] if "outputs" in own else []
    for index, (name, first) in enumerate(entry["journals"]):
        ledger.journals.parts[name, first] = [own[f"journal{index}"]]
    start = 0
    for row, moments in zip(entry["statistics"], own.get("moments", ()), strict=True):
        name, count, evaluations, served, width, uncounted = row
        met = np.ascontiguousarray(own["met"][:, :, start : start + width], dtype=float)
        _enter(
            ledger, name, Statistics(_records(moments), met, count, evaluations, uncounted), served
        )
        start += width
    return ledger


def _unpack_version_1(entry: dict[str, Any], prefix: str, arrays: Arrays) -> Ledger:
    """It counted no regrets. Each selection had a pilot, which old_pilots.py takes over."""
    ledger = Ledger()
    if entry["surveyed"]:
        ledger.ranks = arrays[f"{prefix}outer_ranks"], arrays[f"{prefix}inner_ranks"]
        effects = np.column_stack([arrays[f"{prefix}{side}_spread"] ** 2 for side in _SIDES])
        jumps = arrays[f"{prefix}outer_jumps"] + arrays[f"{prefix}inner_jumps"]
        ledger.survey = Survey(np.arange(len(_SIDES)), effects, jumps, np.zeros(0))
    for row, moments in zip(entry["statistics"], arrays[f"{prefix}moments"], strict=True):
        name, count, evaluations, served = row
        _enter(
            ledger, name, Statistics.uncounted_from(_records(moments), count, evaluations), served
        )
    return ledger


def _records(moments: Floats) -> Any:
    return moments.astype(float).view(MOMENTS)


def _enter(ledger: Ledger, name: str, statistics: Statistics, served: bool) -> None:
    if served:
        ledger.served.setdefault(name, []).append(statistics)
    else:
        ledger.furthest[name] = statistics
