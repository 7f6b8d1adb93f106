"""From a table's rows to parameters, with every fault found and every assumption noted."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ..._checks import some_of
from ...distributions.blocks import Dirichlet
from ...distributions.parameter_set import ParameterSet, RowReading
from ..cells.location import Faults, FileError, quoted
from ..cells.numerals import Notation
from ..cells.rows import Row, has_no_value, is_number, read_label, texts
from . import dirichlet
from .columns import Choices, Columns, is_off
from .family_names import FAMILIES, Family, family_in
from .headings import FIGURES
from .interval_level import find_level
from .percentages import settle_percentages
from .remarks import in_words
from .row_distribution import read_row
from .row_figures import BASES, Given, RowFigures
from .row_reading import FigureError, Note
from .table_layout import ParameterTable

MAX_PARAMETERS = 10_000

_REMARK, _WORDS = re.compile(r":( |$)|^\*"), re.compile(r"(?!#)[^(]*[^\W\d]|\(.*[^\W\d]")
_SPREADS = ("sd", "se", "variance", "cv", "sdlog", "beta", "scale", "rate", "second")


class _Entry(NamedTuple):
    name: str
    row: Row
    family: Family
    cells: RowFigures


class TableReader:
    def __init__(
        self, table: ParameterTable, choices: Choices, decimal: str | None, faults: Faults
    ) -> None:
        self._table, self._source, self._faults = table, table.source, faults
        self._rows = [row for row in table.rows if row.cells != table.header.cells]
        if len(self._rows) > MAX_PARAMETERS:
            raise self._source.error(
                f"{len(self._rows):,} rows are over the limit of {MAX_PARAMETERS:,} parameters"
            )
        self._choices = choices
        self._layout = Columns(table.source, table.header, self._rows, choices)
        self._columns = columns = self._layout.of()
        numbers = (columns[key].place for key in FIGURES if key in columns and key != "arguments")
        self._notation = Notation(texts(self._rows, numbers), decimal, table.delimiter)
        self._notes: dict[str, list[str]] = {}
        self._readings: dict[str, RowReading] = {}
        self._rows_by_name: dict[str, int] = {}

    def read(self, ci_level: float | None) -> ParameterSet:
        self._check_columns()
        self._level = find_level(self._source, self._columns, self._rows, ci_level)
        entries, marginals = list[_Entry](), dict[str, Any]()
        for row in self._rows:
            with self._at(row):
                entries += filter(None, [self._entry(row)])
        for name, note in settle_percentages({e.name: e.cells.figures for e in entries}):
            self._note(note, name)
        groups: dict[str, list[str]] = {}
        descriptions: dict[str, str] = {}
        for entry in entries:
            with self._at(entry.row):
                if group := self._known_label(entry.row, "group", groups):
                    groups.setdefault(group, []).append(entry.name)
                if entry.family.name != "dirichlet":
                    marginals[entry.name] = self._marginal(entry)
            if text := self._description(entry.row):
                descriptions[entry.name] = text
        joint = []
        for members in self._blocks([e for e in entries if e.family.name == "dirichlet"]):
            joint += self._dirichlet(members, marginals)
        self._faults.raise_any(self._source, self._layout.advice_on_unused())
        if not self._readings:
            raise self._source.error("there are no parameters below the header")
        parameters = ParameterSet(marginals, joint=joint, groups=groups)
        parameters.descriptions, parameters.notes = descriptions, (*self._all_notes(),)
        parameters._rows = (*sorted(self._readings.values(), key=lambda reading: reading.row),)
        return parameters

    def _check_columns(self) -> None:
        """With no distributions at all, figures of spread would be lost without a fault."""
        kinds = (column.meaning.beside or key for key, column in self._columns.items())
        has_spread = any(key in FIGURES and key not in BASES for key in kinds)
        if "name" not in self._columns:
            problem = 'no column names the parameters; say which does, as in columns={"name": 1}'
        elif has_spread and "distribution" not in self._columns:
            problem = (
                "no column names the distributions; add one, with words such as beta and gamma"
            )
        else:
            return
        raise self._source.error(problem, self._table.header.number)

    @contextmanager
    def _at(self, row: Row) -> Iterator[None]:
        with self._faults.gathered(row.number):
            try:
                yield
            except FigureError as error:
                raise self._source.error(str(error), row.number, error.heading) from None

    def _label(self, row: Row, key: str) -> str:
        column = self._columns.get(key)
        return read_label(self._source, row, column.place, column.heading) if column else ""

    def _description(self, row: Row) -> str:
        """One that cannot be read does no harm."""
        try:
            return "" if has_no_value(text := self._label(row, "description")) else text
        except FileError:
            return ""

    def _known_label(self, row: Row, key: str, known: dict[str, Any]) -> str:
        """Return the label as it was first spelled, so that "costs" joins "Costs"."""
        if has_no_value(label := self._label(row, key)):
            return ""
        return next((each for each in known if each.casefold() == label.casefold()), label)

    def _note(self, note: Note, name: str) -> None:
        self._notes.setdefault(note.text, []).append(name + f" ({note.detail})" * bool(note.detail))

    def _entry(self, row: Row) -> _Entry | None:
        parts = (self._label(row, key) for key in self._columns if key.startswith("name"))
        name = "_".join(part for part in parts if part)
        if reason := self._why_no_parameter(row, name):
            # A footnote, or a heading such as "Costs:", needs no note.
            if len(row.filled()) > 1 or not _REMARK.search(str(row.cells[row.filled()[0]])):
                self._note(
                    Note(f"Left out, as {reason}"), quoted(name)[1:-1] or f"row {row.number}"
                )
            return None
        family, heading = self._family(row), self._columns["name"].heading
        if not name:
            raise FigureError("the row has no name; give it one, or start it with '# '", heading)
        if (first := self._rows_by_name.setdefault(name, row.number)) != row.number:
            raise FigureError(
                f"{name!r} is also in row {first}; rename one, or make the names of several "
                f'columns, as in columns={{"name": ["{heading}", "Arm"]}}',
                heading,
            )
        found = RowFigures(self._source, row, self._layout.of(family.name), family, self._notation)
        for fault in found.faults:
            self._faults.add(row.number, fault)
        if family.name != "constant" and self._is_switched_off(row):
            family, found.figures = Family("constant"), [f for f in found.figures if f.key in BASES]
            switch = self._columns["varies"].heading
            self._note(Note(f"The column {switch!r} makes these rows constants"), name)
            if not found.figures:
                mend = f'give one, or columns={{"ignore": "{switch}"}}'
                raise FigureError(f"the row is not varied, but has no base case; {mend}", switch)
        return None if found.faults else _Entry(name, row, family, found)

    def _why_no_parameter(self, row: Row, name: str) -> str | None:
        """Tell a heading, a setting or a formula from a parameter with cells missing."""
        cells = {
            key: cell
            for key, column in self._columns.items()
            if key in (*FIGURES, "distribution")
            and not has_no_value(cell := row.cell(column.place))
        }
        written = cells.pop("distribution", None)
        if not written and not (cells and name):
            return "they have no name" if cells else "they have no figures"
        if not written and name in ("Total", "TOTAL", "Totals", "Subtotal", "Sum"):
            return "they are totals"
        family = family_in(str(written or "constant"))
        bases = [cell for key, cell in cells.items() if key in BASES]
        is_text = all(isinstance(c, str) and _WORDS.match(c) and not is_number(c) for c in bases)
        if family and family.name == "constant" and bases and is_text:
            return "their value is text or a formula"
        return None

    def _family(self, row: Row) -> Family:
        if has_no_value(written := self._label(row, "distribution")):
            return Family("constant")
        if family := family_in(written):
            return family
        if not self._columns.keys() & {*FIGURES} and re.fullmatch(r"[-\d.eE]+", written):
            return Family("constant", written)
        if {"name", "distribution"} <= self._choices.keys_in(row):
            raise FigureError("this is a second header; give each table a file or sheet of its own")
        near = difflib.get_close_matches(written.casefold(), FAMILIES, 1, cutoff=0.85)
        hint = f"Did you mean {near[0]!r}?" if near else f"Write one of {', '.join(FAMILIES)}."
        raise FigureError(
            f"{quoted(written)} is not a known distribution. {hint} For any other, start the row "
            "with '# ' and give the parameter in Python",
            self._columns["distribution"].heading,
        )

    def _is_switched_off(self, row: Row) -> bool:
        try:
            return is_off(self._label(row, "varies").rstrip("*"))
        except ValueError as error:
            raise FigureError(str(error), self._columns["varies"].heading) from None

    def _marginal(self, entry: _Entry) -> Any:
        family, figures = entry.family, entry.cells.figures
        spread = next((f for f in figures if f.key in _SPREADS and f.value), None)
        if spread and has_no_value(self._label(entry.row, "distribution")):
            mend = f', or give columns={{"constant.ignore": "{spread.heading}"}}'
            raise FigureError(
                f"{entry.name!r} has no distribution; name one or, for a constant, clear its spread"
                + mend * (sum(figure.heading == spread.heading for figure in figures) == 1),
                self._columns["distribution"].heading,
            )
        try:
            return self._record(entry, family, figures, family.name)
        except FigureError:
            if entry.cells.doubts:
                raise next(iter(entry.cells.doubts.values())) from None
            raise

    def _record(self, entry: _Entry, family: Family, figures: list[Given], kind: str) -> Any:
        reading = read_row(family, figures, self._level)
        unread = [Note(f"Text under {heading!r} was not used") for heading in entry.cells.doubts]
        for note in (*reading.notes, *unread):
            self._note(note, entry.name)
        keys = {column.heading: column.meaning.key for column in self._columns.values()}
        headings = {figure.heading for figure in figures}
        used = ", ".join(
            f.heading
            if keys.get(f.heading) in (key, "se", *BASES)
            else f"{f.heading} as {in_words((key,))}"
            for key, f in reading.used.items()
            if f.heading in headings and f.heading != dirichlet.REST
        )
        kind = "constant" if isinstance(reading.distribution, float) else kind
        self._readings[entry.name] = RowReading(
            entry.row.number, entry.name, kind, used, reading.distribution
        )
        return reading.distribution

    def _blocks(self, entries: list[_Entry]) -> list[list[_Entry]]:
        """Without a label, rows are one Dirichlet as far as their means take to add up to one."""
        labelled: dict[str, list[_Entry]] = {}
        runs: list[list[_Entry]] = [[]]
        for entry in entries:
            with self._at(entry.row):
                label = self._known_label(entry.row, "block", labelled)
                label = label or self._known_label(entry.row, "group", labelled)
                run = [each.cells.figures for each in runs[-1]]
                if not label and run and dirichlet.is_whole(run, entry.cells.figures):
                    runs.append([])
                (labelled.setdefault(label, []) if label else runs[-1]).append(entry)
        is_whole = dirichlet.is_whole([each.cells.figures for each in runs[-1]])
        for entry in () if is_whole else runs.pop()[:1]:
            with self._at(entry.row):
                raise FigureError(
                    "give the rows of each Dirichlet one label, in a column headed 'block'; or "
                    'name the column that has them, as in columns={"block": "From state"}',
                    "block",
                )
        return [*labelled.values(), *runs]

    def _dirichlet(self, members: list[_Entry], marginals: dict[str, Any]) -> list[Dirichlet]:
        """A share that has no weight, or all of it, is a constant."""
        rows, alphas = [entry.cells.figures for entry in members], dict[str, Given]()
        for entry in members:
            with self._at(entry.row):
                if len(members) == 1:
                    raise FigureError(f"the Dirichlet of {entry.name!r} needs at least two rows")
                alphas[entry.name] = dirichlet.weight(entry.cells.figures, rows)
        total, varying = sum(alpha.value for alpha in alphas.values()), {}
        for entry in members if len(alphas) == len(members) else ():
            alpha = alphas[entry.name]
            with self._at(entry.row):
                if not total:
                    raise FigureError("a Dirichlet needs a positive alpha", alpha.heading)
                if alpha.value in (0, total):
                    share = [alpha._replace(key="value", value=alpha.value / total)]
                    share += [figure for figure in entry.cells.figures if figure.key in BASES]
                    marginals[entry.name] = self._record(entry, Family("constant"), share, "")
                    self._note(Note("These shares of a Dirichlet cannot vary"), entry.name)
                    continue
                try:
                    figures = dirichlet.as_beta(entry.cells.figures, alpha, total)
                    self._record(
                        entry, Family("beta"), figures, f"dirichlet with {members[0].name}"
                    )
                except FigureError as error:
                    problem = str(error).replace('"beta.', '"dirichlet.')
                    problem = f"as one of {len(members)} shares of a Dirichlet, {problem}"
                    raise FigureError(problem, error.heading) from None
                varying[entry.name] = alpha.value
        return [Dirichlet(varying)] if len(varying) > 1 else []

    def _all_notes(self) -> Iterator[str]:
        if advice := self._layout.advice_on_unused():
            yield f"{advice}."
        if "distribution" not in self._columns:
            yield "No column names the distributions, so every row is a constant."
        if rows := self._table.rows_above:
            yield f"Rows above the header hold figures, and were not read: {some_of(rows)}."
        if self._level.note:
            yield self._level.note
        if sheets := self._table.other_sheets:
            yield f"These sheets were not read: {some_of([*map(repr, sheets)])}."
        for text, names in self._notes.items():
            # The rows go before any advice.
            statement, _, mend = text.partition("; ")
            advice = f" {mend[0].upper()}{mend[1:]}." if mend else ""
            yield f"{statement}: {some_of(names)}.{advice}"
