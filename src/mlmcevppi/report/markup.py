"""HTML in which every string is text, unless it is marked otherwise."""

from __future__ import annotations

import base64
import html
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .wording import printable


class Markup(str):
    """HTML that is already safe."""

    __slots__ = ()


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else html.escape(printable(p)) for p in parts))


def element(tag: str, *children: str, style: str = "") -> Markup:
    """`style` names a class in report.css."""
    opening = f'{tag} class="{html.escape(style)}"' if style else tag
    return Markup(f"<{opening}>{joined(children)}</{tag}>")


def grid(headings: Sequence[str], rows: Iterable[Sequence[str]], *, words: int = 1) -> Markup:
    """Return a table whose first `words` columns hold words, and the rest figures."""

    def line(tag: str, cells: Sequence[str]) -> Markup:
        styles = ["words"] * words + [""] * (len(cells) - words)
        return element(
            "tr", *(element(tag, c, style=s) for c, s in zip(cells, styles, strict=True))
        )

    head = element("thead", line("th", headings))
    body = element("tbody", *(line("td", cells) for cells in rows))
    return element("div", element("table", head, body), style="scroll")


def picture(draw: Callable[[Any], object], size: tuple[float, float], caption: str) -> Markup:
    """Return what `draw` puts on a pair of axes, as an image inside the page."""
    from matplotlib import style
    from matplotlib.figure import Figure

    # The browser sets the text, in fonts that cover more scripts than matplotlib's own.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "mlmcevppi"}
    image = io.BytesIO()
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.subplots())
        figure.savefig(image, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"
    tag = Markup(f'<img src="{source}" alt="{joined([caption])}">')
    return element("figure", tag, element("figcaption", caption))
