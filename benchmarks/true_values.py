"""The EVPPI of each parameter of the published models, by quadrature. Run this to remake them.

No estimator or sampler of the package takes part: the draws are from SciPy's Sobol' points and
quantiles. Only the compiled function is shared, and it is first compared with the plain one.

Net benefit is averaged over the other parameters at a few values of the learned one, joined by a
spline, and integrated. The stored error is the standard error between independent scramblings,
combined with the change that a spline of lower degree makes.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import published_models
from scipy import interpolate, stats

import mlmcevppi as mv

FILE = Path(__file__).with_suffix(".csv")
SCRAMBLINGS = 8
PILOT_POINTS = 32
NODES = np.linspace(-4.8, 4.8, 13)  # normal scores of the learned parameter
GRID = np.linspace(-6, 6, 12_001)
WEIGHTS = stats.norm.pdf(GRID) / stats.norm.pdf(GRID).sum()


@dataclass(frozen=True)
class Published:
    build: Callable[[], mv.Model]
    wtp: float | None
    points: int  # at each node, in each scrambling


MODELS = {
    "medical": Published(mv.examples.bkoc, None, 2**15),
    "depression": Published(mv.examples.depression, 20_000, 2**14),
    "chemotherapy": Published(mv.examples.chemotherapy, 20_000, 2**14),
    "Sick-Sicker": Published(published_models.sick_sicker, 100_000, 2**14),
    "survival": Published(published_models.survival, None, 2**14),
    "colorectal": Published(published_models.colorectal, None, 2**10),
}


def stored(name: str) -> pd.DataFrame:
    """Return `value` and `error` for each parameter, and in a last row for `EVPI`."""
    return pd.read_csv(FILE, index_col=["model", "learned"]).loc[name]


def errors_in_eps(name: str, values: pd.Series) -> pd.Series:
    """Return each parameter's true error, over the default `eps` of 0.5% of EVPI."""
    true = stored(name)["value"]
    return (values - true[values.index]) / (0.005 * true["EVPI"])


class Scores:
    """A model as a function of correlated standard normal scores, one for each parameter."""

    def __init__(self, model: mv.Model, wtp: float | None) -> None:
        self.model, self.wtp, self.laws = model, wtp, dict(model.parameters)
        pairs = list(model.correlation or [])
        for block in model.joint:
            sd = np.sqrt(np.diag(block.cov))
            self.laws |= dict(zip(block.names, map(stats.norm, block.mean, sd), strict=True))
            pairs.append((*block.names, block.cov[0][1] / sd.prod()))  # every block is a pair
        self.correlation = pd.DataFrame(np.eye(len(self.laws)), [*self.laws], [*self.laws])
        for a, b, rho in pairs:
            self.correlation.loc[a, b] = self.correlation.loc[b, a] = rho

    def draw(self, points: int, seed: int) -> pd.DataFrame:
        uniforms = stats.qmc.Sobol(len(self.laws), bits=52, seed=seed).random(points)
        scores = stats.norm.ppf(uniforms) @ np.linalg.cholesky(self.correlation).T
        return pd.DataFrame(scores, columns=[*self.laws])

    def quantiles(self, name: str, scores: np.ndarray | float) -> np.ndarray:
        return self.laws[name].ppf(stats.norm.cdf(np.clip(scores, -8, 8)))

    def values(self, scores: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({name: self.quantiles(name, scores[name]) for name in scores})

    def benefits(self, values: pd.DataFrame) -> np.ndarray:
        found = self.model.evaluate(values)
        return np.asarray(self.wtp * found["effects"] - found["costs"] if self.wtp else found)

    def means_at_nodes(
        self, learned: str, scores: pd.DataFrame, values: pd.DataFrame
    ) -> np.ndarray:
        """Moving each score along its regression on the learned one makes a conditional draw."""
        slopes, means = self.correlation[learned].drop(learned), []
        for node in NODES:
            moved = {
                name: self.quantiles(name, scores[name] + slope * (node - scores[learned]))
                for name, slope in slopes[slopes != 0].items()
            }
            moved[learned] = self.quantiles(learned, node)
            means.append(self.benefits(values.assign(**moved)).mean(axis=0))
        return np.array(means)

    def check_against_the_plain_function(self) -> None:
        parts = {"correlation": self.model.correlation, "joint": self.model.joint}
        plain = mv.Model(self.model.function, self.model.parameters, vectorized=False, **parts)
        values = self.values(self.draw(64, 0))
        np.testing.assert_allclose(self.model.evaluate(values), plain.evaluate(values), rtol=1e-9)


def evppi(at_nodes: np.ndarray, means: np.ndarray, degree: int = 5) -> float:
    """The curves are moved to have the overall `means`, which are known more closely."""
    curves = interpolate.make_interp_spline(NODES, at_nodes, degree)(GRID.clip(*NODES[[0, -1]]))
    curves += means - WEIGHTS @ curves
    return float(WEIGHTS @ (curves.max(axis=1) - curves[:, means.argmax()]))


def standard_error(values: list[float]) -> float:
    return float(np.std(values, ddof=1) / np.sqrt(len(values)))


def compute(case: Published) -> pd.DataFrame:
    model = Scores(case.build(), case.wtp)
    model.check_against_the_plain_function()
    draws, means, evpis = [], [], []
    for seed in range(SCRAMBLINGS):
        scores = model.draw(max(4 * case.points, 2**15), seed)
        values = model.values(scores)
        benefits = model.benefits(values)
        draws.append((scores, values))
        means.append(benefits.mean(axis=0))
        evpis.append(benefits.max(axis=1).mean() - means[-1].max())
    rows, mean = {}, np.mean(means, axis=0)
    for name in model.laws:
        for points in (PILOT_POINTS, case.points):
            curves = [model.means_at_nodes(name, z[:points], x[:points]) for z, x in draws]
            each = list(map(evppi, curves, means))
            if not any(each):  # the decision never changes
                break
        value, cubic = (evppi(np.mean(curves, axis=0), mean, degree) for degree in (5, 3))
        rows[name] = value, np.hypot(standard_error(each), value - cubic)
    rows["EVPI"] = np.mean(evpis), standard_error(evpis)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "error"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MODEL", help=", ".join(MODELS))
    names = parser.parse_args().names or MODELS
    tables = {name: compute(MODELS[name]) if name in names else stored(name) for name in MODELS}
    pd.concat(tables, names=["model", "learned"]).round(4).to_csv(FILE)


if __name__ == "__main__":
    main()
