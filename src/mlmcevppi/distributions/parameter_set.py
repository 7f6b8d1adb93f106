"""Parameters together with what a table says about their dependence."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from .._checks import listed
from .._explanation import Explanation
from ..r_bridge.session import as_frame
from .joint_law import Law
from .table_facts import TableFacts

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ("mean", "sd", "low", "high")


class RowReading(NamedTuple):
    """`used` names the columns that define the row. A constant's `distribution` is a float."""

    row: int
    name: str
    family: str
    used: str
    distribution: Any


class ParameterSet(dict[str, Any]):
    """A mapping of names to distributions, from which `Model` also takes the dependence.

    Attributes:
        joint: Blocks, such as `Dirichlet`, whose parameters are not keys of the mapping.
        correlation: `(name, name, rho)` triples.
        groups: Labels mapped to names, ready for `evppi_table`.
        descriptions: By name, the table's words for a parameter, which a report shows.
        notes: What was assumed, or left out, in reading the table.
    """

    # These also serve a set that an earlier release pickled.
    descriptions: Mapping[str, str] = MappingProxyType({})
    notes: tuple[str, ...] = ()
    _rows: tuple[RowReading, ...] = ()

    def __init__(
        self,
        marginals: Mapping[str, Any],
        *,
        joint: Iterable[Any] = (),
        correlation: Iterable[tuple[str, str, float]] = (),
        groups: Mapping[str, list[str]] | None = None,
    ) -> None:
        super().__init__(marginals)
        self.joint = list(joint)
        self.correlation = list(correlation)
        self.groups = dict(groups or {})

    @property
    def readings(self) -> pd.DataFrame:
        """How each row of the file was read: its distribution, and the columns that define it.

        `low` and `high` are the ends of the central 95%.
        """
        return as_frame(
            [
                {"row": row.row, "name": row.name, "distribution": row.family}
                | dict(zip(_FIGURES, _figures_of(row.distribution), strict=True))
                | {"from": row.used}
                for row in self._rows
            ]
        )

    def explain(self) -> str:
        """Show how each row of the file was read, and then the notes."""
        cells = [["row", "name", "distribution", "mean", "sd", "95% interval", "from"]]
        for row in self._rows:
            mean, sd, low, high = (
                f"{float(f'{x:.5g}'):,.12g}" for x in _figures_of(row.distribution)
            )
            figures = [mean, sd, f"{low} to {high}"]
            if row.family == "constant":
                figures = [f"{row.distribution:,.10g}", "", ""]
            cells.append([str(row.row), row.name, row.family, *figures, row.used])
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
        notes = [f"Note: {note}" for note in self.notes]
        return Explanation("\n".join([*lines, *[""] * bool(notes), *notes]))


def _figures_of(distribution: Any) -> list[float]:
    if isinstance(distribution, float):
        return [distribution, 0.0, distribution, distribution]
    return [*map(float, (distribution.mean(), distribution.std(), *distribution.interval(0.95)))]


def law_of(parameters: Any, correlation: Any, joint: Any, chance: Any) -> Law:
    """Return the law that these arguments of `Model` describe."""
    if parameters is not None and not isinstance(parameters, Mapping) and parameters != []:
        raise TypeError(
            f"parameters must map names to distributions, not be {type(parameters).__name__}"
        )
    blocks = [] if joint is None else listed(joint)
    if not isinstance(parameters, ParameterSet):
        return Law(dict(parameters or {}), correlation, blocks, chance)
    blocks += [block for block in parameters.joint if block not in blocks]
    correlation = parameters.correlation if correlation is None else correlation
    law = Law(dict(parameters), correlation, blocks, chance)
    law.table_facts = TableFacts({**parameters.descriptions}, parameters.groups, parameters.notes)
    return law
