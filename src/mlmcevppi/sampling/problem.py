"""What all the selections of a run have in common."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from ..compiler.graph import Graph
from ..compiler.symbol import Symbol
from ..distributions.joint_law import Law
from ..model.engine import Engine
from .frame import Frame

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Control(Protocol):
    """A function of the parameters whose mean is zero, whatever the learned values are."""

    @property
    def names(self) -> Sequence[str]: ...

    def record(self, graph: Graph, parameters: Mapping[str, Symbol]) -> list[Any]:
        """Return its value in each of the frame's channels."""


class Problem(Frame):
    """A model at its thresholds, with a seed's key and the means to run it.

    Attributes:
        control: What is subtracted from the model, to lessen its noise.
        recorded: Parameters that a study or a group needs of each run, though the function may not.
    """

    control: Control | None = None
    recorded: frozenset[str] = frozenset()

    def __init__(
        self,
        law: Law,
        engine: Engine,
        wtp: Sequence[float],
        key: int,
        threads: int = 1,
        executor: Executor | None = None,
    ) -> None:
        super().__init__(engine.probe_outcomes, wtp)
        self.law, self.engine = law, engine
        self.key, self.threads, self.executor = key, threads, executor

    def less(self, control: Control, key: int) -> Problem:
        problem = copy.copy(self)
        problem.control, problem.key = control, key
        return problem
