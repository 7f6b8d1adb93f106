"""The functions of one parameter from which the emulator's terms are multiplied.

Each takes an array of values, or a symbol, so the fit and the tapes share one definition.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from .._arrays import Floats

Kind = Literal["value", "identity", "log", "logit", "arcsinh", "step", "rise", "fall"]

_DEGREE = 5
_CLOSE = 0.8
# A power of the score counts as new if the lower ones leave this much of it.
_NEW_POWER = 1e-3
_SCORE_BOUND, _REACH = 3.5, 2.0
# Another link must make the scores this much more nearly normal than they are as they stand.
_BENEFIT_OF_DOUBT = 0.004
_PROBABILITIES = np.linspace(0.005, 0.995, 34)


class Shape(NamedTuple):
    """The value itself, a bounded score by one of four links, a step, or a hinge at `centre`.

    Polynomials blow up in the tails, where no held-out run looks. So a score flattens out, and is
    held between `low` and `high`, a little beyond the runs.
    """

    kind: Kind
    centre: float
    scale: float = 1.0
    low: float = 0.0
    high: float = 0.0

    @property
    def breaks(self) -> tuple[float, ...]:
        """The values at which it is not smooth."""
        if self.kind in ("step", "rise", "fall"):
            return (self.centre,)
        return () if self.kind == "value" else (self.low, self.high)

    def __call__(self, values: Any) -> Any:
        match self.kind:
            case "value":
                return (values - self.centre) * self.scale
            case "step":
                return (values > self.centre) * 1.0
            case "rise" | "fall":
                sign = 1 if self.kind == "rise" else -1
                return np.maximum((values - self.centre) * (sign * self.scale), 0.0)
        score = self.unbounded(np.minimum(np.maximum(values, self.low), self.high))
        return score / np.sqrt(1 + score * score * _SCORE_BOUND**-2)

    def unbounded(self, values: Any) -> Any:
        score = (_linked(self.kind, values) - self.centre) * self.scale
        return np.arcsinh(score) if self.kind == "arcsinh" else score

    def value_at(self, scores: Floats) -> Floats:
        """Undo `unbounded`."""
        scores = np.sinh(scores) if self.kind == "arcsinh" else scores
        return _unlinked(self.kind, scores / self.scale + self.centre)


class Factor(NamedTuple):
    """A polynomial in one shape of one parameter, with the constant first.

    With a `slope`, it is of the parameter less so many times a `partner` in the same part.
    """

    parameter: int
    shape: Shape
    coefficients: tuple[float, ...]
    partner: int = -1
    slope: float = 0.0

    @property
    def parameters(self) -> tuple[int, ...]:
        return (self.parameter, self.partner) if self.slope else (self.parameter,)

    def argument(self, values: Mapping[int, Any]) -> Any:
        own = values[self.parameter]
        return own - self.slope * values[self.partner] if self.slope else own

    @property
    def is_curved(self) -> bool:
        return len(self.coefficients) > 2 or self.shape.kind in ("step", "rise", "fall")

    def of_shape(self, shaped: Any) -> Any:
        total: Any = self.coefficients[-1]
        for coefficient in self.coefficients[-2::-1]:
            total = total * shaped + coefficient
        return total

    def __call__(self, values: Any) -> Any:
        return self.of_shape(self.shape(values))


def _linked(kind: Kind, values: Any) -> Any:
    if kind == "logit":
        return np.log(values / (1 - values))
    return np.log(values) if kind == "log" else values


def _unlinked(kind: Kind, linked: Floats) -> Floats:
    if kind in ("log", "logit"):
        linked = np.exp(np.clip(linked, -700, 700 if kind == "log" else 36))
    return linked / (1 + linked) if kind == "logit" else linked


def standardised(parameter: int, shape: Shape, values: Floats) -> Factor:
    shaped = shape(values)
    return Factor(parameter, shape, (float(-shaped.mean() / shaped.std()), float(1 / shaped.std())))


def smooth_factors(parameter: int, values: Floats) -> list[Factor]:
    """Return the value, then polynomials in its score that are orthonormal on these values."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        return []
    value = Shape("value", float(np.median(values)), 1 / (high - low))
    factors = [standardised(parameter, value, values)]
    score = most_normal_score(values)[0]
    powers = np.vander(score(values), _DEGREE + 1, increasing=True)
    triangle = np.asarray(np.linalg.qr(powers, mode="r"))
    is_new = (
        np.abs(np.diag(triangle)) > _NEW_POWER * np.linalg.norm(triangle, axis=0)[: len(powers)]
    )
    count = int(np.argmin([*is_new, False]))
    polynomials = np.linalg.inv(triangle[:count, :count]).T * np.sqrt(len(values))
    # The value itself serves for the first power of a plain score, and for all of a coin.
    for degree in range(1 + (score.kind == "identity" or count < 3), count):
        factors.append(Factor(parameter, score, tuple(polynomials[degree, : degree + 1].tolist())))
    return factors


def close_pairs(inputs: Floats, parts: Sequence[Sequence[int]]) -> list[tuple[int, int, float]]:
    """Return parameters that closely follow another, each with that partner and the slope.

    A model may turn on what parts such a pair, as on a curve's shape given its scale. Products of
    the two would have to cancel almost wholly to show that.
    """
    pairs = []
    for part in parts:
        rows = [row for row in part if np.ptp(inputs[row])]
        if len(rows) > 1:
            spans = np.ptp(inputs[rows], axis=1)
            covariance = np.cov(inputs[rows] / spans[:, None])
            sds = np.sqrt(covariance.diagonal())
            closeness = np.tril(np.abs(covariance) / sds / sds[:, None], -1)
            for own, other in enumerate(closeness.argmax(axis=1)):
                if _CLOSE < closeness[own, other] < 1 - 1e-9:
                    slope = covariance[own, other] / sds[other] ** 2 * (spans[own] / spans[other])
                    pairs.append((rows[own], rows[other], float(slope)))
    return pairs


def most_normal_score(values: Floats) -> tuple[Shape, float]:
    """Return it, and the correlation of its quantiles with a normal's. The values must vary."""
    ordered = np.sort(values)
    low, high, quantiles = (
        ordered[0],
        ordered[-1],
        ordered[(_PROBABILITIES * len(values)).astype(int)],
    )
    kinds: list[Kind] = ["identity", "arcsinh"]
    kinds += ["log"] if low > 0 else []
    kinds += ["logit"] if 0 < low < high < 1 else []
    shapes = []
    for kind in kinds:
        ends, quartiles = (
            _linked(kind, some) for some in (ordered[[0, -1]], quantiles[[8, 17, 25]])
        )
        spread = quartiles[2] - quartiles[0] or ends[1] - ends[0]
        if spread:
            scale = (1.35 if kind != "arcsinh" else 1) / spread
            ends = _unlinked(kind, ends + np.array([-_REACH, _REACH]) / scale)
            shapes.append(Shape(kind, float(quartiles[1]), float(scale), *ends.tolist()))

    def straightness(shape: Shape) -> float:
        scores = shape.unbounded(quantiles)
        return float(np.mean(scores * _normal_quantiles()) / (scores.std() or np.inf))

    found = [(shape, straightness(shape)) for shape in shapes]
    return max(found, key=lambda pair: pair[1] + _BENEFIT_OF_DOUBT * (pair[0].kind == "identity"))


@lru_cache(maxsize=1)
def _normal_quantiles() -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(_PROBABILITIES) / ndtri(_PROBABILITIES).std())
