"""The distribution that a table's row describes, when it may give more figures than are needed."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ...distributions import families
from ..cells.numerals import Figure

_MOMENTS, _INTERVAL, _THREE_POINTS = ("mean", "sd"), ("lower", "upper"), ("min", "mode", "max")

Form = tuple[str, ...]

FORMS: dict[str, list[Form]] = {
    "normal": [_MOMENTS, _INTERVAL],
    "beta": [("alpha", "beta"), _MOMENTS, _INTERVAL],
    "gamma": [("shape", "rate"), ("shape", "scale"), _MOMENTS, _INTERVAL],
    # Beside a ratio's interval, "mean" is often the median and "se" that of the logarithm.
    "lognormal": [("meanlog", "sdlog"), _INTERVAL, _MOMENTS],
    "uniform": [("min", "max")],
    "triangular": [_THREE_POINTS],
    "pert": [_THREE_POINTS],
}
"""The sets of figures that define each family. The first set that a row holds is used."""

# Published figures come from slightly different methods (exact, Wald and Wilson intervals), so
# beyond its rounding a figure may be off by this many standard deviations.
_SLACK = {"mean": 0.1, "value": 0.1, "sd": 0.05, "lower": 0.25, "upper": 0.25, "min": 0, "max": 0}
_EXACT_WHEN_WHOLE = {"alpha", "beta", *_THREE_POINTS}
_STEPS_WITHIN_ROUNDING = (0, -1, 1, -0.5, 0.5)

_NATURAL_FIGURES: dict[str, Callable[[Any], float]] = {
    "alpha": lambda beta: beta.args[0],
    "beta": lambda beta: beta.args[1],
    "shape": lambda gamma: gamma.args[0],
    "scale": lambda gamma: gamma.kwds["scale"],
    "rate": lambda gamma: 1 / gamma.kwds["scale"],
    "meanlog": lambda lognormal: math.log(lognormal.kwds["scale"]),
    "sdlog": lambda lognormal: lognormal.args[0],
}


class FigureError(ValueError):
    """Figures that define no distribution. `column` is the one at fault, if one is."""

    def __init__(self, problem: str, column: str | None = None) -> None:
        super().__init__(problem)
        self.column = column


def constant(figures: Mapping[str, Figure]) -> float:
    given = figures.get("value") or figures.get("mean")
    if given is None:
        raise FigureError("a constant needs a value", "value")
    for column, figure in figures.items():
        if abs(figure.value - (0 if column == "sd" else given.value)) > 1e-9 * abs(given.value):
            raise FigureError(
                f"{figure.value:g} contradicts the constant {given.value:g}; clear the cell or "
                "choose a distribution",
                column,
            )
    return given.value


def distribution(family: str, figures: Mapping[str, Figure]) -> Any:
    """Return the distribution, having checked the spare figures against it."""
    figures = dict(figures)
    if family == "gamma":
        figures = _name_gamma_figures(figures)
    forms = _complete_forms(family, figures)
    if not forms and family in ("normal", "beta", "gamma") and {"value", "sd"} <= figures.keys():
        figures["mean"] = figures.pop("value")
        forms = [_MOMENTS]
    if not forms:
        raise _incomplete(family, figures)
    for column in figures:
        if column not in _SLACK and not any(column in form for form in FORMS[family]):
            raise FigureError(f"a {family} distribution has no {column}; clear the cell", column)

    form = forms[0]
    defined = _build(family, {column: figures[column].value for column in form})
    if form == _INTERVAL and "mean" in figures and family != "lognormal":
        # Decisions turn on the mean, so it is kept and the interval gives only the spread.
        form = ("mean", *_INTERVAL)
        defined = _build(family, {"mean": figures["mean"].value, "sd": float(defined.std())})
        spare = {column: figure for column, figure in figures.items() if column != "mean"}
    else:
        spare = {column: figure for column, figure in figures.items() if column not in form}
    conflict = _first_conflict(family, defined, spare)
    if conflict and not any(_agree_before_rounding(family, each, figures) for each in forms):
        implied = _readings(family, defined, conflict)[0]
        raise FigureError(
            f"{figures[conflict].value:g} contradicts {' and '.join(form)}, which give "
            f"{implied:.4g} for this {family} distribution; correct one or clear the cell",
            conflict,
        )
    return defined


def agrees(figure: Figure, implied: float, column: str, sd: float) -> bool:
    """Tell whether a spare figure is `implied`, up to rounding and the slack of its column."""
    if not math.isfinite(implied):
        return False
    slack = _SLACK[column] * sd if column in _SLACK else 0.05 * abs(implied)
    return abs(figure.value - implied) <= _rounding(column, figure) + slack + 1e-9 * abs(implied)


def _complete_forms(family: str, figures: Mapping[str, Figure]) -> list[Form]:
    return [form for form in FORMS[family] if all(column in figures for column in form)]


def _incomplete(family: str, figures: Mapping[str, Figure]) -> FigureError:
    begun = [form for form in FORMS[family] if any(column in figures for column in form)]
    missing = next(column for column in begun[0] if column not in figures) if begun else None
    return FigureError(
        f"a {family} distribution needs "
        f"{', or '.join(' and '.join(form) for form in FORMS[family])}, "
        f"but the row gives {', '.join(figures) or 'none of these'}",
        missing,
    )


def _name_gamma_figures(figures: dict[str, Figure]) -> dict[str, Figure]:
    """Rename alpha and beta: a gamma's beta is a scale in Excel and a rate in BUGS."""
    if "alpha" in figures and "shape" not in figures:
        figures["shape"] = figures.pop("alpha")
    if "beta" not in figures or "shape" not in figures or {"rate", "scale"} & figures.keys():
        return figures
    centre = figures.get("mean") or figures.get("value")
    if centre is None:
        raise FigureError(
            "a gamma's beta may be a rate or a scale; move it to a column with one of those names",
            "beta",
        )
    shape, second = figures["shape"].value, figures.pop("beta")
    is_scale = second.value <= 0 or (
        abs(shape * second.value - centre.value) <= abs(shape / second.value - centre.value)
    )
    return figures | {"scale" if is_scale else "rate": second}


def _build(family: str, values: dict[str, float]) -> Any:
    helper = getattr(families, family)
    try:
        return (
            helper(ci=(values["lower"], values["upper"])) if "lower" in values else helper(**values)
        )
    except ValueError as error:
        # The helpers begin a message with the family and the figure at fault.
        at_fault = str(error).removeprefix(f"{family}: ").split()[0].rstrip(",")
        raise FigureError(str(error), at_fault if at_fault in values else None) from None


def _rounding(column: str, figure: Figure) -> float:
    return 0 if column in _EXACT_WHEN_WHOLE and figure.value.is_integer() else figure.rounding


def _agree_before_rounding(family: str, form: Form, figures: Mapping[str, Figure]) -> bool:
    """Tell whether some figures that round to those of `form` explain all the others."""
    spare = {column: figure for column, figure in figures.items() if column not in form}
    return any(
        _first_conflict(family, candidate, spare) is None
        for candidate in _within_rounding(family, {column: figures[column] for column in form})
    )


def _within_rounding(family: str, figures: Mapping[str, Figure]) -> Iterator[Any]:
    choices = [
        dict.fromkeys(
            figure.value + step * _rounding(column, figure) for step in _STEPS_WITHIN_ROUNDING
        )
        for column, figure in figures.items()
    ]
    for values in itertools.product(*choices):
        try:
            yield _build(family, dict(zip(figures, values, strict=True)))
        except FigureError:
            continue


def _first_conflict(family: str, candidate: Any, spare: Mapping[str, Figure]) -> str | None:
    sd = float(candidate.std()) if spare else 0
    for column, figure in spare.items():
        readings = _readings(family, candidate, column)
        if not any(agrees(figure, implied, column, sd) for implied in readings):
            return column
    return None


def _readings(family: str, candidate: Any, column: str) -> list[float]:
    """Return what the column could rightly hold, its strict meaning first."""
    if column in _NATURAL_FIGURES:
        return [_NATURAL_FIGURES[column](candidate)]
    if column in ("min", "max"):
        return [candidate.support()[column == "max"]]
    mean, sd = candidate.mean(), candidate.std()
    if column == "sd":
        return [sd, candidate.args[0]] if family == "lognormal" else [sd]
    if column in _INTERVAL:
        upper = column == "upper"
        readings = [candidate.interval(0.95)[upper], mean + (1.96 if upper else -1.96) * sd]
        if "min" in FORMS[family][0]:
            readings.append(candidate.support()[upper])
        return readings
    if column == "mean":
        return [mean, candidate.median()] if family == "lognormal" else [mean]
    if family in ("triangular", "pert"):
        weight = 1 if family == "triangular" else 4
        mode = ((weight + 2) * mean - sum(candidate.support())) / weight
        return [mean, candidate.median(), mode]
    return [mean, candidate.median()]
