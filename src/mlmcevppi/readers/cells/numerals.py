"""Numbers as people write them: decimal commas, thousands separators, currency and percent."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from .location import quoted

_MARK_NAMES = {".": "point", ",": "comma"}

# Not Unicode's compatibility form, which would turn ten squared into 102.
_PLAIN_CHARACTERS = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width ASCII
    | dict.fromkeys("\u2212\u2013\u2011", "-")
    | dict.fromkeys("\xa0\u2009\u202f", " ")
    | {"\u2019": "'", "\xb7": "."}  # Swiss thousands; the raised point of medical journals
)
_CURRENCY = r"(?:(?:US|CA|AU|NZ|[ACR])?\$|[£€¥₹₩₽₪₺]|GBP|EUR|USD|CAD|AUD|CHF|[SDN][EKO]K|kr\.?|zł)"
_DECORATED = re.compile(
    rf"(?P<sign>[+-]?) ?(?:{_CURRENCY} ?(?P<late_sign>[+-]?))?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:[eE](?P<exponent>[+-]?[0-9]{1,4}))?"
    rf" ?(?:(?P<percent>%)|{_CURRENCY})?"
)


def _digit_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    separator = f"[{thousands}' ]"
    western = rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:{separator}[0-9]{{2}})+{separator}[0-9]{{3}}"
    return re.compile(rf"(?P<whole>[0-9]*|{western}|{indian})(?:[{mark}](?P<fraction>[0-9]*))?")


_DIGITS = {".": _digit_pattern(".", ","), ",": _digit_pattern(",", ".")}
_LONGEST_NUMBER = 400


class Figure(NamedTuple):
    """A number, and half a unit in the last place written."""

    value: float
    rounding: float
    is_percent: bool = False


def read_figure(text: str, mark: str) -> Figure | None:
    """Return what `text` means if `mark` is the decimal mark, or None if it is not a number."""
    if len(text) > _LONGEST_NUMBER:
        return None
    if not text.isascii():
        text = text.translate(_PLAIN_CHARACTERS)
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1]
    parts = _DECORATED.fullmatch(text)
    if parts is None or (parts["sign"] and parts["late_sign"]):
        return None
    digits = _DIGITS[mark].fullmatch(parts["digits"])
    if digits is None or not (digits["whole"] or digits["fraction"]):
        return None
    whole, fraction = digits["whole"], digits["fraction"] or ""
    if not whole.isdigit():
        whole = re.sub(r"\D", "", whole)
    # Moving the exponent, rather than dividing, makes 7% the same float as 0.07.
    exponent = int(parts["exponent"] or 0) - len(fraction) - (2 if parts["percent"] else 0)
    value = float(f"{parts['sign'] or parts['late_sign'] or ''}{whole}{fraction}e{exponent}")
    figure = Figure(value, float(f"0.5e{exponent}"), bool(parts["percent"]))
    return figure if math.isfinite(value) else None


def is_numeral(text: str) -> bool:
    return any(read_figure(text, mark) for mark in _MARK_NAMES)


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, *_MARK_NAMES):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")


class Notation:
    """The decimal mark of one table: as the user gave it, or as its first telling number shows.

    `texts` is consumed only up to that number. A later one that disagrees fails in `read`.
    """

    def __init__(self, texts: Iterable[str], decimal: str | None, delimiter: str | None) -> None:
        self.mark = decimal
        self._reason = f"decimal={decimal!r} was given"
        self._comma_separated = delimiter == ","
        for text in texts if decimal is None else ():
            if text.isdigit():
                continue
            marks = [mark for mark in _MARK_NAMES if read_figure(text, mark)]
            if len(marks) == 1:
                self.mark = marks[0]
                self._reason = f"{quoted(text)} has a decimal {_MARK_NAMES[self.mark]}"
                break

    def read(self, text: str) -> Figure:
        """Return the number in `text`, or raise ValueError."""
        if self.mark is not None and (figure := read_figure(text, self.mark)):
            return figure
        with_point, with_comma = read_figure(text, "."), read_figure(text, ",")
        if with_point is None or with_comma is None:
            if self.mark is None and (figure := with_point or with_comma):
                return figure
            if with_point or with_comma:
                raise ValueError(
                    f"{quoted(text)} has a decimal {'point' if with_point else 'comma'}, but "
                    f"{self._reason}; write every number the same way"
                )
            raise ValueError(f"{quoted(text)} is not a finite number")
        if with_point == with_comma or self._plainly_english(text):
            return with_point
        raise ValueError(
            f"{quoted(text)} could be {with_point.value:g} or {with_comma.value:g}; "
            "give decimal='.' or decimal=',' for the file's decimal mark"
        )

    def _plainly_english(self, text: str) -> bool:
        if "," in text:
            return text.lstrip("-(").startswith(("£", "$"))
        return self._comma_separated
