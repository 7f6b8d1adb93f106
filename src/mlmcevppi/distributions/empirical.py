"""Parameters that are known only through draws, such as the output of MCMC."""

from __future__ import annotations

import hashlib
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Floats, Integers
from .._checks import distinct_names
from .blocks import Block
from .coordinates import Coordinates, NoConditionalError
from .copula import Copula
from .effective_draws import EffectiveDraws, normal_scores, standardised
from .marginals import Column, Resampled

MAX_VALUES = 10**8
_ORDERING_COMPONENTS = 8
_LEAST_DRAWS, _DRAWS_PER_LEARNED = 30, 10


class Empirical(Block):
    """Joint draws, as a DataFrame or a mapping of names to arrays.

    A block that is wholly learned, or not at all, is resampled by rows. Learning part of it
    needs the law of the rest given that part, which draws do not define: that is refused unless
    `conditional="copula"`, which joins the empirical marginals by a fitted Gaussian copula.
    """

    def __init__(self, draws: Any, *, conditional: str | None = None) -> None:
        if conditional not in (None, "copula"):
            raise ValueError(f"conditional must be None or 'copula', not {conditional!r}")
        if not hasattr(draws, "keys"):
            raise TypeError(
                "Empirical takes a DataFrame or a mapping of names to arrays, not "
                f"{type(draws).__name__}. read_draws reads a file into one."
            )
        self.conditional = conditional
        self.names = tuple(distinct_names(list(draws.keys()), "the names of Empirical"))
        if (size := sum(np.size(draws[name]) for name in self.names)) > MAX_VALUES:
            raise ValueError(f"Empirical takes {MAX_VALUES:,} values, not {size:,}: thin the draws")
        self._values = {name: _column(name, draws[name]) for name in self.names}
        self._ordered: dict[tuple[str, ...], dict[str, Column]] = {}
        lengths = {name: values.size for name, values in self._values.items()}
        if len(set(lengths.values())) > 1:
            short, long = (
                min(lengths, key=lengths.__getitem__),
                max(lengths, key=lengths.__getitem__),
            )
            raise ValueError(
                f"Empirical needs as many draws of each parameter, but {short!r} has "
                f"{lengths[short]} and {long!r} has {lengths[long]}"
            )

    def __len__(self) -> int:
        return self._values[self.names[0]].size

    @property
    def _can_split(self) -> bool:
        return self.conditional is not None

    def _is_split(self, learned: Collection[str]) -> bool:
        return len({name in learned for name in self.names}) > 1

    def _draw(self, coordinates: Coordinates, learned: Collection[str]) -> dict[str, Any]:
        if not self._is_split(learned):
            first = self.names[0]
            row = coordinates(first, outer=first in learned).then("tail_to_uniform")
            columns = self._in_order(tuple(name for name in self.names if name in coordinates.used))
            return {name: row.then("lookup", column) for name, column in columns.items()}
        if self.conditional is None:
            known = ", ".join(name for name in self.names if name in learned)
            raise NoConditionalError(
                f"cannot learn {known} apart from the rest of their Empirical block: draws do "
                "not give the conditional law of the rest. Learn the whole block, split it if its "
                "parts are independent, or accept an approximation with conditional='copula'."
            )
        return self._copula.draw(coordinates, learned)

    def _caveat(self, learned: Collection[str]) -> str | None:
        if not self._is_split(learned):
            return None
        return (
            "This is an approximation: part of an Empirical block is learned, and the rest is "
            "drawn from a fitted Gaussian copula. The stated error counts the fit's noise, but not "
            "dependence of any other form."
        )

    def _effective_draws(self, learned: Collection[str]) -> float:
        return self._worth.between(np.array([name in learned for name in self.names]))

    def _check_enough_draws(self, learned: Collection[str]) -> None:
        known = [name for name in self.names if name in learned]
        needed, draws = _LEAST_DRAWS + _DRAWS_PER_LEARNED * len(known), self._effective_draws(known)
        if draws < needed:
            worth = f", which repeat or follow each other so closely as to be worth {draws:,.0f}"
            raise NoConditionalError(
                f"conditional='copula' needs at least {needed:,} independent draws to learn "
                f"{len(known):,} of an Empirical block's parameters ({known[0]}"
                f"{', ...' * (len(known) > 1)}), or its fit is mostly noise. The block has "
                f"{len(self):,}{worth * (len(self) >= needed)}. Give it more draws, or learn fewer "
                "parameters or the whole block."
            )

    def _figures(self) -> str:
        digest = hashlib.sha256(repr(self.conditional).encode())
        for values in self._values.values():
            digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()

    def _in_order(self, names: tuple[str, ...]) -> dict[str, Column]:
        """Return these columns, ordered by them alone: unused ones would only blur the order."""
        if names and names not in self._ordered:
            order = neighbourly_order(np.column_stack([self._values[name] for name in names]))
            self._ordered[names] = {name: Column(self._values[name][order]) for name in names}
        return self._ordered.get(names, {})

    @cached_property
    def _worth(self) -> EffectiveDraws:
        return EffectiveDraws(np.column_stack([*self._values.values()]))

    @cached_property
    def _copula(self) -> Copula:
        standard = normal_scores(np.column_stack([*self._values.values()]))
        correlation = np.einsum("ni,nj->ij", standard, standard) / len(self)
        np.fill_diagonal(correlation, 1)
        return Copula({name: Resampled(v) for name, v in self._values.items()}, correlation)


def _column(name: str, given: Any) -> Floats:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"the draws of {name!r} must be numbers: {error}") from None
    if values.ndim != 1 or values.size < 2:
        raise ValueError(
            f"the draws of {name!r} must be one row of two or more values, not of shape "
            f"{values.shape}. Join chains end to end."
        )
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(f"draw {bad[0] + 1} of {name!r} is {values[bad[0]]}: remove that row")
    return values


def neighbourly_order(table: Floats) -> Integers:
    """Order the rows so that every half, quarter and so on of them is a compact cell.

    A net puts one point in each such stretch, so its points spread over the cloud of draws.
    The cells are those of a k-d tree on the leading principal components.
    """
    from threadpoolctl import threadpool_limits

    standard = standardised(table)
    with threadpool_limits(1):  # the order must not depend on how BLAS splits its sums
        axes = np.linalg.eigh(standard.T @ standard)[1][:, -_ORDERING_COMPONENTS:]
        points = standard @ (axes * np.sign(axes[np.abs(axes).argmax(axis=0), range(len(axes.T))]))
    count = len(points)
    order = np.arange(count)
    for depth in range(count.bit_length() - 1):
        cell = np.arange(count, dtype=np.int64) * 2**depth // count
        starts = np.searchsorted(cell, np.arange(2**depth))
        sizes = np.diff(starts, append=count)[:, None]
        spread = np.add.reduceat(points**2, starts) - np.add.reduceat(points, starts) ** 2 / sizes
        widest = points[np.arange(count), spread.argmax(axis=1)[cell]]
        within_cells = np.lexsort((widest, cell))
        order, points = order[within_cells], points[within_cells]
    return order
