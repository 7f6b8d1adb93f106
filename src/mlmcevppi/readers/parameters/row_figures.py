"""The figures in one row, from cells that hold a number, a range, or a distribution's arguments."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..cells.location import FileError, Source, quoted
from ..cells.numerals import Figure, Notation
from ..cells.rows import Row, has_no_value, read_label, read_number
from .columns import Column
from .family_names import Family
from .forms import BY_PLACE, LIMITS
from .headings import BRACKETED, FIGURES, meaning_of

BASES, PLACES = ("mean", "value", "median"), ("first", "second", "third")

_FOOTNOTES, _GREATEST_CV = ("*", "†", "‡"), 5
_BETWEEN = re.compile(r" ?(?:;|, | to |~|(?<=[\d%]) ?[-\u2013\u2014\u2212]) ?")
_NAMED = re.compile(r"([^\W\d][\w .]*?) ?[=: ] ?([-\u2212$£€.\d].*)")


class Given(NamedTuple):
    """A figure, and what it is taken for. If it `must_agree`, it has no other meaning."""

    key: str
    value: float
    rounding: float
    heading: str
    is_percent: bool = False
    must_agree: bool = False
    is_insisted_on: bool = False
    is_plain: bool = True
    is_median: bool = False

    def __str__(self) -> str:
        return f"{self.heading} {self.value:.6g}"


class RowFigures:
    """Attributes:
    figures: Those that could be read.
    faults: For the cells that could not be, though their heading leaves no doubt.
    doubts: Likewise for the others, by heading. They matter only if the row needs them.
    """

    def __init__(
        self,
        source: Source,
        row: Row,
        columns: Mapping[str, Column],
        family: Family,
        notation: Notation,
    ) -> None:
        self._source, self._row, self._notation = source, row, notation
        self.figures: list[Given] = []
        self.faults: list[FileError] = []
        self.doubts: dict[str, FileError] = {}
        cells = [columns[key] for key in FIGURES if key in columns]
        for column in [*cells, *([columns["distribution"]] if family.arguments else ())]:
            try:
                if not has_no_value(row.cell(column.place)):
                    self.figures += [*self._read(column, family)]
            except FileError as error:
                if column.meaning.is_plain or column.meaning.key == "distribution":
                    self.faults.append(error)
                else:
                    self.doubts[column.heading] = error
        self.figures.sort(key=lambda figure: not figure.is_plain)
        self._order_limits()
        nameless = [figure.key for figure in self.figures if figure.key in PLACES]
        if len(nameless) == len(family.keys):
            keys = dict(zip(nameless, family.keys, strict=True))
            self.figures = [
                each._replace(key=keys.get(each.key, each.key)) for each in self.figures
            ]

    def _order_limits(self) -> None:
        """The low end of a disutility, or a reserve's P90, may stand under the other heading."""
        keys = [figure.key for figure in self.figures]
        if keys.count("lower") == keys.count("upper") == 1:
            low, high = (self.figures[keys.index(key)] for key in ("lower", "upper"))
            if low.value > high.value:
                self.figures[keys.index("lower")] = high._replace(key="lower")
                self.figures[keys.index("upper")] = low._replace(key="upper")

    def _read(self, column: Column, family: Family) -> Iterator[Given]:
        key, place, heading = column.meaning.key, column.place, column.heading
        text = read_label(self._source, self._row, place, heading)
        if (
            family.keys == ("range",)
            and key == "distribution"
            and not _NAMED.match(family.arguments)
        ):
            yield from self._of_text(column, "range", family.arguments)
        elif key in ("arguments", "distribution"):
            yield from self._arguments(column, family, text if key == "arguments" else "")
        elif column.meaning.beside and (parts := BRACKETED.fullmatch(text)):
            self.figures += self._of_text(column, key, parts[1])
            yield from self._of_text(column, column.meaning.beside, parts[2])
        elif key == "range" or text.endswith(_FOOTNOTES):
            yield from self._of_text(column, key, text.rstrip("".join(_FOOTNOTES)))
        else:
            figure = read_number(self._source, self._row, place, heading, self._notation)
            # Under "SE (%)", 20 and 0.2 can only mean the same.
            if key == "cv" and not figure.is_percent and figure.value >= 1 and "%" in heading:
                figure = Figure(figure.value / 100, figure.rounding / 100)
            if key == "cv" and figure.value >= _GREATEST_CV:
                raise self._fault(column, f"{text} is too large for a share; write 20% or 0.2")
            yield _given(column, key, figure)

    def _of_text(self, column: Column, key: str, text: str) -> list[Given]:
        if key != "range":
            return [_given(column, key, self._number(column, text))]
        base = next((figure for figure in self.figures if figure.key in BASES), None)
        if base and (reach := re.fullmatch(r"(?:±|\+/?-) ?(.*)", text)):
            half = self._number(column, reach[1])
            if half.is_percent and base.is_percent:
                problem = "may be a share of the base case, or points; write the two limits"
                raise self._fault(column, f"{quoted(text)} {problem}")
            size = half.value * (abs(base.value) if half.is_percent else 1)
            ends = [Figure(base.value + side * size, base.rounding) for side in (-1, 1)]
        elif len(parts := self._split(text, _BETWEEN)) == 2:
            parts[0] += "%" * (parts[1].endswith("%") and not parts[0].endswith("%"))
            ends = [self._number(column, part) for part in parts]
        else:
            raise self._fault(column, f"{quoted(text)} is not a range; write one as 0.5 to 0.9")
        return [_given(column, *end) for end in zip(("lower", "upper"), ends, strict=True)]

    def _arguments(self, column: Column, family: Family, text: str) -> Iterator[Given]:
        parts = self._split(text := text or family.arguments, re.compile(" ?(?:;|, ) ?"))
        for place, part in enumerate(parts):
            named = _NAMED.fullmatch(part)
            meaning = named and meaning_of(named[1])
            if named and meaning and meaning.key in FIGURES:
                is_count = named[1] == "n" and re.search(r"\bN\b", text)
                key = "events" if is_count else meaning.key
                yield _given(column, key, self._number(column, named[2]))
            elif place < len(BY_PLACE[family.name][0]):
                yield _given(column, PLACES[place], self._number(column, part))
            else:
                raise self._fault(
                    column, f"{quoted(text)} has too many figures; name them, or give each a column"
                )

    def _split(self, text: str, between: re.Pattern[str]) -> list[str]:
        """A bare comma separates only where nothing else does."""
        parts = between.split(text := text.strip("()[] "))
        is_one = len(parts) == 1 and self._notation.mark != ","
        return [part.strip() for part in (text.split(",") if is_one else parts)]

    def _number(self, column: Column, text: str) -> Figure:
        try:
            return self._notation.read(text)
        except ValueError as error:
            raise self._fault(column, str(error)) from None

    def _fault(self, column: Column, problem: str) -> FileError:
        return self._source.error(problem, self._row.number, column.heading)


def _given(column: Column, key: str, figure: Figure) -> Given:
    meaning = column.meaning
    return Given(
        key,
        figure.value,
        figure.rounding,
        column.heading,
        is_percent=figure.is_percent,
        must_agree=meaning.is_interval and key in LIMITS,
        is_insisted_on=column.is_insisted_on,
        is_plain=meaning.is_plain or meaning.key == "distribution",
        is_median=key == "median",
    )
