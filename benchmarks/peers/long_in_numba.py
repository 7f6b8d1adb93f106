"""Numba loops for the long models, as a careful programmer would write them.

They visit only the transitions that can happen, run each distinct cohort once for the strategies
that share it, take each exponential once, and apply the rewards to totals and not to every cycle.
"""

# ruff: noqa: ANN001, ANN202

from __future__ import annotations

import math

import numba
import numpy as np
from cases import SICK_SICKER_WTP
from published_models import DEATH_FROM_25, SICK_SICKER_WEIGHTS

from .in_numba import compiled, peer

YEARS = len(DEATH_FROM_25)
_HEALTHY_SURVIVE = np.exp(-DEATH_FROM_25)
_LOG_MONTHS = np.log(np.linspace(1 / 12, 20, 240))
_MONTH_WEIGHTS = 1.035 ** -np.exp(_LOG_MONTHS) / 12
_LOG_YEARS = np.log(np.arange(1, YEARS + 1))
_WEIBULL = np.linalg.cholesky([[0.005, -0.001], [-0.001, 0.006]])
_LOGNORMAL = np.linalg.cholesky([[0.004, 0.0004], [0.0004, 0.003]])

# Not inlined by Numba, which would then take minutes to compile the loops.
_routine = numba.njit(fastmath=True, error_model="numpy")


def _cost_of_a(rng):
    return rng.gamma(73.5, 163.3)


@compiled
def _survivals(rng):
    """Return the yearly chance of surviving when sick, and when sicker."""
    if_sick, if_sicker = rng.lognormal(math.log(3), 0.01), rng.lognormal(math.log(10), 0.02)
    survive = np.empty((2, YEARS))
    for year in range(YEARS):
        survive[0, year] = math.exp(-DEATH_FROM_25[year] * if_sick)
        survive[1, year] = math.exp(-DEATH_FROM_25[year] * if_sicker)
    return survive


@compiled
def _strategies(c_a, usual, on_b, rng):
    """Totals are discounted: years healthy, sick and sicker; then sickenings and deaths."""
    healthy = SICK_SICKER_WTP * rng.beta(200.0, 3.0) - rng.gamma(100.0, 20.0)
    c_sick, c_b = rng.gamma(177.8, 22.5), rng.gamma(86.2, 150.8)
    sick = SICK_SICKER_WTP * rng.beta(130.0, 45.0) - c_sick
    treated = SICK_SICKER_WTP * rng.beta(300.0, 15.0) - c_sick - c_a
    sicker = SICK_SICKER_WTP * rng.beta(230.0, 230.0) - rng.gamma(225.0, 66.7)
    sickening = -SICK_SICKER_WTP * rng.beta(11.0, 1088.0) - rng.gamma(25.0, 40.0)
    death = -rng.gamma(100.0, 20.0)
    shared = usual[0] * healthy + usual[3] * sickening + usual[4] * death
    shared_on_b = on_b[0] * healthy + on_b[3] * sickening + on_b[4] * death
    return (
        shared + usual[1] * sick + usual[2] * sicker,
        shared + usual[1] * treated + usual[2] * (sicker - c_a),
        shared_on_b + on_b[1] * (sick - c_b) + on_b[2] * (sicker - c_b),
        shared_on_b + on_b[1] * (treated - c_b) + on_b[2] * (sicker - c_a - c_b),
    )


@compiled
def _paid(totals, year, healthy, sick, sicker, sickened, died):
    weight = SICK_SICKER_WEIGHTS[year + 1]
    return (
        totals[0] + weight * healthy,
        totals[1] + weight * sick,
        totals[2] + weight * sicker,
        totals[3] + weight * sickened,
        totals[4] + weight * died,
    )


@_routine
def _cohort(survive, sicken, recover, worsen):
    healthy, sick, sicker = 1.0, 0.0, 0.0
    totals = (SICK_SICKER_WEIGHTS[0], 0.0, 0.0, 0.0, 0.0)
    for year in range(YEARS):
        alive = healthy + sick + sicker
        healthy *= _HEALTHY_SURVIVE[year]
        sick *= survive[0, year]
        sicker *= survive[1, year]
        died, sickened = alive - (healthy + sick + sicker), healthy * sicken
        healthy += sick * recover - sickened
        sicker += sick * worsen
        sick = sick * (1 - recover - worsen) + sickened
        totals = _paid(totals, year, healthy, sick, sicker, sickened, died)
    return totals


def _sick_sicker(c_a, rng):
    survive = _survivals(rng)
    sicken, recover = -math.expm1(-rng.gamma(30.0, 1 / 200)), -math.expm1(-rng.gamma(60.0, 1 / 120))
    rate, ratio = rng.gamma(84.0, 1 / 800), rng.lognormal(math.log(0.6), 0.02)
    usual = _cohort(survive, sicken, recover, -math.expm1(-rate))
    on_b = _cohort(survive, sicken, recover, -math.expm1(-rate * ratio))
    return _strategies(c_a, usual, on_b, rng)


@_routine
def _cohort_with_tunnels(survive, sicken, recover, worsen):
    # The tunnel moves down the array, so that no value is copied and the inner loop vectorises.
    store = np.zeros(YEARS + 1)
    healthy, sick, sicker = 1.0, 0.0, 0.0
    totals = (SICK_SICKER_WEIGHTS[0], 0.0, 0.0, 0.0, 0.0)
    for year in range(YEARS):
        alive, tunnel, worsened = healthy + sick + sicker, store[YEARS - year :], 0.0
        if_sick = survive[0, year]
        for state in range(year):
            survivors = tunnel[state] * if_sick
            worsened += survivors * worsen[state]
            tunnel[state] = survivors * (1 - recover - worsen[state])
        healthy *= _HEALTHY_SURVIVE[year]
        sick *= if_sick
        sicker *= survive[1, year]
        died, sickened = alive - (healthy + sick + sicker), healthy * sicken
        store[YEARS - year - 1] = sickened
        healthy += sick * recover - sickened
        sicker += worsened
        sick += sickened - sick * recover - worsened
        totals = _paid(totals, year, healthy, sick, sicker, sickened, died)
    return totals


def _sick_sicker_with_tunnels(c_a, rng):
    survive = _survivals(rng)
    sicken, recover = -math.expm1(-rng.gamma(30.0, 1 / 200)), -math.expm1(-rng.gamma(60.0, 1 / 120))
    log_scale, shape = rng.normal(math.log(0.08), 0.02), rng.lognormal(math.log(1.1), 0.02)
    ratio = rng.lognormal(math.log(0.6), 0.02)
    worsen, before = np.empty((2, YEARS)), 0.0
    for year in range(YEARS):
        hazard = math.exp(shape * (log_scale + _LOG_YEARS[year]))
        worsen[0, year] = 1 - math.exp(before - hazard)
        worsen[1, year] = 1 - math.exp((before - hazard) * ratio)
        before = hazard
    usual = _cohort_with_tunnels(survive, sicken, recover, worsen[0])
    on_b = _cohort_with_tunnels(survive, sicken, recover, worsen[1])
    return _strategies(c_a, usual, on_b, rng)


@compiled
def _hazard_ratio(low, high, rng):
    return rng.lognormal(math.log(low * high) / 2, math.log(high / low) / (2 * 1.959964))


def _overall_hazard_ratio(rng):
    return _hazard_ratio(0.55, 0.95, rng)


@compiled
def _beta(mean, sd, rng):
    size = mean * (1 - mean) / sd**2 - 1
    return rng.beta(mean * size, (1 - mean) * size)


@compiled
def _fitted(first, second, factor, rng):
    a, b = rng.standard_normal(), rng.standard_normal()
    return first + factor[0, 0] * a, second + factor[1, 0] * a + factor[1, 1] * b


def _survival(hr_os, rng):
    log_shape, log_scale = _fitted(0.2, 1.0, _WEIBULL, rng)
    meanlog, log_sdlog = _fitted(-0.1, -0.1, _LOGNORMAL, rng)
    shape, per_log = math.exp(log_shape), math.exp(-log_sdlog) / math.sqrt(2)
    hr_pfs = _hazard_ratio(0.45, 0.75, rng)
    alive_old = free_old = alive_new = free_new = 0.0
    for month in range(len(_LOG_MONTHS)):
        hazard, weight = math.exp(shape * (_LOG_MONTHS[month] - log_scale)), _MONTH_WEIGHTS[month]
        unprogressed = math.erfc((_LOG_MONTHS[month] - meanlog) * per_log) / 2
        old, new = math.exp(-hazard), math.exp(-hazard * hr_os)
        alive_old += weight * old
        alive_new += weight * new
        free_old += weight * min(unprogressed, old)
        free_new += weight * min(unprogressed**hr_pfs, new)
    free = 30_000 * _beta(0.78, 0.03, rng)
    progressed = 30_000 * _beta(0.6, 0.06, rng) - rng.gamma(25.0, 360.0)
    return (
        free_old * (free - 2000) + (alive_old - free_old) * progressed,
        free_new * (free - 7500) + (alive_new - free_new) * progressed,
    )


sick_sicker = peer(_cost_of_a, _sick_sicker, 4)
with_tunnels = peer(_cost_of_a, _sick_sicker_with_tunnels, 4)
survival = peer(_overall_hazard_ratio, _survival, 2)
