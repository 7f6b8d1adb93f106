"""`decision_table`, and the joint draws behind it."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import whole
from .._seeds import resolve_seed, root_key
from ..distributions.effective_draws import EffectiveDraws
from ..estimators.progress import Progress
from ..model.model import Model
from ..model.outcomes import Layout
from ..model.psa import PSA
from ..model.psa_tables import MAX_VALUES
from ..sampling.budget import Budget, BudgetError
from ..sampling.ledger import Ledger
from ..sampling.problem import Problem
from ..sampling.runs import RunMaker
from ..sampling.scout import EXPECTED_MEETINGS
from .choice import evaluation_cost
from .comparison import Comparison
from .options import Options, check_options, check_subject, check_suits_a_psa, check_wtp_suits

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd

# By default, as many draws as take so many multiplications and hold so many values, within bounds.
_WORK, _USUAL_VALUES, _LEAST_DRAWS, _MOST_DRAWS = 2e9, 10**7, 5000, 250_000
_CHAIN_COLUMNS = 100


def decision_table(
    model: Model | PSA,
    *,
    wtp: float | Sequence[float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Compare the decisions on today's evidence.

    Args:
        model: The decision model, or a `PSA` of its past runs, all of which are used.
        wtp: One or more thresholds, for a model that returns `CostEffect`.
        draws: How many joint draws to run a model on. By default from 5,000 for a slow model to
            250,000 for a quick one.

    The other options are `evppi`'s.

    Returns:
        A row for each threshold and decision, with `decision`, `wtp`, the mean `cost`, `effect` and
        `net_benefit`, `icer`, `status`, `probability_best`, `expected_loss` and its `std_error`.
        `status` is "dominated", "extendedly dominated" or empty; an `icer` is against the next
        cheaper decision whose status is empty. The `attrs` hold `draws` and a model's `seed` and,
        by threshold, `best_decision` and whether so many draws leave that `too_close_to_call`.
    """
    options = check_options(
        wtp=wtp, seed=seed, threads=threads, progress=progress, executor=executor
    )
    check_wtp_suits(layout_of(check_subject(model)), options.wtp)
    return compare(model, draws, options).table(options.wtp)


def layout_of(subject: Model | PSA) -> Layout:
    if isinstance(subject, PSA):
        return subject._layout
    return subject._engine(accepts_noise=True).layout


def check_draws(subject: Model | PSA, draws: Any) -> int | None:
    if draws is None:
        return None
    if isinstance(subject, PSA):
        raise ValueError("draws has no use with a PSA, as all its runs are used")
    return whole(draws, "draws", 2, MAX_VALUES // _values_in_a_run(subject))


def _values_in_a_run(model: Model) -> int:
    return len(model._law.uncertain) + layout_of(model).width


def compare(subject: Model | PSA, draws: Any, options: Options) -> Comparison:
    count = check_draws(subject, draws)
    if isinstance(subject, Model):
        return _of_model(subject, count, options)
    check_suits_a_psa(options)
    # The runs of a Markov chain are worth fewer than their number.
    some = subject._rows[:: math.ceil(len(subject._rows) / _CHAIN_COLUMNS)]
    worth = EffectiveDraws(some.T).for_means()
    worth = worth if 0 < worth < len(subject) else len(subject)
    return Comparison(subject._layout, subject._rows, worth, {"engine": "stored"})


def _of_model(model: Model, count: int | None, options: Options) -> Comparison:
    """The runs are those that the emulator makes from the same seed, so any it has are used."""
    engine, seed = model._engine(accepts_noise=True), resolve_seed(options.seed)
    law = model._law_for(engine)
    problem = Problem(law, engine, options.wtp, root_key(seed), options.threads, options.executor)
    maker = RunMaker(problem, options.shared_runs.get(seed, Ledger()).for_reuse(), Ledger())
    if count is None and maker.count and not engine.trace:
        count = maker.count
    elif count is None:
        is_wary = engine.rare_failure or not law.is_monotone
        usual = _WORK / max(evaluation_cost(engine), 1) * (not is_wary)
        usual = min(usual, _MOST_DRAWS, _USUAL_VALUES / _values_in_a_run(model))
        wanted = max(usual, _LEAST_DRAWS, EXPECTED_MEETINGS / (options.rarest or 1), maker.count)
        count = min(math.ceil(wanted), MAX_VALUES // _values_in_a_run(model))
    progress, aim = Progress("decision", options.progress), count
    maker.on_progress = lambda: progress.show(maker.count, aim, "running the model")
    try:
        with suppress(BudgetError):
            budget = Budget(options.max_evaluations, time.monotonic() + options.max_seconds)
            maker.extend(maker.round_up(count), budget)
    finally:
        progress.close()
    # If time ran out at once, there are still the draws on which the function was checked.
    outcomes = maker.outcomes(count) if maker.count else np.array(engine.probe_outcomes)
    facts = {"seed": seed, "engine": engine.name}
    return Comparison(engine.layout, outcomes, outcomes.shape[1], facts)
