"""What a study's function returns, made from numbers or, while it is traced, from symbols."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import real, whole
from ..compiler.arrays import entries, has_symbols
from ..compiler.symbol import Symbol, cast, where
from .kinds import Kind, Multinomial, Normal, Poisson, Survival

MAX_SIZE = 10**12

_ROUNDING, _SUM_ROUNDING = 1e-12, 1e-6
_LARGEST = sys.float_info.max


@dataclass(frozen=True, repr=False)
class Observation:
    """Independent parts, each with its figures."""

    _parts: tuple[tuple[Kind, tuple[Any, ...]], ...]

    def __repr__(self) -> str:
        return f"<observation: {', '.join(type(kind).__name__.lower() for kind, _ in self._parts)}>"


@dataclass(frozen=True)
class Custom:
    """Any other data. Make it inside the study, so that its functions can see the parameters.

    Args:
        simulate: Given a NumPy `Generator`, returns the data: a number or an array, or a tuple or
            mapping of those, of the same shape every time. Sufficient statistics are quickest.
        log_likelihood: Given such data, as floats, returns their log-likelihood; an array is
            summed. Only terms that no parameter enters may be left out.
    """

    simulate: Callable[[np.random.Generator], Any]
    log_likelihood: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.simulate) or not callable(self.log_likelihood):
            raise TypeError("data.Custom takes two functions: simulate(rng) and log_likelihood(y)")


def binomial(n: Any, p: Any) -> Observation:
    """The number of successes in `n` trials."""
    parts = []
    for trials, given in _in_step("binomial", n, p):
        probability = _probability(given, "the probability of data.binomial")
        kind = Multinomial.of(_count(trials, "the n of data.binomial"), 2)
        parts.append((kind, (probability, 1 - probability)))
    return Observation(tuple(parts))


def multinomial(n: Any, probabilities: Any) -> Observation:
    """How `n` trials fall among categories, whose probabilities sum to one."""
    given = _numbers("multinomial", probabilities)
    if given.ndim != 1 or given.size < 2:
        raise ValueError(
            "data.multinomial takes a list of two or more probabilities, not one of shape "
            f"{given.shape}. For a matrix, make an observation of each row."
        )
    shares = [_probability(value, "a probability of data.multinomial") for value in given]
    what = "the sum of the probabilities of data.multinomial"
    total = _within(sum(shares), 1 - _SUM_ROUNDING, 1 + _SUM_ROUNDING, what, "1")
    kind = Multinomial.of(_count(n, "the n of data.multinomial"), given.size)
    return Observation(((kind, tuple(share / total for share in shares)),))


def poisson(mean: Any) -> Observation:
    """A count of events with this mean, such as a rate times the years observed."""
    what = "the mean of data.poisson"
    return Observation(
        tuple((Poisson(), (_size(each, what),)) for (each,) in _in_step("poisson", mean))
    )


def normal(mean: Any, sd: Any) -> Observation:
    """One estimate of `mean`, with the standard error `sd`: for a sample, its sd / sqrt(n)."""
    parts = []
    for centre, spread in _in_step("normal", mean, sd):
        figures = (
            _within(centre, -_LARGEST, _LARGEST, "the mean of data.normal", "finite"),
            _within(spread, 1e-150, 1e150, "the sd of data.normal", "positive and finite"),
        )
        parts.append((Normal(), figures))
    return Observation(tuple(parts))


def survival(n: Any, rate: Any, follow_up: Any) -> Observation:
    """The events and the time at risk among `n` patients, under a constant hazard.

    Each is followed until an event, or for `follow_up`, which may be infinite.
    """
    parts = []
    for patients, hazard, end in _in_step("survival", n, rate, follow_up):
        what = "the follow_up of data.survival"
        length = _within(_fixed(end, what), 0, math.inf, what, "0 or more")
        kind = Survival(_count(patients, "the n of data.survival"), length)
        parts.append((kind, (_size(hazard, "the rate of data.survival"),)))
    return Observation(tuple(parts))


def observations_in(returned: Any) -> Iterator[Observation | Custom]:
    if isinstance(returned, Observation | Custom):
        yield returned
    elif isinstance(returned, Mapping | list | tuple | Iterator):
        for each in returned.values() if isinstance(returned, Mapping) else returned:
            yield from observations_in(each)
    else:
        raise TypeError(
            "the study must return what it observes, such as mv.data.binomial(n, p), or a list "
            f"or mapping of such, but it gave {returned!r}"
        )


def _numbers(name: str, given: Any) -> Any:
    try:
        return entries(given) if has_symbols(given) else np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"data.{name} takes numbers, not {given!r}") from None


def _in_step(name: str, *arguments: Any) -> Any:
    """Return the arguments for each entry of any arrays among them."""
    if all(isinstance(argument, float | int | Symbol) for argument in arguments):
        return [arguments]
    arrays = np.broadcast_arrays(*(_numbers(name, argument) for argument in arguments))
    return zip(*(array.flat for array in arrays), strict=True)


def _within(value: Any, low: float, high: float, what: str, rule: str) -> Any:
    """A symbol becomes NaN where a number would be refused."""
    if isinstance(value, Symbol):
        value = cast(value, Symbol)
        return where((value >= low) & (value <= high), value, math.nan)
    if not low <= value <= high:
        raise ValueError(f"{what} must be {rule}, not {value:.10g}")
    return float(value)


def _probability(value: Any, what: str) -> Any:
    value = _within(value, -_ROUNDING, 1 + _ROUNDING, what, "between 0 and 1")
    if isinstance(value, Symbol):
        return np.minimum(np.maximum(value, 0.0), 1.0)
    return min(max(value, 0.0), 1.0)


def _size(value: Any, what: str) -> Any:
    return _within(value, 0, _LARGEST, what, "finite, and 0 or more")


def _fixed(value: Any, what: str) -> Any:
    if isinstance(value, Symbol):
        raise ValueError(f"{what} must not depend on the parameters")
    return value


def _count(value: Any, what: str) -> int:
    """A product such as 0.7 * n may miss a whole number by rounding."""
    number = real(_fixed(value, what), what)
    is_whole = abs(number - round(number)) <= _ROUNDING * abs(number)
    return whole(round(number) if is_whole else number, what, 0, MAX_SIZE)
