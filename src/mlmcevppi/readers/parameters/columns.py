"""Which column holds what: as `columns=` says, else by its heading, else by its cells."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ..._checks import listed, some_of, suggestion, whole
from ..cells.location import Source, quoted
from ..cells.rows import Row, has_no_value, is_number, keyword, tidy
from .family_names import FAMILIES, family_in
from .headings import FIGURES, KEYS, Meaning, meaning_of

_COUNTERS = re.compile(
    "(.*(year|date|page|ref|reference|source|id|index|note|comment|unit))s?|row|no|nr|number|order"
)
_FIGURE = re.compile(r"[(\[<>~±+\u2212$£€-]{0,3} ?[.,]?\d")
_IGNORE = "ignore"
_YES, _NO = ("yes", "y", "true", "t", "1"), ("no", "n", "false", "f", "0")


class Column(NamedTuple):
    """It `is_insisted_on` if `columns=` gave it for the row's own family."""

    place: int
    heading: str
    meaning: Meaning
    is_insisted_on: bool = False


class Choices:
    """What `columns=` says: by family, or "" for all, and then by key, a heading or a number."""

    def __init__(self, given: Any) -> None:
        if given is not None and not isinstance(given, Mapping):
            raise TypeError('columns must map keys to headings, as in {"mean": "Best guess"}')
        self.by_family: dict[str, dict[str, str | int]] = {"": {}}
        for name, heading in (given or {}).items():
            family, _, key = str(name).rpartition(".")
            if key == _IGNORE or name == "name":  # these may take several columns
                self._add(family, {key + "+" * at: h for at, h in enumerate(listed(heading))})
                continue
            if key not in KEYS and isinstance(heading, str) and heading in KEYS:
                family, key, heading = "", heading, name  # the way round of pandas' rename
            if key not in (FIGURES if family else KEYS):
                hint = suggestion(key, FIGURES if family else KEYS)
                raise ValueError(f"{name!r}, in columns=, is not what a column can hold. {hint}")
            self._add(family, {key: heading})
        self._keys = {
            tidy(heading).casefold(): key
            for key, heading in self.by_family[""].items()
            if isinstance(heading, str) and key in KEYS
        }

    def _add(self, family: str, headings: Mapping[str, Any]) -> None:
        if family and family not in FAMILIES:
            hint = suggestion(family, FAMILIES)
            raise ValueError(f"{family!r}, in columns=, is not a distribution. {hint}")
        for key, heading in headings.items():
            column = heading if isinstance(heading, str) else whole(heading, f"column for {key}", 1)
            self.by_family.setdefault(family, {})[key] = column

    def keys_in(self, row: Row) -> set[str]:
        """Return what the row would name, if it were the header."""
        words = [cell for cell in row.cells if isinstance(cell, str) and cell]
        chosen = {self._keys[word.casefold()] for word in words if word.casefold() in self._keys}
        return chosen | {meaning.key for meaning in map(meaning_of, words) if meaning}


class Columns:
    """`rows` are those below the header."""

    def __init__(self, source: Source, header: Row, rows: list[Row], choices: Choices) -> None:
        self._source, self._header, self._rows = source, header, rows
        self._chosen = {
            family: {key: self._find(key, heading) for key, heading in own.items()}
            for family, own in choices.by_family.items()
        }
        self._common = self._by_headings()
        self._split_spanning("range", "lower", "upper")
        self._split_spanning("arguments", "first", "second")
        if "distribution" not in self._common:
            self._by_cells("distribution", [p for p in self._free() if self._holds_families(p)])
        if "name" not in self._common:
            self._by_cells("name", [p for p in self._free() if self._holds_words(p)])
        if "description" not in self._common:
            self._by_cells("description", [p for p in self._free() if self._holds_prose(p)])

    def of(self, family: str = "") -> dict[str, Column]:
        """Return, by key, the columns for a row of this family."""
        own = self._chosen.get(family, {}) if family else {}
        taken = {column.place for column in own.values()} - {self._family_place}
        found = {k: c for k, c in self._common.items() if k not in own and c.place not in taken}
        return found | {key: column._replace(is_insisted_on=True) for key, column in own.items()}

    def advice_on_unused(self) -> str:
        """Name the columns of figures that were not read, if any, and say how to read the first."""
        unused = [
            place
            for place in self._free()
            if not _COUNTERS.fullmatch(keyword(self._header.cell(place)))
            and self._share(place, lambda text: is_number(text) or _FIGURE.match(text)) >= 0.5
        ]
        if not unused:
            return ""
        headings = [str(self._header.cell(place)) or place + 1 for place in unused]
        shown = [repr(each) if isinstance(each, str) else f"column {each}" for each in headings]
        key = "sd" if self._share(unused[0], is_number) >= 0.5 else "range"
        return (
            f"The figures under {some_of(shown)} were not used. If they are needed, say what they "
            f'are, as in columns={{"{key}": "{headings[0]}"}}'
        )

    @property
    def _family_place(self) -> int | None:
        return self._common["distribution"].place if "distribution" in self._common else None

    def _heading(self, place: int) -> str:
        return str(self._header.cell(place)) or f"column {place + 1}"

    def _find(self, key: str, heading: str | int) -> Column:
        written = [str(cell).casefold() for cell in self._header.cells]
        places = [at for at, text in enumerate(written) if text == tidy(str(heading)).casefold()]
        if isinstance(heading, int) or (not places and heading.isdecimal()):
            places = [int(heading) - 1] * (0 < int(heading) <= self._width)
        if len(places) != 1:
            known = [str(self._header.cells[at]) for at in self._header.filled()]
            problem = f"there is no column {heading!r}. {suggestion(str(heading), known)}"
            if places:
                numbers = " and ".join(str(place + 1) for place in places)
                problem = (
                    f"{heading!r} heads columns {numbers}; give the number of one in its place"
                )
            raise self._source.error(problem, self._header.number)
        own = meaning_of(self._header.cell(places[0])) or Meaning(key)
        return Column(places[0], self._heading(places[0]), own._replace(key=key, rank=-1))

    @property
    def _width(self) -> int:
        return max(len(row.cells) for row in (self._header, *self._rows))

    def _by_headings(self) -> dict[str, Column]:
        chosen, rivals = self._chosen[""], dict[str, list[Column]]()
        taken = {column.place for column in chosen.values()}
        for place, heading in enumerate(self._header.cells):
            meaning = meaning_of(heading)
            if not meaning or place in taken or meaning.key in chosen:
                continue
            if meaning.key != "varies" or self._share(place, is_switch) > 0.5:
                rivals.setdefault(meaning.key, []).append(Column(place, str(heading), meaning))
        found = dict(chosen)
        for key, columns in rivals.items():
            first, *others = sorted(columns, key=self._doubt)
            if not others or self._doubt(others[0]) > self._doubt(first) or key == "description":
                found[key] = first
            elif first.meaning.is_plain or key in ("name", "distribution"):
                raise self._source.error(
                    f"columns {first.place + 1} and {others[0].place + 1} are both {key!r}; choose "
                    f'one with columns={{"{key}": {first.place + 1}}}',
                    self._header.number,
                )
        if {"lower", "upper"} <= found.keys() and "range" not in chosen:
            found.pop("range", None)
        return found

    def _doubt(self, column: Column) -> tuple[float, ...]:
        """Names must differ; and of two headings as good, they are what code could use."""
        key, rank = column.meaning.key, column.meaning.rank
        if key == "name":
            names = [cell for row in self._rows if (cell := row.cell(column.place)) != ""]
            repeats = len({*names}) < len(names)
            return repeats, rank, -self._share(column.place, lambda text: " " not in text)
        if key == "distribution":
            return rank, -self._share(column.place, family_in)
        return rank > 0, not column.meaning.is_interval, rank

    def _split_spanning(self, key: str, *parts: str) -> None:
        """A heading such as "95% CI" may stand over two columns of numbers."""
        column = self._common.get(key)
        if not column or self._share(column.place, is_number) < 0.5:
            return
        has_second = self._header.cell(column.place + 1) == "" and self._share(
            column.place + 1, is_number
        )
        if self._common.keys().isdisjoint(parts) and (has_second or key == "arguments"):
            del self._common[key]
            for place, part in enumerate(parts[: 1 + bool(has_second)], start=column.place):
                meaning = column.meaning._replace(key=part)
                self._common[part] = Column(place, self._heading(place), meaning)

    def _by_cells(self, key: str, places: list[int]) -> None:
        if places:
            self._common[key] = Column(places[0], self._heading(places[0]), Meaning(key, 4))

    def _free(self) -> Iterator[int]:
        chosen = (column for own in self._chosen.values() for column in own.values())
        taken = {column.place for column in (*self._common.values(), *chosen)}
        return (place for place in range(self._width) if place not in taken)

    def _share(self, place: int, test: Any) -> float:
        """Return the share of a column's filled cells whose text passes a test."""
        cells = [cell for row in self._rows if not has_no_value(cell := row.cell(place))]
        return sum(bool(test(str(cell))) for cell in cells) / (len(cells) or 1)

    def _holds_families(self, place: int) -> bool:
        return self._share(place, family_in) > 0.5

    def _holds_words(self, place: int) -> bool:
        cells = [cell for row in self._rows if (cell := row.cell(place)) != ""]
        is_words = self._share(place, lambda text: not is_number(text)) > 0.9
        return is_words and len({*cells}) > 0.75 * len(cells)

    def _holds_prose(self, place: int) -> bool:
        meaning, word = meaning_of(self._header.cell(place)), keyword(self._header.cell(place))
        is_named = (meaning and meaning.key == "name") or word.startswith(("label", "interpret"))
        return bool(is_named) and self._share(place, lambda text: " " in text) > 0.5


def is_switch(text: str) -> bool:
    return text.casefold().removesuffix(".0") in (*_YES, *_NO)


def is_off(text: str) -> bool:
    if text and not has_no_value(text) and not is_switch(text):
        raise ValueError(f"{quoted(text)} is neither yes nor no")
    return text.casefold() in _NO
