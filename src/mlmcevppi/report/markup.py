"""HTML in which every string is text, unless it is marked otherwise."""

from __future__ import annotations

import base64
import html
import io
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from .plots import named_legend
from .wording import printable

_NARROW_SCREEN, _NARROW_INCHES = "screen and (max-width: 600px)", 4.4


class Markup(str):
    """HTML that is already safe."""

    __slots__ = ()


def joined(parts: Iterable[str]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else html.escape(printable(p)) for p in parts))


def element(tag: str, *children: str, style: str = "") -> Markup:
    """`style` names a class in page.css."""
    opening = f'{tag} class="{html.escape(style)}"' if style else tag
    return Markup(f"<{opening}>{joined(children)}</{tag}>")


def grid(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, words: int = 1, stacks: bool = False
) -> Markup:
    """Return a table whose first `words` columns hold words, and the rest figures.

    A narrow screen scrolls it sideways or, if it `stacks`, shows each row as a list.
    """

    def line(tag: str, cells: Sequence[str]) -> Markup:
        found = []
        for place, (heading, cell) in enumerate(zip(headings, cells, strict=True)):
            style = ' class="words"' * (place < words)
            label = f' data-heading="{joined([heading])}"' * (stacks and tag == "td")
            found.append(Markup(f"<{tag}{style}{label}>{joined([cell])}</{tag}>"))
        return element("tr", *found)

    head = element("thead", line("th", headings))
    body = element("tbody", *(line("td", cells) for cells in rows))
    return element("div", element("table", head, body), style="scroll" + " stacks" * stacks)


def terms(texts: Mapping[str, str]) -> Markup:
    pairs = (joined([element("dt", term), element("dd", text)]) for term, text in texts.items())
    return element("dl", *pairs)


def folded(summary: str, content: Markup) -> Markup:
    return element("details", element("summary", summary), content)


def picture(draw: Callable[[Any], object], size: tuple[float, float], caption: str) -> Markup:
    """Return what `draw` puts on a pair of axes, as an image inside the page.

    It is drawn again for a narrow screen, on which the wide one's words would be too small.
    """
    from matplotlib import style
    from matplotlib.figure import Figure

    # The browser sets the text, in fonts that cover more scripts than matplotlib's own.
    settings = {"svg.fonttype": "none", "svg.hashsalt": "mlmcevppi"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        draw(ax := figure.subplots())
        wide = _as_source(figure)
        _narrow(figure, ax)
        narrow = _as_source(figure)
    images = Markup(
        f'<source media="{_NARROW_SCREEN}" srcset="{narrow}">'
        f'<img src="{wide}" alt="{joined([caption])}">'
    )
    return element("figure", element("picture", images), element("figcaption", caption))


def _as_source(figure: Any) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=150, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"


def _narrow(figure: Any, ax: Any) -> None:
    """Put the legend below, and fewer figures along the foot."""
    legend, height = ax.get_legend(), figure.get_figheight()
    names = [text.get_text() for text in legend.get_texts()]
    columns = 1 + (max(map(len, names)) <= 22)
    named_legend(figure, legend.legend_handles, names, loc="outside lower left", ncols=columns)
    legend.remove()
    is_ranking = ax.yaxis_inverted()
    height = (height - 0.3 if is_ranking else 3.3) + 0.23 * -(-len(names) // columns)
    figure.set_size_inches(_NARROW_INCHES, height)
    ax.tick_params(labelsize=8 if is_ranking else 9)
    for words in (ax.title, ax.xaxis.label):
        words.set(text=textwrap.fill(words.get_text(), 46), fontsize=10)
    if ax.get_xscale() == "linear":
        ax.xaxis.get_major_locator().set_params(nbins=3 if is_ranking else 4)
