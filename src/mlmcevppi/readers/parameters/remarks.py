"""What is said of a row: a note for each thing assumed, and an error with its mend."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from . import forms
from .forms import CENTRED, FORMS, LIMITS, MOMENTS, RANGE, Form
from .interval_level import Level
from .row_figures import BASES, Given
from .row_reading import FigureError, Note, Reading


def notes(family: str, reading: Reading, given: Sequence[Given], level: Level) -> Iterator[Note]:
    distribution, used = reading.distribution, reading.used
    is_constant = isinstance(distribution, float)
    if is_constant and family != "constant":
        yield Note("These rows leave no room for a spread, and so are constants")
    unused = [
        figure
        for figure in reading.spare
        if (figure.key in (*LIMITS, *RANGE) and not figure.must_agree)
        or (figure in reading.misfits and (is_constant or figure.key == "median"))
        or not forms.implied(family, distribution, figure.key, level.value)
    ]
    unused = [figure for figure in unused if is_constant or figure.key not in ("base", "mean")]
    headings = " and ".join(dict.fromkeys(repr(figure.heading) for figure in unused))
    if any(figure.value != distribution for figure in unused):
        yield Note(f"The figures under {headings} were not used, as others define these rows")
    if is_constant:
        return
    if "lower" in used and not level.is_stated:
        yield Note(
            f"Limits give the spread of these rows, and are taken as a {level.value:.0%} interval; "
            "if they are not, give ci_level="
        )
    if "lower" in used and "base" in used:
        ends = distribution.interval(level.value)
        gaps = (
            abs(used[k].value - end) - used[k].rounding for k, end in zip(LIMITS, ends, strict=True)
        )
        if max(gaps) > distribution.std() / 2:
            text = "The base case is kept, so the interval is not quite the limits given"
            yield Note(text, f"{ends[0]:.4g} to {ends[1]:.4g}")
    is_borne_out = any(
        f.key in (*LIMITS, "sdlog") and f not in reading.misfits for f in reading.spare
    )
    if family == "lognormal" and (*used,) == MOMENTS and not is_borne_out:
        spread, mend = used["sd"], "give that in a column headed 'sdlog'"
        if not spread.must_agree and spread.heading != used["base"].heading:
            mend = f'give columns={{"lognormal.sdlog": "{spread.heading}"}}'
        yield Note(
            f"A lognormal's spread under {spread.heading!r} is taken as that of the quantity "
            f"itself; if it is that of its logarithm, {mend}"
        )
    if family == "truncated normal" and any(f.key in LIMITS for f in given) and "sd" in used:
        yield Note("These normals are cut", "{:.4g} to {:.4g}".format(*distribution.support()))
    if "mean" in used:
        yield Note(
            f"The mode of these {family} rows is set so as to give their mean; if that is itself "
            f'the mode, give columns={{"{family}.mode": "{used["mean"].heading}"}}'
        )
    mean, sd = float(distribution.mean()), float(distribution.std())
    for base in (f for f in given if f.key in BASES and (f.key != "median" or "base" in used)):
        if abs(base.value - mean) > min(base.rounding, sd / 4) + 0.01 * sd:
            text = "The base case of these rows is not their distribution's mean"
            yield Note(text, f"{base.value:.4g}, with a mean of {mean:.4g}")
            break


def in_words(form: Form) -> str:
    return " and ".join("mean" if key == "base" else key for key in form)


def incomplete(family: str, figures: Sequence[Given]) -> FigureError:
    needed = [
        form
        for form in FORMS[family]
        if form != CENTRED and form[1:2] not in (("base",), ("mean",))
    ]
    choices = "a value" if family == "constant" else ", or ".join(map(in_words, needed[:4]))
    keys = {figure.key for figure in figures}
    missing = next((k for form in needed if keys & {*form} for k in form if k not in keys), None)
    headings = ", ".join(dict.fromkeys(repr(f.heading) for f in figures if f.heading))
    return FigureError(
        f"a {family}{' distribution' * (family != 'constant')} needs {choices}, but the row gives "
        + (f"only {headings}" if headings else "no figure"),
        missing and missing.replace("base", "mean"),
    )


def unbuildable(family: str, problem: str, used: dict[str, Given]) -> FigureError:
    """The helpers begin a message with the family and the figure at fault."""
    word = problem.removeprefix(f"{family}: ").split()[0].rstrip(",")
    figure = used.get(word) or (used.get("base") if word in ("mean", "mode") else None)
    if family == "lognormal" and figure and figure.key == "base" and "sd" in used:
        problem += (
            f'; if the figures are logarithms, give columns={{"lognormal.meanlog": '
            f'"{figure.heading}", "lognormal.sdlog": "{used["sd"].heading}"}}'
        )
    if "mean" in used and word == "mode":
        figure = used["mean"]
        problem = (
            f"no {family} between these ends has the mean {figure.value:g}; if that is the mode, "
            f'give columns={{"{family}.mode": "{figure.heading}"}}'
        )
    return FigureError(problem.replace(": base ", ": the base case "), figure and figure.heading)


def contradiction(family: str, figure: Given, due: float, used: dict[str, Given]) -> FigureError:
    cause = " and ".join(dict.fromkeys(str(each) for each in used.values() if each.heading))
    cause = f"{cause}, which give {due:.4g} for this {family} distribution"
    if family == "constant" and "base" in used:
        cause = f"the constant {used['base'].value:g}"
    mend = "write 'truncated normal' to cut it off there, " * (
        family == "normal" and figure.key in RANGE
    )
    mend += "correct one or clear it"
    if all(figure.heading != each.heading for each in used.values()):
        mend += f', or leave out the column with columns={{"{family}.ignore": "{figure.heading}"}}'
    return FigureError(f"{figure.value:g} contradicts {cause}; {mend}", figure.heading)


def ambiguous(family: str, *readings: Reading) -> FigureError:
    first, second = (" and ".join(reading.used).replace("base", "mean") for reading in readings)
    keys = {key.replace("base", "mean"): f.heading for key, f in readings[0].used.items()}
    mend = f"name them, as in {family}({', '.join(f'{key}=...' for key in keys)})"
    if len({*keys.values()}) == len(keys):
        pairs = ", ".join(f'"{family}.{key}": "{heading}"' for key, heading in keys.items())
        mend = f"say which, as in columns={{{pairs}}}"
    return FigureError(
        f"this {family}'s figures may be its {first}, or its {second}; {mend}",
        [*keys.values()][-1],
    )
