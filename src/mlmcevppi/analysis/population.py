"""How many people a decision affects while information about it stays useful."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .._checks import listed, positive, real


def population(incidence: float, horizon: float, discount: float = 0.0) -> float:
    """Return the discounted number of people: `incidence` a year, for `horizon` years.

    The first year is not discounted. `discount` is a yearly rate, such as 0.035.
    """
    people, years = positive(incidence, "incidence"), positive(horizon, "horizon")
    if not 0 <= (rate := real(discount, "discount")) < 1:
        raise ValueError(f"discount must be a rate from 0 to 1, such as 0.035, not {discount!r}")
    if rate == 0:
        return people * years
    return people * -math.expm1(-years * math.log1p(rate)) * (1 + rate) / rate


def check_population(given: Any) -> float | None:
    """Return the number of people, from itself or from the arguments of `population`."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        return population(**given)
    figures = listed(given)
    return positive(figures[0], "population") if len(figures) == 1 else population(*figures)
