"""`write_report`: the whole analysis, from a model or a PSA to a page and a workbook."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._checks import listed, real, some_of, suggestion
from .._files import check_outputs, save, write_each
from .._warnings import recorded_warnings, warn
from ..analysis.appraisal import Appraisal
from ..analysis.options import check_options, check_subject
from ..model.model import Model
from ..model.psa import PSA
from ..readers.cells.location import as_path
from .findings import Findings
from .page import as_page
from .units import Units
from .workbook import as_workbook, is_anothers

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd

_OPTIONS = (
    *("wtp", "eps", "rarest", "method", "seed", "threads", "max_evaluations", "max_seconds"),
    *("progress", "executor", "checkpoint"),
)
# Those that can change a figure, and that the report does not state in words.
_SETTINGS = (
    "wtp",
    "lead_wtp",
    "n",
    "draws",
    "eps",
    "rarest",
    "method",
    "max_evaluations",
    "max_seconds",
)


def write_report(
    path: str | os.PathLike[str],
    model: Model | PSA,
    groups: Mapping[str, str | Sequence[str]] | Sequence[str | Sequence[str]] | None = None,
    *,
    wtp: float | Sequence[float] | None = None,
    lead_wtp: float | None = None,
    population: float | Sequence[float] | Mapping[str, float] | None = None,
    study: Callable[..., Any] | Mapping[str, Callable[..., Any]] | None = None,
    n: Any = None,
    cost: Any = None,
    title: str | None = None,
    currency: str | None = None,
    effect_unit: str | None = None,
    per: str = "person",
    descriptions: Mapping[str, str] | None = None,
    xlsx: str | os.PathLike[str] | None = None,
    draws: int | None = None,
    eps: float | None = None,
    rarest: float | None = None,
    method: str = "auto",
    seed: int | None = None,
    threads: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Analyse a model or a PSA, and write one HTML page: the decision, EVPPI, and any EVSI.

    Args:
        path: The page to write.
        groups: As for `evppi_table`; but by default those of the parameters' table, if it has any.
        wtp: One or more thresholds.
        lead_wtp: The one to lead with. By default, that at which EVPI is greatest.
        study, n, cost: As for `evsi_table`. `study` may map names to several studies, and then
            `n` and `cost` may map the same names to their own.
        currency, effect_unit, per: Such as "£", "QALY" and "person". They only label the amounts.
        descriptions: By name, words to show for parameters, beyond those of their table.
        xlsx: A workbook to write the tables to as well. It may replace only an earlier report's.
        draws: As for `decision_table`.

    The other options are `evppi_table`'s. The budgets hold for each table apart.

    Returns:
        The tables: `"decision"`, `"evppi"` and, with a study, `"evsi"`, which for a mapping of
        studies is a mapping too.
    """
    given = dict(locals())
    subject, units = check_subject(model), Units.checked(currency, effect_unit, per)
    options = check_options(**{name: given[name] for name in _OPTIONS})
    page, book = as_path(path), None if xlsx is None else as_path(xlsx, "xlsx")
    if page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(
            f"the report is a web page, so {page.name} should end in .html. Print it from a "
            "browser for a PDF, or give xlsx= for a workbook."
        )
    check_workbook(book, "xlsx")
    check_outputs({"path": page, "xlsx": book, "checkpoint": options.checkpoint})
    if book is not None and is_anothers(book):
        raise ValueError(f"xlsx would overwrite {book}, which no report wrote: choose another name")
    if lead_wtp is not None and (lead_wtp := real(lead_wtp, "lead_wtp")) not in options.wtp:
        options = replace(options, wtp=check_options(wtp=sorted([*options.wtp, lead_wtp])).wtp)
    words = _checked_descriptions(descriptions, subject)
    with recorded_warnings() as warned:
        appraisal = Appraisal(subject, population, options, draws)
        appraisal.add_groups(groups_of_table(subject) if groups is None else groups)
        for name, function in _named_studies(study, n, cost).items():
            appraisal.add_study(name, function, _for_study(n, name), _for_study(cost, name))
        found = Findings(
            appraisal=appraisal,
            title="Value of information" if title is None else str(title),
            units=units,
            lead_wtp=lead_wtp,
            warnings=warned,
            descriptions=words,
            settings={name: _shown(given[name]) for name in _SETTINGS if given[name] is not None},
        )
        tables: dict[str, Any] = {"decision": found.decisions, "evppi": appraisal.groups.make()}
    write_each(writers(found, page, book), lambda error: warn(str(error)))
    sizes: dict[str, pd.DataFrame] = {k: v.sizes.make() for k, v in appraisal.studies.items()}
    if sizes:
        tables["evsi"] = sizes if isinstance(study, Mapping) else next(iter(sizes.values()))
    return tables


def check_workbook(path: Path | None, option: str) -> None:
    if path is not None and path.suffix.lower() != ".xlsx":
        raise ValueError(f"{option} must end in .xlsx, unlike {path}")


def writers(found: Findings, page: Path | None, book: Path | None) -> list[Callable[[], None]]:
    def writer(path: Path, content: Callable[[Findings], bytes]) -> Callable[[], None]:
        return lambda: save(path, content(found))

    wanted = ((page, as_page), (book, as_workbook))
    return [writer(path, content) for path, content in wanted if path is not None]


def groups_of_table(subject: Model | PSA) -> dict[str, list[str]] | None:
    """Return the groups that the parameters' table has, as far as they are still in the model."""
    if (law := subject._law) is None:
        return None
    groups = {
        label: kept
        for label, names in law.table_facts.groups.items()
        if (kept := [name for name in names if name in law.names and name not in law.chance])
    }
    grouped = {name for names in groups.values() for name in names}
    if groups and (left_out := [name for name in law.learnable if name not in grouped]):
        warn(
            f"In none of the table's groups, so without an EVPPI: {some_of(left_out)}. Name them "
            "with groups=."
        )
    return groups or None


def study_name(function: Any) -> str:
    name = getattr(function, "__name__", "")
    is_telling = isinstance(name, str) and name.isidentifier() and not name.startswith("python_")
    return name.strip("_").replace("_", " ").capitalize() if is_telling else "The study"


def _named_studies(study: Any, n: Any, cost: Any) -> dict[str, Any]:
    if study is None:
        if n is not None or cost is not None:
            raise ValueError(f"{'cost' if n is None else 'n'} has no use without a study")
        return {}
    studies = dict(study) if isinstance(study, Mapping) else {study_name(study): study}
    for option, given in {"n": n, "cost": cost}.items():
        if isinstance(given, Mapping) and (unknown := given.keys() - studies.keys()):
            name = str(min(unknown, key=str))
            raise ValueError(f"{option} names {name!r}, which is not among the studies")
    if missing := [name for name in studies if _for_study(n, name) is None]:
        raise ValueError(f"give n, the sizes to try for {missing[0]!r}")
    if not all(isinstance(name, str) for name in studies):
        raise TypeError("study must be a function, or map names to functions")
    return studies


def _for_study(given: Any, name: str) -> Any:
    return given.get(name) if isinstance(given, Mapping) else given


def _checked_descriptions(given: Any, subject: Model | PSA) -> dict[str, str]:
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise TypeError(f"descriptions must map names to words, not be {type(given).__name__}")
    known = [*subject.names, *(subject._law.vectors if subject._law else ())]
    for name, text in given.items():
        if name not in known:
            hint = suggestion(str(name), known)
            raise ValueError(f"descriptions names {name!r}, which is not a parameter. {hint}")
        if not isinstance(text, str):
            raise TypeError(f"the description of {name!r} must be text, not {text!r}")
    words = {name: text for name, text in given.items() if text.strip()}
    vectors = subject._law.vectors if subject._law else {}
    members = {
        member: f"{text} {member.removeprefix(name)}"
        for name, text in words.items()
        for member in (vectors[name].members if name in vectors else ())
    }
    return members | words


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_shown(own)}" for name, own in value.items())
    return ", ".join(f"{v:.15g}" if isinstance(v, numbers.Real) else str(v) for v in listed(value))
