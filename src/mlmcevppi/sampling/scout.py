"""The joint draws and the pilot, which serve every selection of a run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from .budget import Budget
from .ledger import Ledger
from .levels import Level
from .problem import Problem
from .sampler import Sampler
from .statistics import Statistics
from .survey import Survey, survey_size

JOINT = Level(1, series=2)
# Draws that are expected to meet an event this often do meet it, 993 times in 1,000.
EXPECTED_MEETINGS = 5

_RAREST_IF_CHEAP, _RAREST_IF_SLOW = 1e-5, 1e-3
_CHEAP_OPERATIONS = 2000
_FIRST_DRAWS, _GROWTH = 256, 4


def default_rarest(problem: Problem) -> float:
    trace = problem.engine.trace
    is_cheap = trace and problem.law.is_monotone and trace.operations <= _CHEAP_OPERATIONS
    return _RAREST_IF_CHEAP if is_cheap else _RAREST_IF_SLOW


class Scout:
    """Finds how large regrets can be, and how often.

    `learned` matters only for a block whose law changes when it is split.

    Attributes:
        sizes: The counts of joint draws at which selections look, up to what `rarest` needs.
    """

    def __init__(
        self, problem: Problem, learned: Sequence[str], ledger: Ledger, rarest: float
    ) -> None:
        self.sampler, self.ledger, self.rarest = Sampler(problem, learned, ledger), ledger, rarest
        round_up = self.sampler.blocks(JOINT).round_up
        enough = round_up(max(math.ceil(EXPECTED_MEETINGS / rarest), _FIRST_DRAWS))
        self.sizes = [round_up(_FIRST_DRAWS)]
        while self.sizes[-1] < enough:
            self.sizes.append(min(_GROWTH * self.sizes[-1], enough))

    @property
    def survey(self) -> Survey | None:
        return self.ledger.survey

    @property
    def furthest(self) -> Statistics | None:
        return self.sampler.levels.get(JOINT)

    @property
    def evaluations(self) -> int:
        if self.survey is None:
            return self.sampler.evaluations + sum(part.shape[1] for part in self.ledger.outputs)
        return self.sampler.evaluations + self._survey_size

    @property
    def starting_cost(self) -> int:
        return self.sizes[0] + self._survey_size

    @cached_property
    def _survey_size(self) -> int:
        known = self.survey
        count = known.identities.size if known else self.sampler.program.coordinate_count
        return survey_size(count, with_tails=self.sampler.problem.law.is_monotone)

    def start(self, budget: Budget) -> None:
        """Make the first joint draws, which bound every EVPPI, and then the pilot."""
        self.draws(self.sizes[0], budget)
        self.sampler.run_survey(budget)

    def draws(self, count: int, budget: Budget) -> Statistics:
        """Return the statistics at this size, however far another selection has taken them."""
        self.sampler.sample({JOINT: count}, budget)
        statistics = self.ledger.serve(JOINT.name, count)
        assert statistics is not None
        return statistics
