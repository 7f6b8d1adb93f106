"""`mlmcevppi convergence`: the paper's diagnostics for one group of parameters."""

from __future__ import annotations

import io
from argparse import Namespace
from functools import partial
from pathlib import Path

from .._files import save
from ..analysis.convergence import convergence_test
from ..analysis.options import check_model
from ..estimators.convergence import Convergence
from ..report.plots import CONVERGENCE_SIZE, draw_convergence
from ..report.wording import printable
from .messages import Exit, asides_on_stderr
from .outputs import model_and_outputs, write_each

_PASSED_ON = ("levels", "samples", "eps", "wtp", "seed", "threads")


def execute(given: Namespace) -> Exit:
    if len(given.parameters) > 1:
        raise ValueError("convergence tests one group: give --parameters once, as a,b")
    if given.plot and given.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, unlike {given.plot}")
    options = {name: value for name in _PASSED_ON if (value := getattr(given, name)) is not None}
    with asides_on_stderr(), model_and_outputs(given, {"--plot": given.plot}) as loaded:
        convergence = convergence_test(check_model(loaded.model), given.parameters[0], **options)
    lines = map(printable, str(convergence).split("\n"))
    writers = [partial(print, *lines, sep="\n", flush=True)]
    write_each([*writers, *([partial(_save_plot, convergence, given.plot)] if given.plot else [])])
    return Exit.SUCCESS


def _save_plot(convergence: Convergence, path: Path) -> None:
    from matplotlib.figure import Figure

    image = io.BytesIO()
    with asides_on_stderr():
        figure = draw_convergence(convergence, Figure(CONVERGENCE_SIZE, layout="constrained"))
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=120)
    save(path, image.getvalue())
