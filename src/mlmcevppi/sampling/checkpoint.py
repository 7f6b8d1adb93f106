"""Saves a run's work to a file, and refuses another run's. See docs/checkpoint-format.md."""

from __future__ import annotations

import io
import json
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._files import SaveError, check_writable, patiently, save
from .._seeds import root_key
from .._version import __version__
from .._warnings import warn
from . import migration
from .identity import Identity
from .ledger import Work
from .old_pilots import adopt_pilots
from .packing import packed, unpacked
from .problem import Problem

FORMAT = "mlmcevppi checkpoint"
VERSION = 2

_INTERVAL_SECONDS = 30.0
_FIRST_SECONDS = 0.5
_MOST_SHARE_OF_TIME = 0.05


class CheckpointError(ValueError):
    """A checkpoint cannot be used. The file is left as it is."""


class Checkpoint:
    """A run's work, kept in step with a file.

    Attributes:
        engine: With the file's own probes, from which the unit of its statistics follows.
    """

    def __init__(self, path: Path, identity: Identity, seed: int | None) -> None:
        self.path, self.identity, self.engine, self.seed = path, identity, identity.engine, seed
        self.work = Work.empty(len(identity.facts["selections"]))
        check_writable(path)
        # An empty file holds no work; it is what asking for a temporary name often leaves.
        if path.exists() and path.stat().st_size:
            self._load()
        self._started = time.monotonic()
        self._due = self._started + _FIRST_SECONDS
        self._is_failing = False

    def save_if_due(self) -> None:
        """Save soon at first, then at intervals that grow with the run."""
        if (start := time.monotonic()) < self._due:
            return
        was_failing, content = self._is_failing, self._content()
        try:
            save(self.path, content, is_patient=not was_failing, keeps_a_copy=False)
            self._is_failing = False
        except SaveError as error:
            self._is_failing = True
            if not was_failing:
                warn(f"{error}. The run goes on, and will try again.")
        finally:
            now = time.monotonic()
            interval = min(_FIRST_SECONDS + (now - self._started) / 10, _INTERVAL_SECONDS)
            spent = 0 if self._is_failing else now - start
            self._due = now + max(interval, spent / _MOST_SHARE_OF_TIME)

    def save(self) -> None:
        """Save for the last time. A failure is only a warning, as it must not cost the result."""
        try:
            save(self.path, self._content())
        except SaveError as error:
            warn(str(error))

    def _content(self) -> bytes:
        facts, figures = self.identity.packed(was_mended=self.work.was_mended)
        fields, arrays = packed(self.work)
        header = {"format": FORMAT, "version": VERSION, "written_by": __version__}
        text = json.dumps(header | {"seed": self.seed} | facts | fields)
        content = io.BytesIO()
        np.savez(content, header=np.frombuffer(text.encode(), np.uint8), **figures, **arrays)
        return content.getvalue()

    def _load(self) -> None:
        try:
            content = io.BytesIO(patiently(self.path.read_bytes))
        except OSError as error:
            raise self._refusal(f"cannot be read ({error.strerror})") from error
        try:
            with np.load(content, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(arrays["header"].tobytes())
            self._check(header, arrays)
            self.work = unpacked(header, arrays)
        except CheckpointError:
            raise
        except Exception as error:  # zipfile, zlib, NumPy and json each fail in their own ways
            raise self._refusal("is damaged, or is not a checkpoint") from error
        self.seed, self.identity.probes = header["seed"], arrays["probes"]
        outcomes = arrays["probes"][len(self.engine.probe_draws) :]
        self.engine = replace(self.engine, probe_outcomes=outcomes)
        if header["version"] == 1:
            self._migrate(header["identity"], header["seed"])
        elif unknown := self.identity.dependencies.unknown:
            warn(
                f"the checkpoint {self.path} matches the model as far as can be checked, but "
                f"{unknown[0]}. If that has changed since, start a new file."
            )

    def _migrate(self, old: dict[str, Any], seed: int) -> None:
        problem = Problem(self.identity.law, self.engine, old["wtp"], root_key(seed))
        if not adopt_pilots(self.work, problem, old["selections"], old["engine"]):
            raise self._refusal(f"is from {migration.OTHER_PILOT}")
        warn(f"the checkpoint {self.path} {migration.UNVERIFIED}")

    def _check(self, header: dict[str, Any], arrays: dict[str, Any]) -> None:
        if header["format"] != FORMAT:
            raise self._refusal("is not a checkpoint")
        if header["version"] > VERSION:
            raise self._refusal(f"needs mlmcevppi {header['written_by']} or later")
        if len(header["groups"]) != len(header["identity"]["selections"]):
            raise self._refusal("is damaged")
        if mismatch := self.identity.mismatch(header, arrays):
            raise self._refusal(f"is from {mismatch}")
        if self.seed not in (None, header["seed"]):
            raise self._refusal(f"is from another seed ({header['seed']})")

    def _refusal(self, problem: str) -> CheckpointError:
        return CheckpointError(
            f"the checkpoint {self.path} {problem}. It has not been changed. To start afresh, "
            "give another path or delete it."
        )
