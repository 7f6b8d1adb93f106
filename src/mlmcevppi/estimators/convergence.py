"""What the paper's diagnostics return. Users' pickles name this module, so it must stay."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class LevelStats:
    """The paper's Z (`mean`, `variance`, `kurtosis`) and P (`p_mean`, `p_variance`) at a level.

    The kurtosis is 0 where Z never varied.
    """

    level: int
    samples: int
    mean: float
    variance: float
    kurtosis: float
    p_mean: float
    p_variance: float
    evaluations: int
    engine: str
    seed: int


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Convergence:
    """The outcome of `convergence_test`.

    Attributes:
        alpha: The mean of Z falls as 2**(-alpha * level).
        beta: Its variance falls as 2**(-beta * level).
        gamma: Its cost in evaluations grows as 2**(gamma * level).
        levels: A row for each level. A `consistency` above 1 means that the means of Z and P
            break the telescoping sum by more than three standard errors.
        costs: A row for each `eps`. `cost` and `nested_cost` are the evaluations for the
            difference EVPI - EVPPI, as in the paper; `samples` lists N_l from level 1.
    """

    alpha: float
    beta: float
    gamma: float
    levels: pd.DataFrame
    costs: pd.DataFrame
    parameters: tuple[str, ...]
    seed: int

    def plot(self) -> Figure:
        """Draw the paper's five panels; the last two need at least one `eps`."""
        from ..report.plots import plot_convergence

        return plot_convergence(self)

    def __repr__(self) -> str:
        parts = [
            f"Convergence for {', '.join(self.parameters)} (seed {self.seed}): "
            f"alpha {self.alpha:.2f}, beta {self.beta:.2f}, gamma {self.gamma:.2f}",
            self.levels.to_string(index=False, float_format="{:.4g}".format),
        ]
        if len(self.costs):
            costs = self.costs.drop(columns="samples")
            parts.append(costs.to_string(index=False, float_format="{:.5g}".format))
        return "\n\n".join(parts)
