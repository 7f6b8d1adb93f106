"""What a report says about how to repeat its run."""

from __future__ import annotations

import hashlib
import re
import shlex
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .loading import OUTCOMES
from .values import Thresholds

# Those that can change what the report says.
_OPTIONS = (
    *("psa", *OUTCOMES, "table", "sheet", "table_columns", "ci_level", "correlation"),
    *("draws", "draws_sheet", "columns", "names", "header_row", "conditional", "decimal"),
    *("encoding", "parameters", "study", "n", "fixed_cost", "cost_per_n", "wtp", "eps", "rarest"),
    *("method", "runs", "population", "incidence", "horizon", "discount", "max_evaluations"),
    *("max_seconds", "title", "currency", "effect_unit", "per", "seed", "report", "xlsx"),
)
_TAKE_SEVERAL, _REPEATED = ("draws", "wtp", "n"), ("parameters", "table_columns")
_PLAIN = re.compile(r"[\w./:+-]+", re.ASCII)
# Between double quotes, these still mean something to a Unix shell or to cmd.exe.
_UNQUOTABLE = re.compile(r'["$`\\!%]')


def commands(given: Namespace, seed: int | None) -> dict[str, str]:
    """Return one that every shell reads alike or, where none can, one for each kind of shell."""
    words = _words(Namespace(**vars(given) | {"seed": seed}))
    for_windows = " ".join(map(_for_cmd, words))
    if not any(map(_UNQUOTABLE.search, words)):
        return {"Command": for_windows}
    return {"On Linux or macOS": shlex.join(words), "On Windows, in cmd.exe": for_windows}


def _words(given: Namespace) -> list[str]:
    """Files go by their names alone: a reader has no use for the sender's folders."""
    words = ["mlmcevppi", given.command, *([Path(given.model).name] if given.model else [])]
    for option in _OPTIONS:
        value, flag = getattr(given, option), f"--{option.replace('_', '-')}"
        if value is None or (option, value) == ("method", "auto"):
            continue
        if option in _TAKE_SEVERAL:
            words += [flag, *map(_typed, value)]
            continue
        if option == "study" or (option in ("correlation", *OUTCOMES) and Path(value).is_file()):
            value = Path(value)
        for text in map(_typed, value if option in _REPEATED else [value]):
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _typed(value: Any) -> str:
    if isinstance(value, Path):
        return value.name
    if isinstance(value, Thresholds):
        return value.text
    if isinstance(value, list | tuple):
        return ("," if isinstance(value, list) else "=").join(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _for_cmd(word: str) -> str:
    """Quote for cmd.exe, and for the C library that then splits the line into arguments."""
    if _PLAIN.fullmatch(word):
        return word
    # Only outside quotes can a percent sign be escaped. A doubled quote keeps cmd.exe within them.
    parts = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", part).replace('"', '""') for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


def digests(files: Iterable[Path]) -> dict[str, str]:
    found = {}
    for path in dict.fromkeys(files):
        with path.open("rb") as file:
            name = f"{path.parent.name}/{path.name}" if path.name in found else path.name
            found[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return found
