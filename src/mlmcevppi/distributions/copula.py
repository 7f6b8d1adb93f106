"""Parameters joined by a Gaussian copula, and their exact law given the learned ones."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._arrays import Floats, Integers
from .._checks import listed, real, suggestion
from .._core.correlated import staged_cholesky
from ..compiler.symbol import Symbol
from ..r_bridge.session import is_embedded, with_labels
from .coordinates import Coordinates, NoConditionalError, Tails
from .marginals import Discrete, Latent, Marginal, normal_of_tail, standard_normal, tail_of_normal

_ROUNDING = 1e-10

Pairs = dict[tuple[str, str], float]


def check_correlation(matrix: Floats, names: Collection[str], what: str = "correlation") -> None:
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest < -_ROUNDING * len(matrix):
        raise ValueError(
            f"the {what} matrix of {', '.join(names)} is not positive semi-definite (an "
            f"eigenvalue is {smallest:.3g}), so no distribution has it. Check signs, and that "
            "no pair is missing."
        )


def read_pairs(correlation: Any, known: Collection[str]) -> Pairs:
    """Return the correlations in a list of triples, a table of triples or a square table."""
    pairs: Pairs = {}
    for entry in _triples(with_labels(correlation)):
        if len(entry := listed(entry)) != 3 or not all(isinstance(n, str) for n in entry[:2]):
            raise TypeError(
                "correlation must be a list of (name, name, rho) or a square DataFrame labelled "
                f"with parameter names (in R, a matrix with dimnames), but it holds {entry!r}"
            )
        first, second = sorted(entry[:2])
        for name in (first, second):
            if name not in known:
                raise ValueError(
                    f"correlation names {name!r}, which is not a parameter. "
                    + suggestion(name, known)
                )
        what = f"the correlation of {first!r} and {second!r}"
        rho = real(_number_from_r(entry[2]), what)
        if abs(rho) > 1 + _ROUNDING:
            raise ValueError(f"{what} must lie between -1 and 1, not {rho}")
        if first == second and abs(rho - 1) > _ROUNDING:
            raise ValueError(f"{what} must be 1, not {rho}")
        if abs(pairs.setdefault((first, second), rho) - rho) > _ROUNDING:
            raise ValueError(f"{what} is given as both {pairs[first, second]} and {rho}")
    return {pair: rho for pair, rho in pairs.items() if pair[0] != pair[1] and rho != 0}


def _number_from_r(value: Any) -> Any:
    """R turns the number in `c("a", "b", 0.3)` into text."""
    if isinstance(value, str) and is_embedded():
        with contextlib.suppress(ValueError):
            return float(value)
    return value


def _triples(correlation: Any) -> list[Any]:
    if not hasattr(correlation, "columns"):
        entries = [] if correlation is None else listed(correlation)
        return [entries] if entries and isinstance(entries[0], str) else entries
    columns, rows = list(correlation.columns), list(correlation.index)
    if len(columns) == 3 and all(isinstance(name, str) for name in correlation.iloc[:, 0]):
        return list(correlation.itertuples(index=False))
    if len(rows) == len(columns) and not any(isinstance(row, str) for row in rows):
        rows = columns
    if sorted(map(str, rows)) != sorted(map(str, columns)):
        raise ValueError("a correlation table must have the same names on its rows and columns")
    values = correlation.to_numpy()
    return [(a, b, values[i, j]) for i, a in enumerate(rows) for j, b in enumerate(columns)]


class Copula:
    """Parameters that correlations link, directly or through others."""

    def __init__(self, marginals: Mapping[str, Marginal], correlation: Floats) -> None:
        self.marginals = dict(marginals)
        self.names = tuple(marginals)
        self.correlation = np.ascontiguousarray(correlation, dtype=float)

    def draw(
        self, coordinates: Coordinates, learned: Collection[str], *, hides_latents: bool = True
    ) -> dict[str, Any]:
        """With `hides_latents`, the outer coordinates tell nothing but the learned values."""
        known = [name in learned for name in self.names]
        if len(self.names) == 1:
            ((name, marginal),) = self.marginals.items()
            return {name: marginal.from_tail(coordinates(name, outer=known[0]))}

        discrete = self.learned_discrete(learned) if hides_latents else None
        factor = staged_cholesky(self.correlation, self._stages(learned, discrete))
        shocks = [standard_normal(coordinates(name, outer=name in learned)) for name in self.names]

        def latent(row: int, columns: Collection[int] = range(len(shocks))) -> Latent:
            terms = [(j, (float(factor[row, j]), shocks[j])) for j in columns if factor[row, j]]
            return Latent([t for j, t in terms if known[j]], [t for j, t in terms if not known[j]])

        values = {}
        if discrete is not None:
            # Its value confines its latent normal to an interval but does not fix it, so each
            # inner draw takes the shock anew from within that interval.
            row = self.names.index(discrete)
            marginal = self.marginals[discrete]
            assert isinstance(marginal, Discrete)
            tail = latent(row).scaled().then("normal_to_tail")
            values[discrete] = marginal.from_tail(tail)
            if own := float(factor[row, row]):
                earlier = latent(row, [j for j in range(len(shocks)) if j != row])
                centre = earlier.scaled() if earlier.outer else 0.0
                low, high = ((end - centre) / own for end in marginal.latent_range(tail))
                uniform = coordinates(discrete, outer=False, spare=True).then("tail_to_uniform")
                shocks[row], known[row] = _truncated_normal(low, high, uniform), False
        for row, (name, marginal) in enumerate(self.marginals.items()):
            if name != discrete:
                values[name] = marginal.from_latent(latent(row))
        return values

    def _stages(self, learned: Collection[str], discrete: str | None) -> Integers:
        stages = [1 if name == discrete else 0 if name in learned else 2 for name in self.names]
        return np.array(stages, dtype=np.intc)

    def outer_tails(self, learned: Collection[str], values: Mapping[str, Floats]) -> Tails:
        """Return the coordinates from which `draw` would make these learned values."""
        stages = self._stages(learned, self.learned_discrete(learned))
        factor = staged_cholesky(self.correlation, stages)
        shocks: dict[int, Floats] = {}
        for stage in (0, 1):
            rows = [i for i, name in enumerate(self.names) if stages[i] == stage and name in values]
            left = [
                normal_of_tail(self.marginals[self.names[row]].tail_of(values[self.names[row]]))
                - sum(factor[row, earlier] * shock for earlier, shock in shocks.items())
                for row in rows
            ]
            if rows:
                solved = np.linalg.pinv(factor[np.ix_(rows, rows)]) @ left
                shocks.update(zip(rows, solved, strict=True))
        return {self.names[row]: tail_of_normal(shock) for row, shock in shocks.items()}

    def learned_discrete(self, learned: Collection[str]) -> str | None:
        """Return the learned discrete parameter on which the others must be conditioned."""
        found = [n for n in self.names if n in learned and self.marginals[n].is_discrete]
        rest = [name for name in self.names if name not in learned]
        if not found or not rest:
            return None
        if len(found) > 1:
            raise NoConditionalError(
                f"cannot learn the discrete parameters {', '.join(found)} together while they are "
                f"correlated with {', '.join(rest)}: their values do not fix the copula's "
                "normals, and the rest then has no exact sampler. Learn one of them, learn all "
                "the correlated parameters, or give the conditional law with Custom."
            )
        return found[0]


def _truncated_normal(low: Symbol, high: Symbol, uniform: Symbol) -> Any:
    # Mirror the interval into the lower half, where the normal's probabilities are accurate.
    sign = np.copysign(1.0, -(low + high))
    below_low, below_high = (sign * low).then("ndtr"), (sign * high).then("ndtr")
    tail = (below_low + uniform * (below_high - below_low)).then("uniform_to_tail")
    return sign * standard_normal(tail)


def linked_groups(
    names: Collection[str], pairs: Collection[tuple[str, str]]
) -> list[tuple[str, ...]]:
    """Return the groups that the pairs link, directly or through others."""
    group_of = {name: {name} for name in names}
    for first, second in pairs:
        if group_of[first] is not group_of[second]:
            merged = group_of[first] | group_of[second]
            group_of.update(dict.fromkeys(merged, merged))
    groups: dict[int, list[str]] = {}
    for name in names:
        groups.setdefault(id(group_of[name]), []).append(name)
    return list(map(tuple, groups.values()))


def split_into_copulas(marginals: Mapping[str, Marginal], pairs: Pairs) -> list[Copula]:
    """Return independent groups, each with a checked correlation matrix."""
    copulas = []
    for names in linked_groups(marginals, pairs):
        matrix = np.array(
            [[pairs.get((min(a, b), max(a, b)), float(a == b)) for a in names] for b in names]
        )
        if len(names) > 1:
            check_correlation(matrix, names)
        copulas.append(Copula({name: marginals[name] for name in names}, matrix))
    return copulas
