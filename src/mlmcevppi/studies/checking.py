"""From a user's function and sizes to checked studies, before any long work."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._warnings import warn
from ..distributions.empirical import Empirical
from ..distributions.joint_law import Law
from ..model.arguments import Arguments, taken_names
from ..model.in_r.function import RArguments
from ..model.model import Model
from ..model.psa import PSA
from ..r_bridge.session import is_r_function
from .design import PriorDraws
from .r_study import RStudy
from .study import Study


def studies_of(function: Any, sizes: Sequence[float], subject: Model | PSA) -> list[Study]:
    """Return one for each size but 0, having checked them all."""
    law = _law_for(function, subject)
    arguments = _arguments(function, law)
    if isinstance(arguments, RArguments):
        function = RStudy(*RStudy.signature_of(function), arguments)
    prior = PriorDraws.of(law, arguments.names) if arguments.names and any(sizes) else None
    studies = [Study(function, arguments, n, law, prior) for n in sizes if n]
    for study in studies:
        names = study.names
        if isinstance(subject, PSA):
            hidden = [name for name in names if not subject._is_learnable(name)]
        else:
            hidden = [name for name in names if name in law.chance]
        if hidden:
            raise ValueError(
                f"the study cannot observe {hidden[0]!r}: it is left to chance, which no study "
                "could reveal"
            )
    if not all(study.design.repeats for study in studies):
        warn(
            "the simulator of data.Custom does not take all its randomness from `rng`, so the seed "
            "does not fix the result, and workers may draw the same data."
        )
    formulas = (formula for study in studies for formula in study.design.formulas)
    if obstacle := next((formula.obstacle for formula in formulas if formula.obstacle), None):
        place = f" ({obstacle.place})" if obstacle.place else ""
        warn(
            f"the study cannot be compiled because {obstacle.cause}{place}, so it is called for "
            f"each draw, which is far slower. {obstacle.mend}".rstrip()
        )
    return studies


def _arguments(function: Any, law: Law) -> Arguments:
    """Return what a study's function takes after the size."""
    if not callable(function):
        raise TypeError(
            f"study must be a function of n and of parameters, not {type(function).__name__}"
        )
    if is_r_function(function):
        in_r, size = RStudy.signature_of(function)
        taken = functools.partial(in_r.taken_names, law, "the study")
    else:
        first = next(iter(inspect.signature(function).parameters.values()), None)
        is_positional = first and first.kind in (first.POSITIONAL_ONLY, first.POSITIONAL_OR_KEYWORD)
        size = first.name if first and is_positional else ""
        taken = functools.partial(taken_names, functools.partial(function, 1), law, "the study")
    if not size or (size != "n" and size in (*law.names, *law.vectors)):
        raise TypeError(
            "the study must take the sample size first, and then the parameters that its data "
            "depend on, as in `def trial(n, p_cure)`"
        )
    kind = RArguments if is_r_function(function) else Arguments
    return kind.of(law, [name for name in taken() if name != size])


def _law_for(function: Any, subject: Model | PSA) -> Law:
    """Where a PSA has no distribution for something that the study takes, its draws stand in."""
    if isinstance(subject, Model):
        return subject._law
    known, columns = subject._law, subject._columns
    offered = {name: float(column[0]) for name, column in columns.items()}
    taken = _arguments(function, Law(offered | (known.constants if known else {}), None, []))
    if known and taken.constants.keys() <= {*known.names}:
        return known
    varying = {n: columns[n] for n in taken.constants if n in columns and np.ptp(columns[n])}
    fixed = {name: value for name, value in taken.constants.items() if name not in varying}
    return Law(fixed, None, [Empirical(varying)] if varying else [])
