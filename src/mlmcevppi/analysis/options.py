"""The estimators' arguments, checked before any work."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._checks import listed, positive, real, suggestion, whole
from ..estimators.target import DEFAULT_ACCURACY
from ..model.model import Model
from ..model.outcomes import Layout
from ..model.psa import PSA
from ..sampling.ledger import Ledger
from ..sampling.levels import MAX_LEVEL
from ..sampling.threads import resolve_threads

METHODS = ("auto", "mlqmc", "mlmc", "nested", "unbiased", "emulated")
MAX_THRESHOLDS = 1000
# The checks on the function, and a first rough estimate, for each selection.
LEAST_EVALUATIONS = 256
_FOR_NEW_RUNS = ("max_evaluations", "max_seconds", "executor", "checkpoint", "adaptive")
_LEAST_RAREST = 1e-15


@dataclass(frozen=True)
class Options:
    eps: float | None
    rarest: float | None
    method: str
    wtp: tuple[float, ...]
    seed: int | None
    threads: int
    max_evaluations: float
    max_seconds: float
    progress: bool | None
    executor: Any
    checkpoint: Path | None
    adaptive: bool
    sizes: tuple[int, int] | None  # outer and inner
    accuracy: float = DEFAULT_ACCURACY  # the levels' default eps, as a share of EVPI
    # By seed, the emulator's runs, which serve every table that is made with these options.
    shared_runs: dict[int, Ledger] = field(default_factory=dict)


def check_options(
    *,
    eps: Any = None,
    rarest: Any = None,
    method: Any = "auto",
    wtp: Any = None,
    seed: Any = None,
    threads: Any = None,
    max_evaluations: Any = None,
    max_seconds: Any = None,
    progress: Any = None,
    executor: Any = None,
    checkpoint: Any = None,
    adaptive: Any = None,
    outer: Any = None,
    inner: Any = None,
) -> Options:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"unknown method {method!r}. {suggestion(str(method), METHODS)}")
    if (outer is not None or inner is not None) and method != "nested":
        raise ValueError("outer and inner are for method='nested'; other methods choose their own")
    if (outer is None) != (inner is None):
        raise ValueError("give both outer and inner, or neither so that they are sized for eps")
    if adaptive and method in ("nested", "unbiased"):
        raise ValueError(
            f"adaptive=True is for 'auto', 'emulated', 'mlqmc' and 'mlmc', not {method!r}"
        )
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
        raise TypeError(f"checkpoint must be the path of a file, not {checkpoint!r}")
    return Options(
        eps=None if eps is None else positive(eps, "eps"),
        rarest=None if rarest is None else _check_rarest(rarest),
        method=method,
        wtp=check_thresholds(wtp),
        seed=None if seed is None else whole(seed, "seed"),
        threads=resolve_threads(threads),
        max_evaluations=(
            math.inf
            if max_evaluations in (None, math.inf)
            else whole(max_evaluations, "max_evaluations", LEAST_EVALUATIONS)
        ),
        max_seconds=(
            math.inf if max_seconds in (None, math.inf) else positive(max_seconds, "max_seconds")
        ),
        progress=_switch(progress, "progress"),
        executor=executor.get_executor() if hasattr(executor, "get_executor") else executor,
        checkpoint=None if checkpoint is None else Path(checkpoint).expanduser(),
        adaptive=bool(_switch(adaptive, "adaptive")),
        sizes=(
            None
            if outer is None
            else (whole(outer, "outer", 2), whole(inner, "inner", 1, 2**MAX_LEVEL))
        ),
    )


def _check_rarest(given: Any) -> float:
    rarest = real(given, "rarest")
    if not _LEAST_RAREST <= rarest < 1:
        raise ValueError(
            f"rarest must be a probability from {_LEAST_RAREST:g} to below 1, such as 1e-5 for one "
            f"in 100,000, not {rarest:g}"
        )
    return rarest


def _switch(value: Any, name: str) -> bool | None:
    if value not in (None, True, False):
        raise TypeError(f"{name} must be True, False or None, not {value!r}")
    return None if value is None else bool(value)


def check_thresholds(wtp: Any) -> tuple[float, ...]:
    if wtp is None:
        return ()
    thresholds = tuple(real(threshold, "wtp") for threshold in listed(wtp))
    if not 0 < len(thresholds) <= MAX_THRESHOLDS:
        raise ValueError(f"wtp must hold 1 to {MAX_THRESHOLDS:,} values, not {len(thresholds):,}")
    if min(thresholds) < 0:
        raise ValueError(f"wtp must not be negative, but it holds {min(thresholds)}")
    return thresholds


def check_single_threshold(wtp: tuple[float, ...], table: str = "evppi_table") -> None:
    if len(wtp) > 1:
        raise ValueError(f"wtp must be one number here; {table} takes a list of thresholds")


def check_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be a Model(function, parameters), not a {type(model).__name__}"
        )
    return model


def check_subject(subject: Any) -> Model | PSA:
    return subject if isinstance(subject, PSA) else check_model(subject)


def check_suits_a_psa(options: Options) -> None:
    if options.method not in ("auto", "emulated"):
        raise ValueError(
            f"method={options.method!r} needs to run the model, and a PSA only has past runs: "
            "leave the method out"
        )
    given = {name: getattr(options, name) for name in _FOR_NEW_RUNS}
    if useless := [name for name, value in given.items() if value not in (None, False, math.inf)]:
        raise ValueError(f"{useless[0]} has no use with a PSA, as no run of the model is made")


def check_wtp_suits(layout: Layout, wtp: tuple[float, ...]) -> None:
    if layout.has_costs and not wtp:
        raise ValueError(
            "the model returns costs and effects, so give a willingness to pay, as in wtp=20_000"
        )
    if wtp and not layout.has_costs:
        raise ValueError(
            "wtp has no use, because the model returns net benefits: leave it out, or return "
            "CostEffect(costs=..., effects=...)"
        )
