"""A study's function at one size: checked on real draws, and ready to be recorded in any graph."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._core.streams import random_tails
from ..compiler.graph import Graph
from ..compiler.lowering import tape_digest
from ..compiler.subroutine import Subroutine, new_symbols
from ..compiler.symbol import Symbol, record_call
from ..distributions.joint_law import Law
from ..distributions.marginals import standard_normal
from ..model.audit import strained_draws
from ..model.calls import Function, NotFiniteError
from .calls import Form
from .formula import Formula
from .kinds import Pull

# The same draws for every seed, so that a study is refused for all or for none.
CHECK_KEY = 0x57D1E5
_CHECKED_DRAWS, _KEPT_DRAWS, _FEW_DRAWS, _STRAINED_DRAWS = 2**15, 2**12, 2**8, 2**8


class Fit(NamedTuple):
    """How well some parameters explain some data. `custom` is part of `log_likelihood`."""

    log_likelihood: Any
    custom: Any
    pulls: list[Pull]


class PriorDraws(NamedTuple):
    """Of a study's arguments. They serve the checks at every size."""

    ordinary: Floats
    strained: Floats

    @classmethod
    def of(cls, law: Law, names: tuple[str, ...]) -> PriorDraws:
        ordinary = law.sample(names, _CHECKED_DRAWS, CHECK_KEY)
        return cls(ordinary, strained_draws(law, names, _STRAINED_DRAWS))


def _with_usual(usual: dict[str, float], names: Sequence[str], values: Sequence[Any]) -> list[Any]:
    """Return all the function's arguments, given those that matter."""
    return [*(usual | dict(zip(names, values, strict=True))).values()]


@contextmanager
def _naming_the_draw(function: Function, draw: Callable[[], Sequence[float]]) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        size = function.call.args[-1]  # type: ignore[attr-defined]
        error.add_note(f"The study was called with n={size:,.10g}, {function.describe(draw())}")
        raise


@dataclass(frozen=True, eq=False)
class _Simulator:
    """Simulates `Custom` data for one tile, seeded by the tile's own uniform draws."""

    function: Function
    form: Form

    def __call__(self, inputs: Floats) -> Floats:
        rng, rows = np.random.default_rng(inputs[0, :4].view(np.uint64)), list[list[float]]()
        draws = inputs[1:].T.tolist()
        with _naming_the_draw(self.function, lambda: draws[len(rows)]):
            for values in draws:
                rows.append(self.form.custom_data(self.function, values, rng))
        return np.array(rows).T


@dataclass(frozen=True, eq=False)
class _Checker:
    function: Function
    form: Form
    usual: dict[str, float]
    names: tuple[str, ...]

    def __call__(self, inputs: Floats) -> Floats:
        """Given the likelihood of the data at the draw that made them, and that draw, give 0."""
        if (failed := np.flatnonzero(~np.isfinite(inputs[0]))).size:
            values = _with_usual(self.usual, self.names, inputs[1:, failed[0]].tolist())
            with _naming_the_draw(self.function, lambda: values):
                self.form.figures(self.function, values)
                if self.form.example:
                    data = self.form.custom_data(self.function, values, np.random.default_rng(0))
                    self.form.custom_likelihood(self.function, [*values, *data])
                raise NotFiniteError(
                    "the study's likelihood is zero, or not a number, for data that were "
                    f"simulated from the same parameters, at {self.function.describe(values)}"
                )
        return np.zeros_like(inputs[:1])


class Design:
    """Methods take a value for each of `names`.

    Attributes:
        names: The uncertain parameters on which the data depend.
        noises: How many uniform draws it takes to simulate them. The first matter most.
        draws: Some draws of `names` from the prior.
        check: For a tape to call. It raises the error behind a likelihood that is not finite.
        repeats: Whether the same noises give the same data.
    """

    repeats = True

    def __init__(self, function: Function, prior: PriorDraws) -> None:
        draws, strained = prior
        self._usual = dict(zip(function.names, draws[:, 0].tolist(), strict=True))
        first = [*self._usual.values()]
        with _naming_the_draw(function, lambda: first):
            self.form = form = Form.of(function, first)
        pool = np.hstack([draws[:, :_FEW_DRAWS], strained])
        self._simulator = _Simulator(function, form)
        self._figures = self._custom = None
        if form.kinds:
            width = sum(kind.figures for kind in form.kinds)
            self._figures = Formula(function, form.figures, width, pool)
        if form.example:
            few = draws[:, :_FEW_DRAWS]
            seeded = np.vstack([random_tails(CHECK_KEY, _FEW_DRAWS), few])
            data = self._simulator(seeded)
            self.repeats = np.array_equal(data, self._simulator(seeded))
            # A likelihood is mostly asked about parameters that did not make the data.
            pool = np.vstack([np.hstack([few, pool]), np.tile(data, 3)])
            self._custom = Formula(function, form.custom_likelihood, 1, pool)
        self.formulas = [formula for formula in (self._figures, self._custom) if formula]
        traced = None if self._custom else self.formulas[0].compiled
        reads = [True] * len(first) if traced is None else traced.reads
        self.names = tuple(itertools.compress(function.names, reads))
        self.draws = draws[reads, :_KEPT_DRAWS]
        self.noises = sum(kind.noises for kind in form.kinds) + bool(form.example)
        self.data_size = sum(kind.data for kind in form.kinds) + form.custom_size
        self.check = _Checker(function, form, self._usual, self.names)
        if self._figures:
            count = _FEW_DRAWS if self._figures.obstacle else _CHECKED_DRAWS
            figures = self._figures.evaluate(draws[:, :count])
            self.check(np.vstack([(0 * figures).sum(axis=0), draws[reads, :count]]))

    @property
    def has_custom(self) -> bool:
        return self._custom is not None

    @property
    def calls_python(self) -> bool:
        return self.has_custom or any(formula.obstacle for formula in self.formulas)

    def digest(self) -> str:
        """Return a hash of all that was compiled."""
        tapes = [tape_digest(f.compiled.tape) for f in self.formulas if f.compiled is not None]
        return hashlib.sha256(repr((self.form.kinds, tapes)).encode()).hexdigest()

    def simulate(self, graph: Graph, values: Sequence[Any], tails: Sequence[Symbol]) -> list[Any]:
        kinds, arguments = self.form.kinds, _with_usual(self._usual, self.names, values)
        places = sorted((i, place) for place, kind in enumerate(kinds) for i in range(kind.noises))
        noises = dict(zip(places, map(standard_normal, tails), strict=False))
        data = []
        for place, figures in enumerate(self._figures_by_kind(graph, arguments)):
            own = [noises[index, place] for index in range(kinds[place].noises)]
            data += kinds[place].simulate(figures, own)
        if size := self.form.custom_size:
            data += record_call(graph, "call", self._simulator, [tails[-1], *arguments], size)
        return data

    def fit(self, graph: Graph, values: Sequence[Any], data: Sequence[Symbol]) -> Fit:
        arguments, rest = _with_usual(self._usual, self.names, values), iter(data)
        total, pulls = 0.0, []
        by_kind = self._figures_by_kind(graph, arguments)
        for kind, figures in zip(self.form.kinds, by_kind, strict=True):
            own = [*itertools.islice(rest, kind.data)]
            total = total + kind.log_likelihood(figures, own)
            pulls += kind.pulls(figures, own)
        custom = self._custom(graph, [*arguments, *rest])[0] if self._custom else 0.0
        return Fit(total + custom, custom, pulls)

    def simulator(self) -> Subroutine:
        """Return what takes the values and the noises to the data."""
        graph = Graph()
        values, tails = new_symbols(graph, len(self.names)), new_symbols(graph, self.noises)
        return Subroutine(graph, [*values, *tails], self.simulate(graph, values, tails))

    def likelihood(self, *, only_custom: bool = False) -> Subroutine:
        """Return what takes the values and the data to their log-likelihood."""
        graph = Graph()
        values, data = new_symbols(graph, len(self.names)), new_symbols(graph, self.data_size)
        fit = self.fit(graph, values, data)
        return Subroutine(graph, values + data, [fit.custom if only_custom else fit.log_likelihood])

    def _figures_by_kind(self, graph: Graph, arguments: Sequence[Any]) -> list[list[Any]]:
        figures = iter(self._figures(graph, arguments) if self._figures else ())
        return [[*itertools.islice(figures, kind.figures)] for kind in self.form.kinds]
