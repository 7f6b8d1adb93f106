"""The emulator against runs that it was not fitted to."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..estimators.result import Result, percent
from .plots import AS_TYPED, COLOURS, INK, NAME_WIDTH, named_legend, new_figure, tidy
from .wording import amount, shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

FIT_SIZE = (8.5, 5.0)


def plot_fit(estimate: Result | pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw each rival's net benefit over the best decision: in held-out runs, and as emulated.

    Args:
        estimate: A result or a table that came from the emulator. A table is drawn at the
            threshold where EVPI is greatest.
        ax: The axes to draw on. By default, those of a new figure.
    """
    runs = _held_out(estimate)
    ax = new_figure(FIT_SIZE).subplots() if ax is None else ax
    points = [
        ax.scatter(fitted, actual, s=9, color=colour, alpha=0.6, linewidths=0)
        for fitted, actual, colour in zip(runs["fitted"], runs["actual"], COLOURS, strict=False)
    ]
    start = runs["actual"][0][0]
    line = ax.axline((start, start), slope=1, color=INK, linewidth=0.8, zorder=0.9)
    names = [shortened(name, NAME_WIDTH) for name in runs["decisions"]]
    named_legend(ax, [*points, line], [*names, "A perfect fit"])
    at = "" if runs["wtp"] is None else f", at a willingness to pay of {amount(runs['wtp'])}"
    ax.set_title(
        f"Unexplained: {percent(runs['unexplained'])} of the variance{at}", fontsize="medium"
    )
    ax.set_xlabel(f"Emulated net benefit over {shortened(runs['best'], NAME_WIDTH)}", **AS_TYPED)
    ax.set_ylabel("The same in held-out runs")
    tidy(ax, grid="both", amounts=[ax.xaxis, ax.yaxis])
    return ax


def _held_out(estimate: Any) -> dict[str, Any]:
    if not isinstance(estimate, Result) and not hasattr(estimate, "attrs"):
        raise TypeError(
            f"plot_fit takes a Result or a table from evppi_table, not {type(estimate).__name__}"
        )
    runs = estimate._held_out if isinstance(estimate, Result) else estimate.attrs.get("held_out")
    if not runs:
        raise ValueError(
            "there is no fit to draw, as no emulator was fitted: estimate with method='emulated'"
        )
    return dict(runs)
