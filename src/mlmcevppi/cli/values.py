"""Names, thresholds, headings and files, as they are typed."""

from __future__ import annotations

import glob
import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

from ..analysis.options import MAX_THRESHOLDS


class Thresholds(NamedTuple):
    text: str
    values: list[float]


def names(text: str) -> list[str]:
    """Split at commas, but not at those inside brackets, as in `theta[1,2]`."""
    found, depth = [""], 0
    for character in text:
        depth = max(depth + (character in "[({") - (character in "])}"), 0)
        if character == "," and not depth:
            found.append("")
        else:
            found[-1] += character
    if not all(name.strip() for name in found):
        raise ArgumentTypeError(f"{text!r} has an empty name: write names as a,b with no space")
    return [name.strip() for name in found]


def thresholds(text: str) -> Thresholds:
    """Read a number, numbers with commas between them, or a grid `START:STOP:STEP`."""
    if re.search(r",\d{1,3}(?!\d)", text):
        raise ArgumentTypeError(
            f"a comma in {text!r} could be part of a number: write 20000 or 0.5, with spaces "
            "between thresholds or sizes"
        )
    if ":" not in text:
        return Thresholds(text, [float(_number(part)) for part in text.split(",")])
    if text.count(":") != 2:
        raise ArgumentTypeError(f"a grid is START:STOP:STEP, such as 0:50000:2500, not {text!r}")
    # Decimal steps land on the figures that were meant: 0.3, not 0.30000000000000004.
    start, stop, step = map(_number, text.split(":"))
    if step <= 0 or stop - start < step:
        raise ArgumentTypeError(
            f"the grid {text!r} must rise from START to STOP by at least a STEP"
        )
    if stop - start >= step * MAX_THRESHOLDS:
        raise ArgumentTypeError(f"{text!r} has over {MAX_THRESHOLDS:,} values: take a longer step")
    places = range(int((stop - start) / step) + 1)
    return Thresholds(text, [float(start + place * step) for place in places])


def leading_threshold(typed: list[Thresholds] | None) -> float | None:
    """Return the first that is not part of a grid."""
    return next((each.values[0] for each in typed or () if ":" not in each.text), None)


def _number(text: str) -> Decimal:
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise ArgumentTypeError(f"{text!r} is not a number") from None
    if not number.is_finite() or abs(number.adjusted()) > 300:
        raise ArgumentTypeError(f"{text!r} is out of range")
    return number


def count(text: str) -> int:
    """Read a whole number, which may be written as `1e9`."""
    number = _number(text)
    if number != int(number):
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(number)


def heading(text: str) -> tuple[str, str]:
    key, equals, written = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f'write KEY=HEADING, such as "mean=Best guess", not {text!r}')
    return key.strip(), written


def files_matching(path: Path) -> list[Path]:
    """Expand * and ?, unless a file has that very name. Brackets, as on Windows, are just text."""
    if path.exists() or not {"*", "?"} & {*str(path)}:
        return [path]
    # Path.glob takes no absolute pattern.
    found = sorted(glob.glob(str(path).replace("[", "[[]")))  # noqa: PTH207
    if not found:
        raise ValueError(f"no file matches {path}")
    return [*map(Path, found)]


def check_needs(given: Namespace, needs: Mapping[str, tuple[str, ...]]) -> None:
    """Refuse an option that is given without any of those that it serves."""
    for option, needed in needs.items():
        offered = [other for other in needed if hasattr(given, other)]
        if getattr(given, option, None) is not None and not any(getattr(given, o) for o in offered):
            flags = " or ".join(f"--{other}" for other in offered)
            raise ValueError(f"--{option.replace('_', '-')} has no use without {flags}")
