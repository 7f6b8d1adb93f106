"""Published decision models with studies, whose EVSI is known by quadrature."""

# The functions are written as an analyst would write them, which is without annotations.
# ruff: noqa: ANN001, ANN201, ANN202

from __future__ import annotations

import math

from scipy.special import expit, logit

import mlmcevppi as mv

WTP = 75_000


def _ades(p_control, p_side, logit_quality, log_or):
    p_treated = expit(logit(p_control) + log_or)
    per_event = 30 * WTP * (1 - expit(logit_quality)) / 2 + 200_000
    gain = (p_control - p_treated) * per_event - p_side * (WTP + 100_000) - 15_000
    return {"standard": 0, "new": gain}


def ades() -> mv.Model:
    """Ades, Lu and Claxton (Medical Decision Making 24(2), 2004). EVPI is 10,187."""
    parameters = {
        "p_control": mv.beta(15, 85),
        "p_side": mv.beta(3, 9),
        "logit_quality": mv.normal(0.6, math.sqrt(1 / 6)),
        "log_or": mv.normal(-1.5, math.sqrt(1 / 3)),
    }
    return mv.Model(_ades, parameters)


def ades_side_effects(n, p_side):
    return mv.data.binomial(n, p_side)


def ades_quality(n, logit_quality):
    return mv.data.normal(logit_quality, math.sqrt(2 / n))


def ades_trial(n, p_control, log_or):
    return [mv.data.binomial(n, p_control), mv.data.binomial(n, expit(logit(p_control) + log_or))]


def _hironaka(
    life, logit_quality, side_loss, event_cost, side_cost, p_event,
    price_2, price_3, log_or_2, log_or_3, logit_side_2, logit_side_3,
):  # fmt: skip
    per_event = WTP * life * (1 - expit(logit_quality)) / 2 + event_cost
    arms = [(price_2, log_or_2, logit_side_2), (price_3, log_or_3, logit_side_3)]
    treated = [
        expit(logit(p_event) + log_or) * per_event
        + expit(logit_side) * (WTP * side_loss + side_cost)
        + price
        for price, log_or, logit_side in arms
    ]
    return [WTP * life - loss for loss in (p_event * per_event, *treated)]


def hironaka() -> mv.Model:
    """Hironaka, Giles, Goda and Thom (arXiv:1909.00549), with the figures of their code."""
    parameters = {
        "life": mv.normal(30, 5),
        "logit_quality": mv.normal(0.6, 1 / 6),
        "side_loss": mv.normal(0.7, 0.1),
        "event_cost": mv.normal(200_000, 10_000),
        "side_cost": mv.normal(100_000, 10_000),
        "p_event": mv.beta(15, 85),
    }
    pairs = {
        "price": ([15_000, 20_000], [[300, 100], [100, 150]]),
        "log_or": ([-1.5, -1.75], [[0.11, 0.02], [0.02, 0.06]]),
        "logit_side": ([-1.4, -1.1], [[0.10, 0.05], [0.05, 0.25]]),
    }
    joint = [mv.MultivariateNormal([f"{n}_2", f"{n}_3"], *law) for n, law in pairs.items()]
    return mv.Model(_hironaka, parameters, joint=joint)


def hironaka_trial(n, log_or_3, price_3, logit_side_3):
    return {
        "effect": mv.data.normal(log_or_3, math.sqrt(4 / n)),
        "price": mv.data.normal(price_3, math.sqrt(1e4 / n)),
        "side effects": mv.data.binomial(n, expit(logit_side_3)),
    }


def chemotherapy_trial(n, p_side, log_or):
    return ades_trial(n, p_side, log_or)


# The model, its threshold, the study, and EVSI by size.
PUBLISHED = {
    "Ades, side effects": (ades, None, ades_side_effects, {10: 3660.4, 60: 5583.8, 200: 6062.6}),
    "Ades, quality of life": (ades, None, ades_quality, {100: 1889.1}),
    "Ades, trial": (ades, None, ades_trial, {200: 4115.0}),
    "Hironaka": (hironaka, None, hironaka_trial, {100: 1029.4, 1000: 1352.4}),
    "chemotherapy": (
        mv.examples.chemotherapy,
        20_000,
        chemotherapy_trial,
        {50: 203.42, 100: 239.70, 200: 270.41, 500: 299.54, 1000: 312.97},
    ),
}
