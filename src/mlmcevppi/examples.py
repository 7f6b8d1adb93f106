"""Published decision models, ready to try."""

# The functions are written as an analyst would write them, which is without annotations.
# ruff: noqa: ANN001, ANN202
# mypy: allow-untyped-defs, allow-untyped-calls

from __future__ import annotations

import itertools
import math

import numpy as np

from ._checks import whole
from .distributions.blocks import MultivariateNormal
from .distributions.families import beta, gamma, lognormal, normal
from .model.cohort import markov
from .model.model import Model
from .model.outcomes import CostEffect
from .model.tracing import with_kernel

__all__ = ["bkoc", "chemotherapy", "depression", "simple"]


@with_kernel("simple1")
def _linear(x, y):
    return 0.0, x + y


@with_kernel("simple2")
def _cubic(x, y):
    return 0.0, x**3 + y


@with_kernel("simple3")
def _dead_zone(x, y):
    return 0.0, np.sign(x) * np.maximum(abs(x) - 1, 0) + y


def simple(case: int = 1) -> Model:
    """One of Giles and Goda's three cases, with standard normal parameters `x` and `y`.

    Case 1 meets the assumptions of their theorem. In case 2 the decisions part slowly at the
    boundary, and in case 3 they tie over a whole interval of `x`.
    """
    function = (_linear, _cubic, _dead_zone)[whole(case, "case", 1, 3) - 1]
    return Model(function, {"x": normal(0, 1), "y": normal(0, 1)})


@with_kernel("bkoc")
def _medical(x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19):
    return (
        1e4 * (x5 * x6 * x7 + x8 * x9 * x10) - (x1 + x2 * x3 * x4),
        1e4 * (x14 * x15 * x16 + x17 * x18 * x19) - (x11 + x12 * x13 * x4),
    )


def bkoc() -> Model:
    """The medical model of Brennan, Kharroubi, O'Hagan and Chilcott (2007): `x1` to `x19`."""
    figures = {
        "x1": (1000, 1),  # cost of the first drug
        "x2": (0.1, 0.02),  # probability of admission
        "x3": (5.2, 1.0),  # days in hospital
        "x4": (400, 200),  # cost of a day, under either drug
        "x5": (0.7, 0.1),  # probability of a response
        "x6": (0.3, 0.1),  # its gain in utility
        "x7": (3.0, 0.5),  # its length in years
        "x8": (0.25, 0.1),  # probability of a side effect
        "x9": (-0.1, 0.02),  # its change in utility
        "x10": (0.5, 0.2),  # its length in years
        "x11": (1500, 1),  # the same for the second drug, from here on
        "x12": (0.08, 0.02),
        "x13": (6.1, 1.0),
        "x14": (0.8, 0.1),
        "x15": (0.3, 0.05),
        "x16": (3.0, 1.0),
        "x17": (0.2, 0.05),
        "x18": (-0.1, 0.02),
        "x19": (0.5, 0.2),
    }
    return Model(
        _medical,
        {name: normal(mean, sd) for name, (mean, sd) in figures.items()},
        correlation=[(a, b, 0.6) for a, b in itertools.combinations(["x5", "x7", "x14", "x16"], 2)],
        decisions=["treatment 1", "treatment 2"],
    )


def _depression(
    p_rec, p_rel, lor_rec_cbt, lor_rec_drug, lor_rel_cbt, lor_rel_drug,
    q_rec, q_rel, q_none, c_rec, c_rel, c_none,
):  # fmt: skip
    def treated(probability, log_odds_ratio):
        weight = probability * np.exp(log_odds_ratio)
        return weight / (1 - probability + weight)

    arms = {
        "no treatment": (0, p_rec, p_rel),
        "CBT": (300, treated(p_rec, lor_rec_cbt), treated(p_rel, lor_rel_cbt)),
        "drug": (30, treated(p_rec, lor_rec_drug), treated(p_rel, lor_rel_drug)),
    }
    costs, effects = {}, {}
    for name, (price, recovery, relapse) in arms.items():
        well, relapsed, ill = recovery * (1 - relapse), recovery * relapse, 1 - recovery
        costs[name] = price + well * c_rec + relapsed * c_rel + ill * c_none
        effects[name] = well * q_rec + relapsed * q_rel + ill * q_none
    return CostEffect(costs=costs, effects=effects)


def depression() -> Model:
    """The decision tree of Fang and others (Medical Decision Making 42(2), 2022).

    It returns costs and effects; the authors take `wtp=20_000`.
    """
    return Model(
        _depression,
        {
            "p_rec": beta(6, 200),
            "p_rel": beta(2, 100),
            "q_rec": normal(26, 2),
            "q_rel": normal(23, 3),
            "q_none": normal(20, 4),
            "c_rec": normal(1000, 50),
            "c_rel": normal(2000, 100),
            "c_none": normal(2500, 125),
        },
        joint=[
            MultivariateNormal(
                ["lor_rec_cbt", "lor_rec_drug"], [0.99, 1.33], [[0.22, 0.15], [0.15, 0.20]]
            ),
            MultivariateNormal(
                ["lor_rel_cbt", "lor_rel_drug"], [-1.48, -0.40], [[0.14, 0.05], [0.05, 0.11]]
            ),
        ],
    )


def _chemotherapy(
    p_side, log_or, p_hosp, p_die, rec_home, rec_hosp,
    u_well, u_home, u_hosp, c_home, c_hosp, c_death, rate,
):  # fmt: skip
    admitted = 1 - (1 - p_hosp) ** (1 / 52)
    dies = 1 - (1 - p_die) ** (1 / 52)
    dies_later = 1 - np.exp(-rate / 52)
    transitions = [  # a week at home, in hospital, well or dead
        [(1 - admitted) * (1 - rec_home), admitted, (1 - admitted) * rec_home, 0],
        [0, (1 - dies) * (1 - rec_hosp), (1 - dies) * rec_hosp, dies],
        [0, 0, 1 - dies_later, dies_later],
        [0, 0, 0, 1],
    ]
    weekly = {"cost": [c_home, c_hosp, 0, 0], "utility": [u_home, u_hosp, u_well, 0]}
    # For one patient with side effects; the last time point counts as a week too.
    year = markov(
        transitions, [1, 0, 0, 0], weekly, 52, final_rewards={**weekly, "dead": [0, 0, 0, 1]}
    )
    later_cost = c_death * (1 - np.exp(-38 * rate))
    later_effect = u_home * (np.exp(-2 * rate) - np.exp(-40 * rate)) / rate

    weight = p_side * np.exp(log_or)
    arms = {"standard care": (120, p_side), "new drug": (1975, weight / (1 - p_side + weight))}
    costs, effects = {}, {}
    for name, (price, share) in arms.items():
        dead = share * year["dead"]
        costs[name] = price + (share * year["cost"] + c_death * dead) / 52 + (1 - dead) * later_cost
        first_year = (share * year["utility"] + 53 * (1 - share) * u_well) / 52
        effects[name] = first_year + (1 - dead) * later_effect
    return CostEffect(costs=costs, effects=effects)


def chemotherapy() -> Model:
    """The Markov model of side effects from the R package voi.

    It returns costs and effects; the usual threshold is `wtp=20_000`.
    """
    return Model(
        _chemotherapy,
        {
            "p_side": beta(53, 60),
            "log_or": normal(math.log(0.54), 0.3),
            "p_hosp": beta(44, 10),
            "p_die": beta(9, 36),
            "rec_home": beta(mean=0.21, sd=0.03),
            "rec_hosp": beta(mean=0.03, sd=0.0065),
            "u_well": beta(mean=0.98, sd=math.sqrt(0.0008)),
            "u_home": beta(mean=0.7, sd=math.sqrt(0.02)),
            "u_hosp": beta(mean=0.3, sd=math.sqrt(0.03)),
            "c_home": lognormal(mean=830, sd=math.sqrt(150)),
            "c_hosp": lognormal(mean=2400, sd=math.sqrt(1880)),
            "c_death": lognormal(mean=1710, sd=math.sqrt(760)),
            "rate": gamma(mean=0.0475, sd=math.sqrt(0.001)),
        },
    )
