from .._arrays import Floats

def best_counts(
    variances: Floats, counts: Floats, costs: Floats, budget: Floats, rate: float = 1
) -> Floats: ...
