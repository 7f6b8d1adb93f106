"""Blocks of parameters that have a joint distribution."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from .._arrays import Floats
from .._checks import distinct_names, listed, positive, real
from ..compiler.symbol import choose, record_call
from ..r_bridge.sampler import RSampler
from ..r_bridge.session import is_r_function, with_labels
from .coordinates import Coordinates, NoConditionalError, Tails
from .copula import Copula, check_correlation, linked_groups
from .marginals import Continuous, Normal

# Two printings of one covariance may differ by this much, as a correlation.
_ROUNDED_CORRELATION = 1e-3

# A member of a Dirichlet block, with the laws of the share that it takes and of the share left.
_Break = tuple[str, Continuous, Continuous]


class Block:
    """Named parameters that depend on each other, and on nothing else."""

    names: tuple[str, ...]

    def _draw(self, coordinates: Coordinates, learned: Collection[str]) -> dict[str, Any]:
        """Return each parameter as a symbol: the learned ones outer, the rest given those."""
        raise NotImplementedError

    def _outer_tails(self, learned: Collection[str], values: Mapping[str, Floats]) -> Tails:
        """Return the outer coordinates that give these learned values, if `_draw` needs them."""
        return {}

    @property
    def _can_split(self) -> bool:
        """Whether part of the block may be learned."""
        return True

    def _caveat(self, learned: Collection[str]) -> str | None:
        """Return what a result must say if `_draw` is an approximation."""
        return None

    def _independent_parts(self) -> list[tuple[str, ...]]:
        """Return the block's parameters, in groups that are known not to depend on each other."""
        return [self.names]

    def _figures(self) -> str:
        """Return what tells this block from another, where draws might not reveal a change."""
        return ""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self.names)})"


class MultivariateNormal(Block):
    """Normal parameters with the given means and covariance matrix, which may be singular."""

    def __init__(self, names: Any, mean: Any, cov: Any) -> None:
        self.names = tuple(distinct_names(names, "the names of MultivariateNormal"))
        size = len(self.names)
        if hasattr(mean, "keys") and set(mean.keys()) == set(self.names):
            mean = [mean[name] for name in self.names]
        cov = self._in_order(with_labels(cov))
        self.mean = np.array([real(value, f"a mean of {self!r}") for value in listed(mean)])
        self.cov = np.atleast_2d(np.array(cov, dtype=float))
        if self.mean.shape != (size,) or self.cov.shape != (size, size):
            raise ValueError(
                f"{self!r} needs {size} means and a {size} by {size} covariance matrix, "
                f"not {self.mean.size} and one of shape {self.cov.shape}"
            )
        if not np.isfinite(self.cov).all() or (np.diag(self.cov) < 0).any():
            raise ValueError(f"the covariances of {self!r} must be finite, and no variance below 0")
        sd = np.sqrt(np.diag(self.cov))
        divisor = np.where(sd > 0, sd, sd.max() or 1)
        correlation = self.cov / divisor / divisor[:, None]
        self._check_symmetry(correlation)
        self.cov, correlation = (self.cov + self.cov.T) / 2, (correlation + correlation.T) / 2
        check_correlation(correlation, self.names, "covariance")
        np.fill_diagonal(correlation, 1)
        normals = map(Normal, self.mean.tolist(), sd.tolist())
        self._copula = Copula(dict(zip(self.names, normals, strict=True)), correlation)

    def _in_order(self, cov: Any) -> Any:
        """Return a labelled matrix in the order of the names. One side's labels serve for both."""
        if not hasattr(cov, "columns") or cov.shape != (len(self.names),) * 2:
            return cov
        sides = [list(side) for side in (cov.index, cov.columns)]
        naming = [side for side in sides if set(side) == set(self.names)]
        for side in sides:
            # Labels from elsewhere, such as a regression's terms, leave the order as it is given.
            if side not in naming and any(
                label in self.names and label != name
                for label, name in zip(side, naming[0] if naming else self.names, strict=True)
            ):
                raise ValueError(
                    f"the covariance matrix of {self!r} is labelled {', '.join(map(str, side))}: "
                    "give it those names, or none"
                )
        if not naming:
            return cov
        rows, columns = ([side.index(n) for n in self.names] for side in (naming[0], naming[-1]))
        return cov.to_numpy()[np.ix_(rows, columns)]

    def _check_symmetry(self, correlation: Floats) -> None:
        gaps = np.abs(correlation - correlation.T)
        if gaps.max() > _ROUNDED_CORRELATION:
            i, j = np.unravel_index(gaps.argmax(), gaps.shape)
            raise ValueError(
                f"the covariance matrix of {self!r} is not symmetric: it has both "
                f"{self.cov[i, j]:.10g} and {self.cov[j, i]:.10g} for {self.names[i]!r} and "
                f"{self.names[j]!r}"
            )

    def _independent_parts(self) -> list[tuple[str, ...]]:
        linked = {(self.names[i], self.names[j]) for i, j in np.argwhere(np.triu(self.cov, 1))}
        return linked_groups(self.names, linked)

    def _draw(self, coordinates: Coordinates, learned: Collection[str]) -> dict[str, Any]:
        return self._copula.draw(coordinates, learned)

    def _outer_tails(self, learned: Collection[str], values: Mapping[str, Floats]) -> Tails:
        return self._copula.outer_tails(learned, values)


class Dirichlet(Block):
    """Probabilities that sum to one, from `{name: alpha}`. Any subset may be learned."""

    def __init__(self, alpha: Mapping[str, float]) -> None:
        if not hasattr(alpha, "keys"):
            raise TypeError(
                "Dirichlet takes a mapping of names to counts, such as {'a': 3, 'b': 7}"
            )
        self.names = tuple(distinct_names(list(alpha.keys()), "the names of Dirichlet"))
        if len(self.names) < 2:
            raise ValueError(f"{self!r} needs at least two parameters")
        self.alpha = np.array([positive(alpha[n], f"the alpha of {n!r}") for n in self.names])
        self._shares: dict[tuple[float, float], Continuous] = {}

    def _breaks(self, learned: Collection[str]) -> tuple[list[_Break], str]:
        """Each but the last takes an independent beta share of what is left, in any order."""
        from scipy.stats import beta

        alpha = dict(zip(self.names, self.alpha.tolist(), strict=True))
        *order, last = sorted(self.names, key=lambda name: name not in learned)
        breaks = []
        for name in order:
            shape = (alpha.pop(name), math.fsum(alpha.values()))
            for figures in {shape, shape[::-1]} - self._shares.keys():
                self._shares[figures] = Continuous(name, beta(*figures))
            # The part that is left has its own table, as 1 - share would round small ones to 0.
            breaks.append((name, self._shares[shape], self._shares[shape[::-1]]))
        return breaks, last

    def _draw(self, coordinates: Coordinates, learned: Collection[str]) -> dict[str, Any]:
        breaks, last = self._breaks(learned)
        values: dict[str, Any] = {}
        left: Any = 1.0
        for name, share, rest in breaks:
            tail = coordinates(name, outer=name in learned)
            taken = share.from_tail(tail)
            kept = choose(taken < 0.5, 1 - taken, rest.from_tail(-tail))
            values[name], left = left * choose(taken < 0.5, taken, 1 - kept), left * kept
        return {**values, last: left}

    def _outer_tails(self, learned: Collection[str], values: Mapping[str, Floats]) -> Tails:
        tails: Tails = {}
        left: Any = 1.0
        for name, share, _ in self._breaks(learned)[0]:
            if name in values:
                tails[name] = share.tail_of(values[name] / np.maximum(left, 1e-300))
                left = left - values[name]
        return tails


class Custom(Block):
    """Parameters from your own sampler.

    `sample(n, rng)` returns `n` joint draws: a mapping of names to arrays, a DataFrame, or an
    array with a column for each name. It must take its randomness from `rng`, a NumPy
    `Generator`.

    To let part of the block be learned, give it a third argument: `sample(n, rng, given)`.
    `given` maps each learned name to `n` values, and is empty for a joint draw. Row i must then
    be drawn from the law of the other parameters given row i of `given`.

    An R sampler is `function(n)` or `function(n, given)`, and draws from R's own generator.
    """

    def __init__(self, names: Any, sample: Callable[..., Any]) -> None:
        self.names = tuple(distinct_names(names, "the names of Custom"))
        if not callable(sample):
            raise TypeError(f"the sampler of {self!r} must be a function sample(n, rng, given)")
        self.sample = RSampler(sample) if is_r_function(sample) else sample
        self._is_conditional = (
            self.sample.is_conditional if isinstance(self.sample, RSampler) else _accepts(sample, 3)
        )
        if not self._is_conditional and not _accepts(self.sample, 2):
            raise TypeError(f"the sampler of {self!r} must take (n, rng) or (n, rng, given)")

    @property
    def _can_split(self) -> bool:
        return self._is_conditional

    def _draw(self, coordinates: Coordinates, learned: Collection[str]) -> dict[str, Any]:
        known = [name for name in self.names if name in learned]
        rest = [name for name in self.names if name not in learned]
        if known and rest and not self._is_conditional:
            raise NoConditionalError(
                f"cannot learn {', '.join(known)} without {', '.join(rest)}: the sampler of "
                f"{self!r} cannot draw the rest given the learned values. Give it a third "
                "argument, sample(n, rng, given), or learn the whole block."
            )
        values: dict[str, Any] = {}
        for wanted in filter(None, (known, rest)):
            seed = coordinates(wanted[0], outer=wanted is known)
            sampler = _Sampler(self, tuple(values), tuple(wanted))
            drawn = record_call(seed.graph, "call", sampler, [seed, *values.values()], len(wanted))
            values.update(zip(wanted, drawn, strict=True))
        return values


def _accepts(function: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    return True


class _Sampler:
    """Calls a `Custom` sampler for one tile, seeded by the tile's own uniform draws."""

    def __init__(self, block: Custom, given: tuple[str, ...], wanted: tuple[str, ...]) -> None:
        self.block, self.given, self.wanted = block, given, wanted

    def __call__(self, inputs: Floats) -> Floats:
        count = inputs.shape[1]
        rng = np.random.default_rng(inputs[0, :4].view(np.uint64))
        given = dict(zip(self.given, inputs[1:], strict=True))
        drawn = self.block.sample(count, rng, *[given] * self.block._is_conditional)
        if not hasattr(drawn, "keys"):
            table = np.asarray(drawn, dtype=float)
            table = table[:, None] if table.ndim == 1 else table
            names = self.wanted if table.shape[1:] == (len(self.wanted),) else self.block.names
            if table.shape != (count, len(names)):
                raise ValueError(
                    f"the sampler of {self.block!r} must return {count} rows of {len(names)} "
                    f"columns, not an array of shape {table.shape}"
                )
            drawn = dict(zip(names, table.T, strict=True))
        return np.array([self.column(drawn, name, count) for name in self.wanted])

    def column(self, drawn: Any, name: str, count: int) -> Floats:
        if name not in drawn:
            raise ValueError(f"the sampler of {self.block!r} did not return {name!r}")
        values = np.asarray(drawn[name], dtype=float).ravel()
        if values.size != count or not np.isfinite(values).all():
            raise ValueError(
                f"the sampler of {self.block!r} must return {count} finite values of {name!r}, "
                f"but returned {np.isfinite(values).sum()} among {values.size}"
            )
        return values
