"""A model's parameters in words and figures, for the report."""

from __future__ import annotations

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from ..distributions.blocks import Dirichlet, MultivariateNormal
from ..distributions.empirical import Empirical
from ..distributions.joint_law import Law
from ..distributions.vectors import is_array
from ..model.model import Model
from ..model.psa import PSA

HEADINGS = ("Parameter", "Distribution", "Mean", "SD", "95% interval")
_TAILS = np.array([0.025, 0.975])
_CUSTOM_DRAWS = 10_000
_FAMILIES = {
    "norm": "Normal",
    "lognorm": "Lognormal",
    "triang": "Triangular",
    "truncnorm": "Truncated normal",
    "expon": "Exponential",
}


class Summary(NamedTuple):
    """`low` and `high` are the ends of the central 95%. A constant has only a mean."""

    name: str
    distribution: str
    mean: float | None = None
    sd: float | None = None
    low: float | None = None
    high: float | None = None


def summaries(subject: Model | PSA) -> list[Summary]:
    law, found = subject._law, list[Summary]()
    if law:
        found = [Summary(name, *_marginal(given)) for name, given in law.given.items()]
        for block in law.blocks:
            pairs = zip(block.names, _block(block, law), strict=True)
            found += (Summary(name, *figures) for name, figures in pairs)
    if isinstance(subject, PSA):
        kind, named = f"{len(subject):,} stored draws", {each.name for each in found}
        columns = subject._columns.items()
        found += (Summary(n, *_of_draws(kind, c)) for n, c in columns if n not in named)
    return [
        each._replace(distribution=f"{each.distribution}, left to chance")
        if each.name in subject.chance
        else each
        for each in found
    ]


def described(subject: Model | PSA) -> list[list[str]]:
    """Return a row under `HEADINGS` for each parameter."""
    return [[each.name, each.distribution, *_in_figures(each)] for each in summaries(subject)]


def _in_figures(summary: Summary) -> list[str]:
    mean, sd, low, high = summary[2:]
    if mean is None or sd is None or low is None or high is None:
        return ["" if mean is None else f"{mean:,.10g}", "", ""]
    return [_figure(mean), _figure(sd, 3), f"{_figure(low)} to {_figure(high)}"]


def correlations(subject: Model | PSA) -> list[list[str]]:
    if (law := subject._law) is None:
        return []
    pairs = [(*pair, rho) for pair, rho in law.pairs.items()]
    for block in law.blocks:
        if isinstance(block, MultivariateNormal):
            sd = np.sqrt(np.diag(block.cov))
            pairs += (
                (block.names[i], block.names[j], block.cov[i, j] / (sd[i] * sd[j]))
                for i, j in np.argwhere(np.triu(block.cov, 1) * np.outer(sd, sd))
            )
    return [[first, second, f"{rho:.3g}"] for first, second, rho in pairs]


def _marginal(given: Any) -> list[Any]:
    if is_array(given):
        return [f"Constant array of {np.size(given):,}"]
    if isinstance(given, numbers.Real | np.ndarray | np.generic):
        return ["Constant", np.asarray(given, dtype=float).item()]
    if hasattr(given, "icdf"):  # SciPy's newer kind
        spread = given.standard_deviation()
        return [type(given).__name__, *_figures(given.mean(), spread, given.icdf(_TAILS))]
    return [_family(given), *_figures(given.mean(), given.std(), given.ppf(_TAILS))]


def _family(frozen: Any) -> str:
    name = str(getattr(frozen, "dist", frozen).name)
    family = _FAMILIES.get(name, name.capitalize())
    if name == "beta" and len(frozen.args) >= 2:
        family += f"({_figure(frozen.args[0])}, {_figure(frozen.args[1])})"
    low, high = frozen.support()
    if math.isfinite(high - low) and (name, low, high) != ("beta", 0, 1):
        family += f" from {_figure(low)} to {_figure(high)}"
    return family


def _block(block: Any, law: Law) -> list[list[Any]]:
    from scipy import stats

    if isinstance(block, MultivariateNormal):
        reach = stats.norm.ppf(_TAILS)
        return [
            ["Multivariate normal", *_figures(mean, sd, mean + sd * reach)]
            for mean, sd in zip(block.mean, np.sqrt(np.diag(block.cov)), strict=True)
        ]
    if isinstance(block, Dirichlet):
        total = block.alpha.sum()
        return [
            [
                f"Dirichlet, {_figure(a)} of {_figure(total)}",
                *_marginal(stats.beta(a, total - a))[1:],
            ]
            for a in block.alpha
        ]
    draws: Any
    if isinstance(block, Empirical):
        kind, draws = f"{len(block):,} joint draws", block._values
    else:
        kind = f"Custom sampler, from {_CUSTOM_DRAWS:,} draws"
        draws = dict(zip(block.names, law.sample(block.names, _CUSTOM_DRAWS, key=0), strict=True))
    return [_of_draws(kind, draws[name]) for name in block.names]


def _of_draws(kind: str, draws: Floats) -> list[Any]:
    return [kind, *_figures(draws.mean(), draws.std(ddof=1), np.quantile(draws, _TAILS))]


def _figures(mean: float, sd: float, interval: Any) -> list[float]:
    return [*map(float, (mean, sd, *interval))]


def _figure(number: float, digits: int = 4) -> str:
    if not math.isfinite(number):
        return "none"
    return f"{number:,.0f}" if 10 ** (digits - 1) <= abs(number) < 1e15 else f"{number:,.{digits}g}"
