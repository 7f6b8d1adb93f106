from .._arrays import Floats, Integers, Records

MORE_MEETINGS: float
BEST_NET_RATE: float
EDGES: Floats

def measured(now: Records, before: Records | None, is_net: bool) -> Floats: ...
def exceedance(
    joint_met: Floats,
    joint_draws: float,
    levels_met: list[Floats],
    evaluations: float,
    pilot: Floats,
) -> Floats: ...
def unmet(
    probabilities: Floats,
    met: Floats,
    outer_draws: float,
    inner_draws: float,
    uncounted: float,
    standing: Integers,
    is_base: bool,
) -> Floats: ...
def unseen(
    columns: Records, spread: Floats, unmet: Floats, most: Floats, is_net: bool
) -> Floats: ...
def rival_spread(regrets: Records) -> Floats: ...
def least_regret(
    means: Floats, variances: Floats
) -> tuple[Integers, Floats, Integers, Floats, Floats]: ...
