"""How the figures were computed, and how to compute them again."""

from __future__ import annotations

from collections.abc import Iterator

from ..._checks import some_of
from ..._version import __version__
from ...model.psa import PSA
from ..findings import Findings
from ..markup import element, grid, terms
from ..wording import may_be_missing

_LEVELS = "the antithetic estimator of Giles and Goda (arXiv:1708.05531)"
_METHODS = {
    "mlqmc": f"Multilevel quasi-Monte Carlo on the model itself, by {_LEVELS}",
    "mlmc": f"Multilevel Monte Carlo on the model itself, by {_LEVELS}",
    "unbiased": f"Multilevel Monte Carlo with levels drawn at random, by {_LEVELS}",
    "nested": "Nested Monte Carlo on the model itself",
    "emulated": "An emulator fitted to runs of the model. Runs that it was not fitted to correct "
    "it, and bound what it misses",
    "regression": "A regression on runs of the model, whose bias has no bound",
}


def statement(found: Findings) -> dict[str, str]:
    subject, appraisal = found.subject, found.appraisal
    runs = "stored runs" if isinstance(subject, PSA) else "joint draws of the parameters"
    stated = {"The decision": f"Means and shares over {found.comparison.draws:,} {runs}."}
    methods = {"EVPI and EVPPI": found.leading}
    for name, study in appraisal.studies.items():
        by_size = study.sizes.results.items()
        methods[f"EVSI: {name}"] = {f"size {n:,.10g}": run[found.lead] for n, run in by_size if n}
    for term, results in methods.items():
        used: dict[str, list[str]] = {}
        for label, result in results.items():
            used.setdefault(result.method, []).append(label)
        stated[term] = " ".join(
            _METHODS[method] + f" (for {some_of(labels, 6, '; ')})" * (len(used) > 1) + "."
            for method, labels in used.items()
        )
    stated["Groups"] = (
        f"{len(found.groups):,}, each learned exactly while the other parameters stay uncertain."
    )
    if found.has_chance:
        names = found.in_words(subject.chance, 12) or "The model's own random numbers"
        stated["Left to chance"] = (
            f"{names}. No study could reveal these, so EVPI leaves "
            "them out, and is less than the least expected loss."
        )
    stated["Rare outcomes"] = may_be_missing(appraisal.groups.make())
    return {term: text for term, text in stated.items() if text}


def method(found: Findings) -> Iterator[str]:
    yield terms(statement(found))


def provenance(found: Findings) -> str:
    run = found.appraisal.groups.make().attrs
    work = f"from {run['evaluations']:,} stored runs of the model"
    if not isinstance(found.subject, PSA):
        work = f"on the {run['engine']} engine. EVPPI took {run['evaluations']:,} evaluations"
        if tables := [study.sizes.make() for study in found.appraisal.studies.values()]:
            work += f", and EVSI {sum(table.attrs['evaluations'] for table in tables):,}"
    return f"Computed by mlmcevppi {__version__} with seed {run['seed']}, {work}."


def repeating(found: Findings) -> Iterator[str]:
    yield element("p", provenance(found))
    for shell, command in found.commands.items():
        yield element("p", shell, style="aside") if len(found.commands) > 1 else ""
        yield element("pre", command)
    if found.settings:
        yield grid(["Argument of write_report", "Value"], [*found.settings.items()], words=2)
    if found.digests:
        rows = [[name, element("code", digest)] for name, digest in found.digests.items()]
        yield grid(["File", "SHA-256"], rows, words=2)
