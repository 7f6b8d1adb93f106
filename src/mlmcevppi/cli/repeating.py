"""What a report says about how to repeat its run."""

from __future__ import annotations

import hashlib
import os
import re
import shlex
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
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


def commands(given: Namespace, seed: int | None, files: Sequence[Path]) -> dict[str, str]:
    """Return one that every shell reads alike or, where none can, one for each kind of shell."""
    words = _words(Namespace(**vars(given) | {"seed": seed}), files)
    for_windows = " ".join(map(_for_cmd, words))
    if not any(map(_UNQUOTABLE.search, words)):
        return {"Command": for_windows}
    return {"On Linux or macOS": shlex.join(words), "On Windows, in cmd.exe": for_windows}


def _words(given: Namespace, files: Sequence[Path]) -> list[str]:
    typed = partial(_typed, files)
    words = ["mlmcevppi", given.command, *([Path(given.model).name] if given.model else [])]
    for option in _OPTIONS:
        value, flag = getattr(given, option), f"--{option.replace('_', '-')}"
        if value is None or (option, value) == ("method", "auto"):
            continue
        if option in _TAKE_SEVERAL:
            words += [flag, *map(typed, value)]
            continue
        if option == "study" or (option in ("correlation", *OUTCOMES) and Path(value).is_file()):
            value = Path(value)
        for text in map(typed, value if option in _REPEATED else [value]):
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _typed(files: Sequence[Path], value: Any) -> str:
    if isinstance(value, Path):
        return _short_name(value, files)
    if isinstance(value, Thresholds):
        return value.text
    if isinstance(value, list | tuple):
        return ("," if isinstance(value, list) else "=").join(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _for_cmd(word: str) -> str:
    """Quote for cmd.exe, and for the C library that then splits the line into arguments."""
    if _PLAIN.fullmatch(word):
        return word
    # Only outside quotes can %NAME% be escaped. A doubled quote keeps cmd.exe within them.
    texts = word.split("%") if re.search(r"%\w+%", word) else [word]
    parts = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') for text in texts)
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


def _short_name(path: Path, files: Sequence[Path]) -> str:
    """A reader has no use for the sender's folders, but for those that tell namesakes apart."""
    namesakes = {file.absolute() for file in (path, *files) if file.name == path.name}
    if len(namesakes) == 1 or len({file.anchor for file in namesakes}) > 1:
        return path.name if len(namesakes) == 1 else path.as_posix()
    return path.absolute().relative_to(os.path.commonpath([*namesakes])).as_posix()


def digests(files: Sequence[Path]) -> dict[str, str]:
    found = {}
    for path in dict.fromkeys(files):
        with path.open("rb") as file:
            found[_short_name(path, files)] = hashlib.file_digest(file, "sha256").hexdigest()
    return found
