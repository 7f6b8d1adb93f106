"""Saves ledgers to a file, and refuses one from another run. docs/long-runs.md has the format."""

from __future__ import annotations

import json
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._files import check_writable, replacing
from .._seeds import root_key
from .._version import __version__
from .._warnings import warn
from ..compiler.reachable import code_digest
from ..distributions.joint_law import Law
from ..model.audit import agree
from ..model.engine import Engine
from . import migration
from .ledger import Work
from .old_pilots import adopt_pilots
from .packing import packed, unpacked
from .problem import Problem

FORMAT = "mlmcevppi checkpoint"
VERSION = 2

_INTERVAL_SECONDS = 30.0
_FIRST_SECONDS = 0.5


class CheckpointError(ValueError):
    """A checkpoint cannot be used. The file is left as it is."""


@dataclass(frozen=True)
class Identity:
    """What must be the same for saved statistics to belong to a run, the seed apart."""

    parameters: list[str]
    decisions: list[str]
    engine: str
    function: str
    distributions: str
    selections: list[list[str]]
    wtp: list[float]

    @classmethod
    def of(cls, engine: Engine, law: Law, selections: Any, wtp: Any) -> Identity:
        function = engine.caller.function
        return cls(
            list(law.names),
            list(engine.layout.decisions),
            engine.name,
            engine.trace.digest() if engine.trace else code_digest(function.call),
            law.digest(),
            [list(selection) for selection in selections],
            list(wtp),
        )


_DIFFERENCES = {
    "parameters": "another model (its parameters differ)",
    "decisions": "another model (its decisions differ)",
    "engine": "another model (it ran on another engine)",
    "function": "another model (its function differs)",
    "distributions": "another model (its distributions or constants differ)",
    "selections": "another selection of parameters to learn",
    "wtp": "another willingness to pay",
}


class Checkpoint:
    """One ledger for each selection of a run, kept in step with a file.

    Attributes:
        engine: With the file's own probes, from which the unit of its statistics follows.
    """

    def __init__(
        self, path: Path, law: Law, engine: Engine, selections: Any, wtp: Any, seed: int | None
    ) -> None:
        self.path, self.law, self.engine, self.seed = path, law, engine, seed
        self.identity = identity = Identity.of(engine, law, selections, wtp)
        self.probes = np.vstack([engine.probe_draws, engine.probe_outcomes])
        self.work = Work.empty(len(identity.selections))
        check_writable(path)
        # An empty file holds no work; it is what asking for a temporary name often leaves.
        if path.exists() and path.stat().st_size:
            self._load()
        self._started = self._saved = time.monotonic()

    def save_if_due(self) -> None:
        """Save soon at first, then at intervals that grow with the run."""
        now = time.monotonic()
        if now - self._saved >= min(_FIRST_SECONDS + (now - self._started) / 10, _INTERVAL_SECONDS):
            self.save()

    def save(self) -> None:
        fields, arrays = packed(self.work)
        arrays["probes"] = self.probes
        header = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": __version__,
            "seed": self.seed,
            "identity": asdict(self.identity),
            **fields,
        }
        with replacing(self.path) as file:
            np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
        self._saved = time.monotonic()

    def _load(self) -> None:
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(arrays["header"].tobytes())
            self._check(header, arrays["probes"])
            self.work = unpacked(header, arrays)
        except CheckpointError:
            raise
        except Exception as error:  # zipfile, zlib, NumPy and json each fail in their own ways
            raise self._refusal("is damaged, or is not a checkpoint") from error
        self.seed, self.probes = header["seed"], arrays["probes"]
        outcomes = self.probes[len(self.engine.probe_draws) :]
        self.engine = replace(self.engine, probe_outcomes=outcomes)
        if header["version"] == 1:
            self._migrate(header["identity"], header["seed"])

    def _migrate(self, old: dict[str, Any], seed: int) -> None:
        mismatch = migration.function_mismatch(
            self.law, self.engine, old["engine"], old["function"]
        )
        problem = Problem(self.law, self.engine, old["wtp"], root_key(seed))
        if not mismatch and not adopt_pilots(self.work, problem, old["selections"], old["engine"]):
            mismatch = migration.OTHER_PILOT
        if mismatch:
            raise self._refusal(f"is from {mismatch}")
        if old["engine"] == "compiled":
            warn(f"the checkpoint {self.path} {migration.UNVERIFIED}")

    def _check(self, header: dict[str, Any], probes: Any) -> None:
        if header["format"] != FORMAT:
            raise self._refusal("is not a checkpoint")
        if header["version"] > VERSION:
            raise self._refusal(f"needs mlmcevppi {header['written_by']} or later")
        if len(header["groups"]) != len(header["identity"]["selections"]):
            raise self._refusal("is damaged")
        is_first = header["version"] == 1
        for name, value in asdict(self.identity).items():
            is_migrated = is_first and name in ("engine", "function")
            if header["identity"][name] != value and not is_migrated:
                raise self._refusal(f"is from {_DIFFERENCES[name]}")
        is_same = probes.shape == self.probes.shape and agree(probes, self.probes)
        if is_first and probes.shape == self.probes.shape and not is_same:
            outcomes = probes[len(self.engine.probe_draws) :]
            is_same = migration.gave_these_probes(
                self.engine, header["identity"]["engine"], outcomes
            )
        if not is_same:
            raise self._refusal("is from another model (its draws or outcomes differ)")
        if self.seed not in (None, header["seed"]):
            raise self._refusal(f"is from another seed ({header['seed']})")

    def _refusal(self, problem: str) -> CheckpointError:
        return CheckpointError(
            f"the checkpoint {self.path} {problem}. It has not been changed. To start afresh, "
            "give another path or delete it."
        )
