"""Products of vectors, matrices and tensors. One with a structural zero is never recorded."""

from __future__ import annotations

import functools
import math
import string
from typing import Any

import numpy as np

from ..arrays import Objects, as_array, each, entries, floats, kind_of_array, scalar, widest
from ..dispatch import elementwise, rule
from ..symbol import NUMPY_BOOL, Symbol, add, cast, is_zero, multiply, truth


def _nonzero(line: list[Any]) -> list[tuple[int, Any]]:
    return [(i, x) for i, x in enumerate(line) if not is_zero(x)]


def _matrix_product(left: Objects, right: Objects) -> Objects:
    if left.shape[1] != right.shape[0]:
        raise ValueError(f"shapes {left.shape} and {right.shape} do not fit")
    kind = widest(kind_of_array(left), kind_of_array(right))
    row_of_right = functools.cache(lambda k: _nonzero(right[k].tolist()))
    product = np.full((left.shape[0], right.shape[1]), cast(0, kind), dtype=object)
    for i, row in enumerate(left.tolist()):
        totals: dict[int, Any] = {}
        for k, a in _nonzero(row):
            for j, b in row_of_right(k):
                totals[j] = add(totals[j], multiply(a, b)) if j in totals else multiply(a, b)
        for j, total in totals.items():
            product[i, j] = cast(truth(cast(total, Symbol)) if kind is NUMPY_BOOL else total, kind)
    return product


def _stacked_product(left: Objects, right: Objects) -> Objects:
    stack = np.broadcast_shapes(left.shape[:-2], right.shape[:-2])
    left, right = (np.broadcast_to(side, stack + side.shape[-2:]) for side in (left, right))
    product = np.empty((*stack, left.shape[-2], right.shape[-1]), dtype=object)
    for index in np.ndindex(stack):
        product[index] = _matrix_product(left[index], right[index])
    return product


@rule("numpy", "matmul")
def matmul(a: Any, b: Any) -> Any:
    left, right = entries(a), entries(b)
    product = _stacked_product(
        left[None] if left.ndim == 1 else left, right[:, None] if right.ndim == 1 else right
    )
    lost = [-2] * (left.ndim == 1) + [-1] * (right.ndim == 1)
    return scalar(as_array(product.squeeze(tuple(lost))))


@rule("numpy", "tensordot")
def tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    left, right = entries(a), entries(b)
    if isinstance(axes, int | np.integer):
        axes = range(left.ndim - axes, left.ndim), range(axes)
    on_left, on_right = (np.ravel(side).astype(int).tolist() for side in axes)
    count = len(on_left)
    left = np.moveaxis(left, on_left, range(left.ndim - count, left.ndim))
    right = np.moveaxis(right, on_right, range(count))
    rows, columns = left.shape[: left.ndim - count], right.shape[count:]
    product = _matrix_product(
        left.reshape(math.prod(rows), -1), right.reshape(-1, math.prod(columns))
    )
    return as_array(product.reshape(rows + columns))


def _contracted(axis_of_b: int, a: Any, b: Any) -> Any:
    left, right = entries(a), entries(b)
    if not left.ndim or not right.ndim:
        return each(elementwise(np.multiply), left, right)
    return scalar(tensordot(left, right, (-1, max(axis_of_b, -right.ndim))))


rule("numpy", "dot")(functools.partial(_contracted, -2))
rule("numpy", "inner")(functools.partial(_contracted, -1))


@rule("numpy", "vdot")
def _vdot(a: Any, b: Any) -> Any:
    return matmul(entries(a).ravel(), entries(b).ravel())


@rule("numpy", "outer")
def _outer(a: Any, b: Any) -> Any:
    return tensordot(entries(a).ravel(), entries(b).ravel(), 0)


@rule("numpy", "kron")
def _kron(a: Any, b: Any) -> Any:
    return as_array(np.kron(entries(floats(a)), entries(floats(b))))


@rule("numpy.linalg", "multi_dot")
def _multi_dot(arrays: Any) -> Any:
    return functools.reduce(matmul, arrays)


@rule("numpy", "convolve")
def _convolve(a: Any, v: Any, mode: str = "full") -> Any:
    short, long = sorted((np.atleast_1d(entries(x)) for x in (v, a)), key=len)
    shifted = np.full((len(short), len(long) + len(short) - 1), False, dtype=object)
    for shift in range(len(short)):
        shifted[shift, shift : shift + len(long)] = long
    start = {"full": 0, "same": (len(short) - 1) // 2, "valid": len(short) - 1}[mode]
    size = {"full": shifted.shape[1], "same": len(long), "valid": len(long) - len(short) + 1}[mode]
    return matmul(short, shifted[:, start : start + size])


def _labelled(subscripts: str, arrays: list[Objects]) -> tuple[list[str], str]:
    """Return a letter for each axis of each operand, and of the result."""
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    terms = inputs.split(",")
    spans = [array.ndim - len(term) + 3 for term, array in zip(terms, arrays, strict=True)]
    widest_span = max((n for n, term in zip(spans, terms, strict=True) if "..." in term), default=0)
    spare = "".join(c for c in string.ascii_letters if c not in subscripts)[:widest_span]
    if not arrow:
        output = "..." + "".join(sorted(c for c in inputs if c.isalpha() and inputs.count(c) == 1))
    terms = [t.replace("...", spare[len(spare) - n :]) for t, n in zip(terms, spans, strict=True)]
    return terms, output.replace("...", spare)


@rule("numpy", "einsum")
def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Any:
    arrays = [entries(operand) for operand in operands]
    terms, output = _labelled(subscripts, arrays)
    sizes: dict[str, int] = {}
    for term, array in zip(terms, arrays, strict=True):
        sizes |= {c: max(n, sizes.get(c, 0)) for c, n in zip(term, array.shape, strict=True)}

    def arranged(array: Objects, term: str, *groups: str) -> Any:
        """Return the array with an axis for each group of letters, taking any diagonals."""
        places = np.broadcast_to(
            np.arange(array.size).reshape(array.shape), [sizes[c] for c in term]
        )
        places = np.einsum(f"{term}->{''.join(groups)}", places)
        return array.ravel()[places.reshape([math.prod(sizes[c] for c in g) for g in groups])]

    # One operand at a time, summing over each letter as soon as no later one has it.
    total, held = entries(True), ""
    for place, (term, array) in enumerate(zip(terms, arrays, strict=True)):
        later = output + "".join(terms[place + 1 :])
        letters = "".join(dict.fromkeys(term))
        shared = "".join(c for c in letters if c in held and c in later)
        summed = "".join(c for c in letters if c not in later)
        fresh = "".join(c for c in letters if c not in held and c in later)
        kept = "".join(c for c in held if c not in letters)
        alone = "".join(c for c in summed if c not in held)
        spread = total.reshape(total.shape + (1,) * len(alone))
        total = _stacked_product(
            arranged(spread, held + alone, shared, kept, summed),
            arranged(array, term, shared, summed, fresh),
        )
        held = shared + kept + fresh
        total = total.reshape([sizes[c] for c in held])
    return scalar(as_array(total.transpose([held.index(c) for c in output]).copy()))
