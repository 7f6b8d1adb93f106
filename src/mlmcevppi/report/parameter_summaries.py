"""A model's parameters in words and figures, for the report."""

from __future__ import annotations

import math
import numbers
from typing import Any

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
_FAMILIES = {"norm": "Normal", "lognorm": "Lognormal", "triang": "Triangular"}


def described(subject: Model | PSA) -> list[list[str]]:
    """Return a row under `HEADINGS` for each parameter."""
    law, rows = subject._law, []
    if law:
        rows = [[name, *_marginal(given)] for name, given in law.given.items()]
        for block in law.blocks:
            rows += ([n, *cells] for n, cells in zip(block.names, _block(block, law), strict=True))
    if isinstance(subject, PSA):
        kind, named = f"{len(subject):,} stored draws", {row[0] for row in rows}
        rows += ([n, *_of_draws(kind, c)] for n, c in subject._columns.items() if n not in named)
    for row in rows:
        row[1] += ", left to chance" * (row[0] in subject.chance)
    return rows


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


def _marginal(given: Any) -> list[str]:
    if is_array(given):
        return [f"Constant array of {np.size(given):,}", "", "", ""]
    if isinstance(given, numbers.Real | np.ndarray | np.generic):
        return ["Constant", f"{np.asarray(given, dtype=float).item():,.10g}", "", ""]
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


def _block(block: Any, law: Law) -> list[list[str]]:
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


def _of_draws(kind: str, draws: Floats) -> list[str]:
    return [kind, *_figures(draws.mean(), draws.std(ddof=1), np.quantile(draws, _TAILS))]


def _figures(mean: float, sd: float, interval: Any) -> list[str]:
    return [_figure(mean), _figure(sd, 3), " to ".join(map(_figure, interval))]


def _figure(number: float, digits: int = 4) -> str:
    if not math.isfinite(number):
        return "none"
    return f"{number:,.0f}" if 10 ** (digits - 1) <= abs(number) < 1e15 else f"{number:,.{digits}g}"
