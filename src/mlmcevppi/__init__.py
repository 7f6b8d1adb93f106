"""The expected value of partial perfect information, by multilevel Monte Carlo.

The names here, and those in `data` and `examples`, are the public interface. Every submodule but
these and `reference` is private, and may change in any release.
"""

import importlib as _importlib
import typing as _typing

from . import data, examples
from ._version import __version__
from .distributions.blocks import Custom, Dirichlet, MultivariateNormal
from .distributions.empirical import Empirical
from .distributions.families import beta, gamma, lognormal, normal, pert, triangular, uniform
from .model.cohort import markov
from .model.model import Model
from .model.outcomes import CostEffect
from .model.psa import PSA

if _typing.TYPE_CHECKING:
    from .analysis.convergence import convergence_test, sample_level
    from .analysis.decision_verbs import decision_table
    from .analysis.population import population
    from .analysis.study_verbs import evsi, evsi_table
    from .analysis.verbs import evpi, evppi, evppi_table
    from .estimators.convergence import Convergence, LevelStats
    from .estimators.result import ConvergenceWarning, Result
    from .readers.draws.reader import read_draws
    from .readers.parameters.reader import read_parameters
    from .readers.psa import read_psa
    from .report.decision_plots import plot_acceptability, plot_expected_loss, plot_plane
    from .report.fit_plot import plot_fit
    from .report.plots import plot_evppi, plot_evppi_curves
    from .report.study_plots import plot_enbs, plot_evsi
    from .report.writing import write_report

# Imported on first use, which keeps pandas and matplotlib out and the import quick.
_DEFERRED = {
    "analysis.verbs": ("evpi", "evppi", "evppi_table"),
    "analysis.study_verbs": ("evsi", "evsi_table"),
    "analysis.decision_verbs": ("decision_table",),
    "analysis.convergence": ("convergence_test", "sample_level"),
    "estimators.convergence": ("Convergence", "LevelStats"),
    "analysis.population": ("population",),
    "estimators.result": ("ConvergenceWarning", "Result"),
    "readers.draws.reader": ("read_draws",),
    "readers.parameters.reader": ("read_parameters",),
    "readers.psa": ("read_psa",),
    "report.fit_plot": ("plot_fit",),
    "report.plots": ("plot_evppi", "plot_evppi_curves"),
    "report.study_plots": ("plot_enbs", "plot_evsi"),
    "report.decision_plots": ("plot_acceptability", "plot_expected_loss", "plot_plane"),
    "report.writing": ("write_report",),
}

__all__ = [
    "PSA",
    "Convergence",
    "ConvergenceWarning",
    "CostEffect",
    "Custom",
    "Dirichlet",
    "Empirical",
    "LevelStats",
    "Model",
    "MultivariateNormal",
    "Result",
    "__version__",
    "beta",
    "convergence_test",
    "data",
    "decision_table",
    "evpi",
    "evppi",
    "evppi_table",
    "evsi",
    "evsi_table",
    "examples",
    "gamma",
    "lognormal",
    "markov",
    "normal",
    "pert",
    "plot_acceptability",
    "plot_enbs",
    "plot_evppi",
    "plot_evppi_curves",
    "plot_evsi",
    "plot_expected_loss",
    "plot_fit",
    "plot_plane",
    "population",
    "read_draws",
    "read_parameters",
    "read_psa",
    "sample_level",
    "triangular",
    "uniform",
    "write_report",
]


def __dir__() -> list[str]:
    return __all__


if not _typing.TYPE_CHECKING:  # a checker would take every misspelt name for a lazy one

    def __getattr__(name: str) -> object:
        for module, names in _DEFERRED.items():
            if name in names:
                return getattr(_importlib.import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
