"""The parameters' distributions, and what was assumed in reading their table."""

from __future__ import annotations

from collections.abc import Iterator

from .. import parameter_summaries
from ..findings import Findings, table_facts
from ..markup import element, grid, joined

_MOST_CORRELATIONS = 200


def inputs(found: Findings) -> Iterator[str]:
    def named(name: str) -> str:
        if found.words.get(name, name) == name:
            return name
        return joined([found.words[name], element("span", name, style="members")])

    rows = [[named(name), *cells] for name, *cells in parameter_summaries.described(found.subject)]
    yield grid(parameter_summaries.HEADINGS, rows, words=2, stacks=True)
    if notes := table_facts(found.subject).notes:
        yield element("h3", "How the table was read")
        yield element("ul", *(element("li", note) for note in notes), style="notes")
    if pairs := parameter_summaries.correlations(found.subject):
        yield element("h3", "Correlations")
        rows = [[named(a), named(b), rho] for a, b, rho in pairs[:_MOST_CORRELATIONS]]
        yield grid(["Parameter", "With", "Correlation"], rows, words=2)
        if len(pairs) > _MOST_CORRELATIONS:
            left_out = f"{len(pairs) - _MOST_CORRELATIONS:,} more pairs are not shown."
            yield element("p", left_out, style="aside")
