"""A decision model: a function of uncertain parameters."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import distinct_names, whole
from .._explanation import Explanation
from .._seeds import resolve_seed, root_key
from .._warnings import warn
from ..compiler.fingerprint import fingerprint
from ..distributions.joint_law import Law, group_label
from ..distributions.parameter_set import law_of
from ..distributions.vectors import is_array
from ..r_bridge.session import is_r_function
from .arguments import Arguments, taken_names
from .calls import Function
from .engine import Engine, choose_engine
from .in_r.engine import choose_r_engine
from .in_r.function import RFunction
from .noise import noisy_engine
from .outcomes import outcome_table
from .probing import NotRepeatableError
from .psa import PSA

if TYPE_CHECKING:
    import pandas as pd

_ENGINES = {
    "compiled": "It runs on the compiled path, on all threads.",
    "numpy": "It runs in NumPy batches, on one thread.",
    "python": "It runs in Python, one draw at a time.",
}


class Model:
    """A function that gives each decision's net benefit, and the uncertainty in its inputs.

    Args:
        function: Called with the parameters that its signature names, as keywords, or with all
            of them if it takes `**kwargs`. Returns one net benefit for each decision, as a
            list, tuple, mapping or array; or a `CostEffect`. It may be an R function.
        parameters: Maps each name to a SciPy distribution, or to a number for a constant. A list
            or array of distributions, `u`, makes the parameters `u[0]`, `u[1]` and so on, and
            reaches the function as one array. An array of numbers is a constant.
        correlation: `(name, name, rho)` triples, or a labelled square DataFrame: the
            correlation of a Gaussian copula.
        joint: `MultivariateNormal`, `Dirichlet`, `Empirical` and `Custom` blocks.
        decisions: The decisions' names, if the function does not return a mapping.
        vectorized: True if the function takes arrays of draws, and False to call it only with
            single numbers, never tracing it. By default this is found by trial.
        chance: The parameters that no study could reveal, such as next year's weather. They
            cannot be learned, and EVPI averages over them.

    Warns:
        UserWarning: If a parameter cannot matter, as neither it nor any that it is correlated
            with is an argument of the function.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        parameters: Mapping[str, Any] | None = None,
        *,
        correlation: Any = None,
        joint: Any = None,
        decisions: Any = None,
        vectorized: bool | None = None,
        chance: Any = None,
    ) -> None:
        if not callable(function):
            raise TypeError(f"function must be callable, not {type(function).__name__}")
        if vectorized not in (None, True, False):
            raise TypeError(f"vectorized must be True, False or None, not {vectorized!r}")

        self._law = law_of(parameters, correlation, joint, chance)
        self._parameters = dict(parameters or {})
        self._vectorized = None if vectorized is None else bool(vectorized)
        self._decisions = None
        if decisions is not None:
            self._decisions = tuple(distinct_names(decisions, "decisions"))
            if len(self._decisions) < 2:
                raise ValueError("a model needs at least two decisions")
        self._given_function = function
        if is_r_function(function):
            function = RFunction(function, self._law, self._decisions)
            arguments: Arguments = function.arguments
        else:
            arguments = Arguments.of(self._law, taken_names(function, self._law))
        self._function = Function(function, arguments)
        self._kept: tuple[Engine, Callable[[], bool]] | None = None
        if idle := self._law.without_influence({*arguments.names, *arguments.constants}):
            warn(
                f"the function has no argument for {group_label(idle)}, nor for anything "
                f"correlated with {'it' if len(idle) == 1 else 'them'}, so the outcomes cannot "
                "depend on that. Check the spelling, or leave it out of the parameters."
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": None}

    @property
    def function(self) -> Callable[..., Any]:
        return self._given_function

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The distributions and constants that were given by name, without the joint blocks."""
        return MappingProxyType(self._parameters)

    @property
    def joint(self) -> tuple[Any, ...]:
        return tuple(self._law.blocks)

    @property
    def correlation(self) -> list[tuple[str, str, float]]:
        return [(*pair, rho) for pair, rho in self._law.pairs.items()]

    @property
    def names(self) -> tuple[str, ...]:
        """Every parameter's name, constants and joint blocks included."""
        return self._law.names

    @property
    def chance(self) -> tuple[str, ...]:
        """The parameters that no study could reveal."""
        return self._law.chance

    @property
    def decisions(self) -> tuple[str, ...]:
        """The decisions' names. Unless they were given, finding them calls the function."""
        return self._decisions or self._engine(accepts_noise=True).layout.decisions

    def __repr__(self) -> str:
        name = getattr(self.function, "__name__", type(self.function).__name__)
        name = "written in R" if self._is_in_r else name
        return f"<Model {name} with {len(self._law.uncertain)} uncertain parameters>"

    def sample(self, n: int, seed: int | None = None) -> pd.DataFrame:
        """Return `n` joint draws of the parameters, one in each row, without constant arrays."""
        import pandas as pd

        count, law = whole(n, "n", 1), self._law
        draws = law.sample(law.uncertain, count, root_key(resolve_seed(seed)))
        columns = {**law.constants, **dict(zip(law.uncertain, draws, strict=True))}
        names = [name for name in law.names if not is_array(law.constants.get(name))]
        return pd.DataFrame({name: columns[name] for name in names}, index=range(count))

    def evaluate(self, draws: Any) -> pd.DataFrame:
        """Return the outcomes of a DataFrame or mapping of draws, with a column per decision.

        For a `CostEffect` model the columns have two levels: `outcomes["costs"]` and
        `outcomes["effects"]`. Constants keep the model's values. An array of parameters may be
        given whole, with the draws along its first axis.
        """
        import pandas as pd

        if not hasattr(draws, "keys"):
            raise TypeError("draws must be a DataFrame, or a mapping of names to values")
        index = draws.index if isinstance(draws, pd.DataFrame) else None
        draws = self._function.arguments.by_member(draws)
        if missing := [name for name in self._function.names if name not in draws]:
            raise ValueError(f"draws lacks the parameters {', '.join(missing)}")
        for name, constant in self._function.arguments.constants.items():
            if name in draws and np.any(np.asarray(draws[name]) != constant):
                raise ValueError(
                    f"{name!r} is the constant {constant}: build a new Model to vary it"
                )
        columns = [np.asarray(draws[name], dtype=float).ravel() for name in self._function.names]
        rows = np.broadcast_arrays(np.zeros(1 if index is None else len(index)), *columns)
        engine = self._engine(accepts_noise=True)
        unseeded = [rows[0] + np.nan] * engine.is_noisy
        outcomes = engine.evaluate(np.array([*rows, *unseeded])[1:])
        return outcome_table(engine.layout, outcomes, index)

    def psa(self, n: int, seed: int | None = None) -> PSA:
        """Run the model on `n` joint draws, and return them as a `PSA` with its distributions."""
        count, engine = whole(n, "n", 1), self._engine(accepts_noise=True)
        return PSA._of_model(self._law_for(engine), engine, count, resolve_seed(seed))

    def _law_for(self, engine: Engine) -> Law:
        return self._law.with_noise() if engine.is_noisy else self._law

    def explain(self) -> str:
        """Say which engine runs the function and, if not the compiled one, why and the mend."""
        engine = self._engine(accepts_noise=True)
        runs_in_r = self._is_in_r and engine.trace is None
        how = "It runs in R, on one thread." if runs_in_r else _ENGINES[engine.name]
        lines = [f"Engine: {engine.name}. {how}"]
        if engine.trace is not None:
            lines.append(f"Its tape has {len(engine.trace.tape):,} instructions.")
            if not self._law.is_monotone:
                lines.append(
                    "A Custom block is drawn in Python, which holds the run to one thread."
                )
        lines += engine.caveats
        if engine.obstacle is not None:
            lines.append(f"It cannot be compiled because {engine.obstacle.cause}.")
            if engine.obstacle.place:
                lines.append(f"    {engine.obstacle.place}")
            lines.append(engine.obstacle.mend)
        if isinstance(call := self._function.call, RFunction) and (reading := call.reading()[0]):
            lines.append(reading)
        return Explanation("\n".join(lines))

    @property
    def _is_in_r(self) -> bool:
        return isinstance(self._function.call, RFunction)

    def _engine(self, *, accepts_noise: bool = False) -> Engine:
        """Check and trace the function, unless nothing that it reads has changed since."""
        kept = self._kept
        if kept and kept[1]():
            return kept[0]
        arguments = (self._function, self._law, self._decisions, self._vectorized)
        choose = choose_r_engine if self._is_in_r else _choose_python_engine
        try:
            engine, still_holds = choose(*arguments)
        except NotRepeatableError:
            if not accepts_noise:
                raise
        else:
            self._kept = (engine, still_holds) if still_holds else None
            return engine
        return noisy_engine(*arguments)


def _choose_python_engine(
    function: Function, law: Law, decisions: tuple[str, ...] | None, vectorized: bool | None
) -> tuple[Engine, Callable[[], bool] | None]:
    """Return the engine and, if all that the function reads is known, a test that it holds."""
    with warnings.catch_warnings():
        # A function that is written for batches is tried on floats too.
        warnings.filterwarnings("ignore", "Bitwise inversion", DeprecationWarning)
        engine = choose_engine(function, law, decisions, vectorized)
    # Taken afterwards, as the function may count its calls or fill a cache.
    read = fingerprint(function.call)
    return engine, (lambda: read == fingerprint(function.call)) if read else None
