"""The public estimators."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from ..estimators.result import Result
from ..model.model import Model
from ..model.psa import PSA
from .estimation import Estimation
from .options import Options, check_options, check_single_threshold, check_subject
from .population import check_population
from .selection import Selection
from .table import as_table, check_groups, selection_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd

    from .stored import StoredEstimation

_Answer = TypeVar("_Answer")


def evppi(
    model: Model | PSA,
    parameters: str | Sequence[str],
    *,
    eps: float | None = None,
    rarest: float | None = None,
    method: str = "auto",
    wtp: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    adaptive: bool | None = None,
    outer: int | None = None,
    inner: int | None = None,
) -> Result:
    """Estimate the expected value of learning some parameters before deciding.

    Args:
        model: The decision model; or a `PSA` of its past runs, which takes no budget, executor or
            checkpoint, has no default `eps`, and has 0 as its default seed.
        parameters: The name, or names, of the parameters whose values would be learned.
        eps: The root-mean-square error wanted, in units of net benefit. By default, 0.5% of
            EVPI.
        rarest: Make enough joint draws to meet any outcome of this probability. By default 1e-5,
            or 1e-3 for a model that is slow or not compiled.
        method: "auto" for the cheaper of the next two; "emulated", which needs the fewest runs of
            the model; "mlqmc"; "mlmc", the paper's estimator; "nested"; or "unbiased".
        wtp: The willingness to pay, for a model that returns `CostEffect`.
        seed: Fixes every bit of the result, on any number of threads or workers.
        threads: For the compiled path. By default, `OMP_NUM_THREADS` or all usable cores.
        max_evaluations: Stop at this many evaluations, with the best estimate so far.
        max_seconds: Stop this long after set-up, likewise.
        progress: Whether to show a bar. By default, for long runs in a terminal or notebook.
        executor: Runs the sampling, in place of this process.
        checkpoint: A file to save to at intervals, and to resume from.
        adaptive: Whether to spend inner draws mostly near changes of decision. By default not.
        outer: For "nested", the number of outer draws, in place of sizing for `eps`.
        inner: For "nested", the number of inner draws for each.

    Warns:
        ConvergenceWarning: If the target is missed, or would take days.

    On Ctrl-C, the `KeyboardInterrupt` has the estimate so far, or None, as its `partial`.
    """
    options = dict(locals())
    selection = selection_of(check_subject(options.pop("model")), options.pop("parameters"))
    return _single(model, selection, options)


def evpi(
    model: Model | PSA,
    *,
    eps: float | None = None,
    rarest: float | None = None,
    method: str = "auto",
    wtp: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    adaptive: bool | None = None,
) -> Result:
    """Estimate the expected value of learning every parameter that is not in `chance`.

    The options are `evppi`'s.
    """
    options = dict(locals())
    return _single(check_subject(options.pop("model")), (), options)


def evppi_table(
    model: Model | PSA,
    groups: Mapping[str, str | Sequence[str]] | Sequence[str | Sequence[str]] | None = None,
    *,
    wtp: float | Sequence[float] | None = None,
    population: float | Sequence[float] | Mapping[str, float] | None = None,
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
    adaptive: bool | None = None,
    outer: int | None = None,
    inner: int | None = None,
) -> pd.DataFrame:
    """Estimate EVPPI for several groups of parameters, over a grid of thresholds.

    Args:
        groups: Labels mapped to names, or a list of names or of lists. By default each parameter
            is a group, except in a block that can only be learned whole.
        wtp: One or more thresholds. One set of draws for each group serves them all.
        population: The discounted number of people affected, or the arguments of
            `mlmcevppi.population` as a mapping or sequence. Adds `population_` columns.
        eps: Holds at every threshold. By default, 0.5% of the greatest EVPI.

    The other options are `evppi`'s; the budgets are for the whole table, shared among the groups.

    Returns:
        A row for each group and threshold, with `group`, `wtp`, `evppi`, `std_error`, `rmse`,
        `ci_low`, `ci_high`, `evpi` and `converged`. Its `attrs` hold `seed`, `engine`,
        `evaluations`, `rarest`, `best_decision` by threshold, and `methods` and `notes` by group.
        With an emulator they also hold `unexplained` by threshold, and `held_out` for `plot_fit`.
    """
    given = dict(locals())
    subject, groups = check_subject(given.pop("model")), given.pop("groups")
    people = check_population(given.pop("population"))
    return plan_groups(subject, groups, people, check_options(**given)).make()


class PlannedTable:
    """A table whose arguments have been checked.

    Attributes:
        results: Once it is made, by the label of each row, a result for each threshold.
    """

    def __init__(
        self,
        estimation: Estimation | StoredEstimation,
        gather: Callable[[], dict[Any, list[Result]]],
        tabulate: Callable[[dict[Any, list[Result]]], pd.DataFrame],
    ) -> None:
        self.estimation, self._gather, self._tabulate = estimation, gather, tabulate
        self.results: dict[Any, list[Result]] = {}
        self._table: pd.DataFrame | None = None

    def make(self) -> pd.DataFrame:
        if self._table is None:
            self._table = answer(self.estimation, lambda: self._tabulate(self._gather()))
            self.results = self._gather()
        return self._table


def plan_groups(
    subject: Model | PSA, groups: Any, people: float | None, options: Options
) -> PlannedTable:
    selections = check_groups(subject, groups)
    estimation = estimation_of(subject, [*selections.values()], options)

    def tabulate(results: dict[str, list[Result]]) -> pd.DataFrame:
        table = as_table(results, ("group", "evppi"))
        if people is not None:
            for column in ("evppi", "ci_low", "ci_high", "evpi"):
                table[f"population_{column}"] = people * table[column]
        return table

    return PlannedTable(
        estimation, lambda: dict(zip(selections, estimation.results, strict=False)), tabulate
    )


def _single(model: Model | PSA, selection: Selection, given: dict[str, Any]) -> Result:
    options = check_options(**given)
    check_single_threshold(options.wtp)
    estimation = estimation_of(model, [selection], options)
    return answer(estimation, lambda: estimation.results[0][0])


def estimation_of(
    subject: Model | PSA, selections: list[Selection], options: Options
) -> Estimation | StoredEstimation:
    if isinstance(subject, Model):
        return Estimation(subject, selections, options)
    from .stored import StoredEstimation  # it brings SciPy's linear algebra

    return StoredEstimation(subject, selections, options)


def answer(estimation: Estimation | StoredEstimation, collect: Callable[[], _Answer]) -> _Answer:
    try:
        estimation.run()
    except KeyboardInterrupt as interrupt:
        partial = collect() if estimation.results else None
        interrupt.partial = partial  # type: ignore[attr-defined]
        if partial is not None:
            interrupt.add_note(f"The estimate so far:\n{partial}")
        raise
    return collect()
