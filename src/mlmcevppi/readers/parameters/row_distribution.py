"""The distribution that a row describes, when its figures are too many or may mean several things.

Each way to take the figures is tried, and those that are left over decide between the ways.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from . import forms, remarks
from .family_names import Family
from .forms import BY_PLACE, CENTRED, FORMS, LIMITS, MOMENTS, RANGE, Form
from .interval_level import Level
from .row_figures import BASES, PLACES, Given
from .row_reading import FigureError, Note, Reading

# Published figures come from slightly different methods (exact, Wald and Wilson intervals), so
# beyond its rounding a figure may be off by this many standard deviations, or else by 5%.
_SLACK = {"sd": 0.05, "lower": 0.25, "upper": 0.25, "min": 0, "max": 0}
_SLACK |= dict.fromkeys(("base", "mean", "median", "mode"), 0.1)
_EXACT_WHEN_WHOLE = {"alpha", "beta", "min", "mode", "max", "events", "n"}
# A base case that is within this share of the centre bears out a way to take the figures.
_CONFIRMED = 0.02
_TOO_EXTREME = "the figures are too extreme to compute with; check their scale"
_ENDS = dict(zip(LIMITS, RANGE, strict=True))


class Way(NamedTuple):
    """One way to take a row's figures, and what has been assumed in it."""

    figures: list[Given]
    notes: tuple[Note, ...] = ()


@np.errstate(all="ignore")
def read_row(family: Family, figures: Sequence[Given], level: Level) -> Reading:
    """Figures whose heading is less than plain give way, if the row can do without them."""
    try:
        return _best_reading(family, figures, level)
    except FigureError as error:
        if doubted := dict.fromkeys(repr(f.heading) for f in figures if not f.is_plain):
            with suppress(FigureError):
                found = _best_reading(family, [f for f in figures if f.is_plain], level)
                text = f"The figures under {' and '.join(doubted)} do not fit the others, and were "
                note = Note(f"{text}not used", str(error).partition(";")[0])
                return found._replace(notes=(note, *found.notes))
        raise


def _best_reading(family: Family, figures: Sequence[Given], level: Level) -> Reading:
    readings, errors = [], []
    for way in _ways(family, figures, level):
        try:
            readings.append(_reading(family.name, way, level))
        except FigureError as error:
            errors.append(error)
        except ArithmeticError:
            errors.append(FigureError(_TOO_EXTREME))
        if not errors and not readings[0].misfits and _offset(readings[0]) < _CONFIRMED:
            break
    if not readings:
        raise errors[0]
    best, *others = sorted(readings, key=_doubt) if len(readings) > 1 else readings
    for other in others if family.name in ("beta", "gamma") else ():
        if _doubt(other) == _doubt(best) and _is_rival(family.name, best, other):
            raise remarks.ambiguous(family.name, best, other)
    return best._replace(notes=(*best.notes, *remarks.notes(family.name, best, figures, level)))


def _doubt(reading: Reading) -> tuple[int, float]:
    return len(reading.misfits), max(_offset(reading), _CONFIRMED)


def _offset(reading: Reading) -> float:
    """Return how far the row's base case is from the centre of the other figures, as a share."""
    base = next((f.value for f in reading.spare if f.key in ("base", "mean")), None)
    if base is None and reading.used.keys() >= {*CENTRED}:
        base, *limits = (reading.used[key].value for key in CENTRED)
        return abs(sum(limits) / 2 - base) / (abs(base) or 1)
    if base is None or isinstance(reading.distribution, float):
        return math.inf
    centres = reading.distribution.mean(), reading.distribution.median()
    return float(min(abs(centre - base) for centre in centres) / (abs(base) or 1))


def _ways(family: Family, given: Sequence[Given], level: Level) -> Iterator[Way]:
    name = family.name
    # Alpha and beta often head the two figures of every family.
    places = {} if name == "beta" else {"alpha": "first", "beta": "second"}
    keys = {**dict.fromkeys(BASES, "base"), "se": "sd", **places}
    if name in ("triangular", "pert"):  # whose base case is the mode, unless it is headed "mean"
        del keys["mean"]
    if name != "constant" and (name not in ("normal", "lognormal") or level.are_quantiles):
        del keys["median"]
    figures = [figure._replace(key=keys.get(figure.key, figure.key)) for figure in given]
    numbered = [figure for figure in figures if figure.key in PLACES]
    if len(numbered) == 1 and _complete(name, {f.key for f in figures if f.is_plain}):
        numbered = []  # it could be anything, and the row has no need of it
    for form in BY_PLACE[name] if numbered else [()]:
        keys = dict(zip(PLACES, form, strict=False))
        named = [f._replace(key=keys.get(f.key, f.key), must_agree=True) for f in numbered]
        way = named + [figure for figure in figures if figure not in numbered]
        is_assumed = len(named) > 1 < len(BY_PLACE[name]) and all(f.key not in BASES for f in given)
        assumed = Note(f"The figures of a {name} are taken as {remarks.in_words(form)}")
        base = next((figure for figure in way if figure.key == "base"), None)
        way = _with_ends(family, [_as_sd(figure, base) for figure in way], level)
        yield Way(way, (assumed,) * is_assumed)


def _as_sd(figure: Given, base: Given | None) -> Given:
    """Return a variance, or a share of the base case, as a standard deviation."""
    value, rounding = figure.value, figure.rounding
    if figure.key == "variance" and value >= 0:
        value, rounding = value**0.5, (value + rounding) ** 0.5 - value**0.5
    elif figure.key == "cv" and base:
        value, rounding = (
            value * abs(base.value),
            rounding * abs(base.value) + value * base.rounding,
        )
    else:
        return figure
    return figure._replace(key="sd", value=value, rounding=rounding, must_agree=True)


def _with_ends(family: Family, figures: list[Given], level: Level) -> list[Given]:
    """Let limits stand for a minimum and a maximum, or the other way round, where need be."""
    keys = {figure.key for figure in figures}
    is_truncated, renamed = family.name == "truncated normal", dict[str, str]()
    if is_truncated:
        needs_ends = "sd" in keys and family.bounds == (None, None)
    else:
        needs_ends = forms.has_ends(family.name) and not level.are_quantiles
    is_interval = any(figure.key in LIMITS and figure.must_agree for figure in figures)
    if needs_ends and keys.isdisjoint(RANGE) and not is_interval:
        renamed = _ENDS
    elif not needs_ends and not is_truncated and not _complete(family.name, keys):
        renamed = {end: limit for limit, end in _ENDS.items() if limit not in keys}
    figures = [figure._replace(key=renamed.get(figure.key, figure.key)) for figure in figures]
    if is_truncated and (family.bounds != (None, None) or any(f.key in RANGE for f in figures)):
        for key, bound, side in zip(RANGE, family.bounds, (-1, 1), strict=True):
            if not any(figure.key == key for figure in figures):
                figures.append(Given(key, side * math.inf if bound is None else bound, 0, ""))
    return figures


def _complete(family: str, keys: set[str]) -> list[Form]:
    return [form for form in FORMS[family] if keys.issuperset(form)]


def _reading(family: str, way: Way, level: Level) -> Reading:
    first = {figure.key: figure for figure in reversed(way.figures)}
    complete = _complete(family, {*first})
    if not complete:
        raise remarks.incomplete(family, way.figures)
    complete.sort(key=lambda form: -sum(first[key].is_insisted_on for key in form))
    if family == "lognormal" and complete[0] == MOMENTS and _is_ratio(first):
        # The standard error beside a ratio is often that of its logarithm, so the limits are surer.
        with suppress(FigureError):
            return _checked(family, [{key: first[key] for key in CENTRED}], way, level)
    return _checked(family, [{key: first[key] for key in form} for form in complete], way, level)


def _is_ratio(figures: dict[str, Given]) -> bool:
    """Whether the base case is midway between its limits on the log scale, as a ratio's is."""
    if not figures.keys() >= {*CENTRED} or min(figures[key].value for key in CENTRED) <= 0:
        return False
    base, low, high = (figures[key].value for key in CENTRED)
    is_midway = 2 * abs(base - math.sqrt(low * high)) < abs(base - (low + high) / 2)
    return is_midway and not (figures["sd"].must_agree or figures["sd"].is_insisted_on)


def _is_median(used: dict[str, Given]) -> bool:
    """Whether the base case that defines a lognormal is its median."""
    if used["base"].is_median or "sdlog" in used:
        return True
    if "lower" not in used or min(used[key].value for key in CENTRED) <= 0:
        return False
    base, low, high = (math.log(used[key].value) for key in CENTRED)
    rounding = sum(min(used[key].rounding / used[key].value, 0.01) for key in CENTRED) / 2
    # The mean lies above the median by half the variance of the logarithm.
    return base - (low + high) / 2 < ((high - low) / 3.92) ** 2 / 4 + rounding


def _checked(family: str, sets: list[dict[str, Given]], way: Way, level: Level) -> Reading:
    """The first set of figures defines the row, if any set, before rounding, explains the rest."""

    def reading(used: dict[str, Given], values: Iterable[float]) -> Reading:
        is_median = family == "lognormal" and "base" in used and _is_median(used)
        built = forms.build(family, dict(zip(used, values, strict=True)), level.value, is_median)
        if not isinstance(built, float) and not math.isfinite(built.std()):
            raise ValueError(_TOO_EXTREME)
        spare = [f for f in way.figures if not any(f is each for each in used.values())]
        misfits = [f for f in spare if not _agrees(f, family, built, level)]
        return Reading(built, used, spare, misfits, way.notes)

    def conflict(found: Reading) -> Given | None:
        return next((f for f in found.misfits if not _may_differ(family, f, found)), None)

    def agrees_before_rounding(used: dict[str, Given]) -> bool:
        steps = (0, -1, 1, -0.5, 0.5) if len(used) < 3 else (0, -1, 1)
        near = ({f.value + step * _rounding(f): None for step in steps} for f in used.values())
        for values in itertools.product(*near):
            with suppress(ValueError):
                if conflict(reading(used, values)) is None:
                    return True
        return False

    try:
        found = reading(sets[0], (figure.value for figure in sets[0].values()))
    except ValueError as error:
        raise remarks.unbuildable(family, str(error), sets[0]) from None
    # Limits or counts may differ from what they give, so they can vouch for nothing.
    exact = [used for used in sets[1:] if used.keys().isdisjoint((*LIMITS, "n"))]
    if (figure := conflict(found)) and not any(map(agrees_before_rounding, [sets[0], *exact])):
        due = forms.implied(family, found.distribution, figure.key, level.value)[0]
        raise remarks.contradiction(family, figure, due, found.used)
    return found


def _agrees(figure: Given, family: str, distribution: Any, level: Level) -> bool:
    """A figure that has no meaning for the family contradicts nothing."""
    expected = forms.implied(family, distribution, figure.key, level.value)
    sd = 0 if isinstance(distribution, float) else float(distribution.std())
    return not expected or any(
        abs(figure.value - each) <= _allowance(figure, each, sd) for each in expected
    )


def _rounding(figure: Given) -> float:
    is_exact = figure.key in _EXACT_WHEN_WHOLE and float(figure.value).is_integer()
    return 0 if is_exact or figure.rounding < 1e-6 * abs(figure.value) else figure.rounding


def _allowance(figure: Given, expected: float, sd: float) -> float:
    slack = _SLACK[figure.key] * sd if figure.key in _SLACK else 0.05 * abs(expected)
    return _rounding(figure) * bool(sd) + slack + 1e-6 * abs(figure.value)


def _may_differ(family: str, figure: Given, reading: Reading) -> bool:
    """A range that is not said to be an interval may be that of a sensitivity analysis."""
    spare, distribution = reading.spare, reading.distribution
    if figure.key in LIMITS:
        return not figure.must_agree or isinstance(distribution, float)
    if figure.key in RANGE:
        return sum(each.key in RANGE for each in spare) > 1 or family == "constant"
    if figure.key in ("base", "mean") and not isinstance(distribution, float):
        low, high = distribution.support()
        return forms.has_ends(family) and bool(low <= figure.value <= high)
    return figure.key == "median"


def _is_rival(family: str, best: Reading, other: Reading) -> bool:
    """Whether another way to take the figures is as plausible, and gives something else."""
    pair = best.distribution, other.distribution
    is_unusual = "n" in other.used or (family == "gamma" and "lower" in other.used)
    if is_unusual or any(isinstance(each, float) for each in pair):
        return False
    return bool(math.dist(*((each.mean(), each.std()) for each in pair)) > 0.05 * pair[0].std())
