"""What a report says about how to repeat its run."""

from __future__ import annotations

import hashlib
import shlex
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .loading import OUTCOMES
from .values import Thresholds

# Those that can change a figure.
_OPTIONS = (
    *("psa", *OUTCOMES),
    *("table", "sheet", "correlation", "draws", "draws_sheet", "columns", "header_row"),
    *("conditional", "decimal", "encoding", "parameters", "wtp", "eps", "rarest", "method"),
    *("incidence", "horizon", "discount", "max_evaluations", "max_seconds"),
)


def command(given: Namespace, seed: int) -> str:
    """Files go by their names alone: a reader has no use for the sender's folders."""
    words = ["mlmcevppi", "run", *([Path(given.model).name] if given.model else [])]
    for option in _OPTIONS:
        value, flag = getattr(given, option), f"--{option.replace('_', '-')}"
        if value is None or (option, value) == ("method", "auto"):
            continue
        if option in ("draws", "wtp"):
            words += [flag, *map(_typed, value)]
            continue
        for each in value if option == "parameters" else [value]:
            text = _typed(Path(each) if option in ("correlation", *OUTCOMES) else each)
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return shlex.join([*words, "--seed", str(seed), "--report", given.report.name])


def _typed(value: Any) -> str:
    if isinstance(value, Path):
        return value.name
    if isinstance(value, Thresholds):
        return value.text
    if isinstance(value, list):
        return ",".join(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def digests(files: Iterable[Path]) -> dict[str, str]:
    found = {}
    for path in dict.fromkeys(files):
        with path.open("rb") as file:
            name = f"{path.parent.name}/{path.name}" if path.name in found else path.name
            found[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return found
