"""`mlmcevppi convergence`: the paper's diagnostics for one group of parameters."""

from __future__ import annotations

from argparse import Namespace
from functools import partial

from ..analysis.convergence import convergence_test
from ..analysis.options import check_model
from ..report.plots import CONVERGENCE_SIZE, draw_convergence
from ..report.wording import printable
from .messages import Exit, asides_on_stderr
from .outputs import check_plot, model_and_outputs, save_plot, write_all

_PASSED_ON = ("levels", "samples", "eps", "wtp", "seed", "threads")


def execute(given: Namespace) -> Exit:
    if len(given.parameters) > 1:
        raise ValueError("convergence tests one group: give --parameters once, as a,b")
    check_plot(given.plot)
    options = {name: value for name in _PASSED_ON if (value := getattr(given, name)) is not None}
    with asides_on_stderr(), model_and_outputs(given, {"--plot": given.plot}) as loaded:
        convergence = convergence_test(check_model(loaded.model), given.parameters[0], **options)
    lines = map(printable, str(convergence).split("\n"))
    writers = [partial(print, *lines, sep="\n", flush=True)]
    plot = partial(save_plot, partial(draw_convergence, convergence), CONVERGENCE_SIZE, given.plot)
    write_all([*writers, plot] if given.plot else writers)
    return Exit.SUCCESS
