"""Published models in the forms that their authors use.

They lean on what a tracer finds hard: arrays filled in place, `einsum`, SciPy's survival functions
and `expm`.
"""

# The functions are written as an analyst would write them, which is without annotations.
# ruff: noqa: ANN001, ANN003, ANN202

from __future__ import annotations

from types import SimpleNamespace

import numpy as np
from scipy import linalg, stats

import mlmcevppi as mv

# Yearly rates of death in the United States, from age 25, as DARTH's tutorial gives them.
DEATH_FROM_25 = np.fromstring(
    """
    0.001014 0.000999 0.00107 0.001087 0.001162 0.001167 0.001213 0.001289 0.001331 0.001375
    0.00142 0.00149 0.00155 0.001616 0.001657 0.001747 0.001902 0.002052 0.002173 0.002395
    0.002559 0.002807 0.003023 0.003349 0.003712 0.004085 0.00449 0.004905 0.005364 0.005806
    0.006253 0.006775 0.007395 0.007895 0.008418 0.008974 0.009666 0.010456 0.011384 0.011838
    0.012667 0.013593 0.0147 0.015732 0.01734 0.018758 0.020967 0.022917 0.024913 0.026767
    0.029707 0.032412 0.035982 0.039238 0.043595 0.048727 0.053735 0.059911 0.066618 0.074051
    0.08219 0.090754 0.103968 0.115093 0.124341 0.137872 0.154177 0.172393 0.1941 0.212654
    0.243752 0.259087 0.287781 0.316429 0.339149
    """,
    sep=" ",
)
# Simpson's rule over the 75 years, as the tutorial applies it, and 3% discounting.
SICK_SICKER_WEIGHTS = np.r_[1, np.resize([2, 4], 74), 1] / 3 / 1.03 ** np.arange(76)
# Rates of death from age 50, as in the code of Goda's research group.
_DEATH_FROM_50 = np.fromstring(
    """
    0.003269711 0.003530327 0.003792993 0.004052078 0.004317881 0.004599621 0.004922169
    0.005309455 0.005781141 0.006331949 0.006955423 0.007629364 0.008340312 0.009080023
    0.009872359 0.010786443 0.011838922 0.012979695 0.014178268 0.015473447 0.016880352
    0.018547232 0.020472230 0.022630014 0.024950558 0.027424561 0.030211367 0.033370463
    0.037086502 0.041297081 0.045886804 0.050882598 0.056705728 0.063777195 0.071586555
    0.080427769 0.090940935 0.102714297 0.115824094 0.130373073 0.146459453 0.164173422
    0.183592933 0.204779190 0.227771802 0.252584036 0.279198097 0.307561326 0.337583002
    0.369133107
    """,
    sep=" ",
)


def _sick_sicker(**draw):
    p, years = SimpleNamespace(**draw), len(DEATH_FROM_25)
    survive = np.exp(-np.outer(DEATH_FROM_25, [1, p.hr_S1, p.hr_S2]))
    costs, effects = {}, {}
    for name in ("usual", "A", "B", "AB"):
        rates = [p.r_HS1, p.r_S1H, p.r_S1S2 * (p.hr_B if "B" in name else 1)]
        if_alive = np.zeros((3, 3))
        if_alive[[0, 1, 1], [1, 0, 2]] = -np.expm1(np.negative(rates))
        np.fill_diagonal(if_alive, 1 - if_alive.sum(axis=1))
        flows = np.zeros((years + 1, 4, 4))
        flows[0, 0, 0] = 1
        for year in range(years):
            cohort = flows[year].sum(axis=0)
            flows[year + 1, :3, :3] = (cohort[:3] * survive[year])[:, None] * if_alive
            flows[year + 1, :, 3] = cohort * np.append(1 - survive[year], 1)
        drugs = p.c_A * ("A" in name) + p.c_B * ("B" in name)
        on_arrival = np.array(
            [
                [p.c_H, p.c_S1 + drugs, p.c_S2 + drugs, 0],
                [p.u_H, p.u_A if "A" in name else p.u_S1, p.u_S2, 0],
            ]
        )
        rewards = np.repeat(on_arrival[:, None], 4, axis=1)
        rewards[:, 0, 1] += [p.ic_HS1, -p.du_HS1]
        rewards[0, :3, 3] += p.ic_D
        costs[name], effects[name] = np.einsum("tij,kij,t->k", flows, rewards, SICK_SICKER_WEIGHTS)
    return mv.CostEffect(costs=costs, effects=effects)


def _sick_sicker_with_tunnels(**draw):
    p, years = SimpleNamespace(**draw), len(DEATH_FROM_25)
    die = -np.expm1(-np.outer(DEATH_FROM_25, [1, p.hr_S1, p.hr_S2]))
    sicken, recover = -np.expm1([-p.r_HS1, -p.r_S1H])
    by_year_sick = np.diff((p.scale_S1S2 * np.arange(years + 1)) ** p.shape_S1S2)
    healthy, sick, sicker, dead = 0, np.arange(1, years + 1), years + 1, years + 2
    costs, effects = {}, {}
    for name in ("usual", "A", "B", "AB"):
        worsen = -np.expm1(-by_year_sick * (p.hr_B if "B" in name else 1))
        stay = 1 - recover - worsen
        trace = np.zeros((years + 1, years + 3))
        trace[0, healthy] = 1
        for year, (if_healthy, if_sick, if_sicker) in enumerate(die):
            moves = np.zeros((years + 3, years + 3))
            moves[healthy, :2] = (1 - if_healthy) * np.array([1 - sicken, sicken])
            moves[sick, healthy] = (1 - if_sick) * recover
            moves[sick, np.minimum(sick + 1, years)] = (1 - if_sick) * stay
            moves[sick, sicker] = (1 - if_sick) * worsen
            moves[sicker, sicker] = 1 - if_sicker
            moves[:, dead] = [if_healthy, *[if_sick] * years, if_sicker, 1]
            trace[year + 1] = trace[year] @ moves
        states = [trace[:, healthy], trace[:, sick].sum(axis=1), trace[:, sicker]]
        arrivals = [trace[:, 1], np.diff(trace[:, dead], prepend=0)]
        totals = np.array([*states, *arrivals]) @ SICK_SICKER_WEIGHTS
        drugs = p.c_A * ("A" in name) + p.c_B * ("B" in name)
        costs[name] = totals @ [p.c_H, p.c_S1 + drugs, p.c_S2 + drugs, p.ic_HS1, p.ic_D]
        effects[name] = totals @ [p.u_H, p.u_A if "A" in name else p.u_S1, p.u_S2, -p.du_HS1, 0]
    return mv.CostEffect(costs=costs, effects=effects)


def sick_sicker(*, tunnels: bool = False) -> mv.Model:
    """DARTH's model with mortality by age (Alarid-Escudero and others, 2023).

    With `tunnels`, the sick get sicker at a Weibull rate, so each year of sickness is a state.
    """
    gammas = {"r_HS1": (30, 1 / 200), "r_S1H": (60, 1 / 120), "r_S1S2": (84, 1 / 800)}
    gammas |= {"c_H": (100, 20), "c_S1": (177.8, 22.5), "c_S2": (225, 66.7), "ic_D": (100, 20)}
    gammas |= {"c_A": (73.5, 163.3), "c_B": (86.2, 150.8), "ic_HS1": (25, 40)}
    betas = {"u_H": (200, 3), "u_S1": (130, 45), "u_S2": (230, 230), "u_A": (300, 15)}
    betas |= {"du_HS1": (11, 1088)}
    ratios = {"hr_S1": (3, 0.01), "hr_S2": (10, 0.02), "hr_B": (0.6, 0.02)}
    if tunnels:
        del gammas["r_S1S2"]
        ratios |= {"scale_S1S2": (0.08, 0.02), "shape_S1S2": (1.1, 0.02)}
    return mv.Model(
        _sick_sicker_with_tunnels if tunnels else _sick_sicker,
        {name: stats.gamma(shape, scale=scale) for name, (shape, scale) in gammas.items()}
        | {name: stats.beta(*counts) for name, counts in betas.items()}
        | {name: stats.lognorm(sd, scale=median) for name, (median, sd) in ratios.items()},
    )


def _survival(weibull, lognormal, hr_os, hr_pfs, u_free, u_progressed, c_progressed):
    years = np.linspace(1 / 12, 20, 240)
    overall = stats.weibull_min(np.exp(weibull[0]), scale=np.exp(weibull[1])).sf(years)
    unprogressed = stats.lognorm(np.exp(lognormal[1]), scale=np.exp(lognormal[0])).sf(years)

    def benefit(alive, free, price):
        free = np.minimum(free, alive)
        yearly = [30_000 * u_free - price, 30_000 * u_progressed - c_progressed]
        return np.sum(np.dot(yearly, [free, alive - free]) / 1.035**years) / 12

    return {
        "old": benefit(overall, unprogressed, 2000),
        "new": benefit(overall**hr_os, unprogressed**hr_pfs, 7500),
    }


def survival() -> mv.Model:
    """Partitioned survival, in the usual form of a cancer appraisal. The figures are invented."""
    fits = {
        "weibull": ([0.2, 1.0], [[0.005, -0.001], [-0.001, 0.006]]),
        "lognormal": ([-0.1, -0.1], [[0.004, 0.0004], [0.0004, 0.003]]),
    }
    return mv.Model(
        _survival,
        {
            "hr_os": mv.lognormal(ci=(0.55, 0.95)),
            "hr_pfs": mv.lognormal(ci=(0.45, 0.75)),
            "u_free": mv.beta(mean=0.78, sd=0.03),
            "u_progressed": mv.beta(mean=0.6, sd=0.06),
            "c_progressed": mv.gamma(mean=9000, sd=1800),
        },
        joint=[mv.MultivariateNormal([f"{n}[0]", f"{n}[1]"], *fit) for n, fit in fits.items()],
    )


def _colorectal(root, **draw):
    p, (level, shape) = SimpleNamespace(**draw), root**15
    # Normal, small and large adenoma, hidden early and late cancer; the two found; two deaths.
    rates = np.zeros((50, 3, 9, 9))
    onset = level * shape * np.arange(50, 100) ** (shape - 1)
    rates[..., 0, 1] = np.outer(onset, [1, p.hr_low, p.hr_high])
    moves = ([1, 2, 3, 3, 4, 5, 6], [2, 3, 4, 5, 6, 7, 7])
    rates[..., *moves] = [p.l2, p.l3, p.l4, p.l5, p.l6, 0.0302, 0.2099]
    rates[..., :7, 8] = _DEATH_FROM_50[:, None, None]
    natural = linalg.expm(rates - rates.sum(axis=-1, keepdims=True) * np.eye(9))
    adenoma = -np.expm1(-level * 50**shape)
    start = [0.998 - adenoma, adenoma * p.small, adenoma * (1 - p.small), 0.0012, 0.0008]
    sensitivity = [0, p.sens_small, p.sens_large, p.sens_large, p.sens_large]
    of_cancer = 75_000 * (1 - np.array([p.du_early, p.du_late]))
    of_cancer -= 1.2356 * np.array([p.c_early, p.c_late])

    def benefit(screens):
        groups, cancers, total = np.outer([1, 0, 0], start), np.zeros(2), 0
        for year in range(51):
            is_due = [year % 10 == 0 and year < 40, year % 5 == 0 and year < 40]
            due = screens * np.array([*is_due, year % 3 == 0 and year < 36])
            of_groups = 75_000 * (1 - p.du_normal) - due * p.c_test
            total += (of_groups @ groups.sum(axis=1) + of_cancer @ cancers) / 1.03**year
            if year == 50:
                return total
            found = groups * np.outer(due, sensitivity)
            moved = (groups - found)[..., None] * natural[year, :, :5]
            moved[2, 2], moved[1, 2] = moved[2, 2] + moved[1, 2], 0  # to the high-risk group
            cancers = cancers @ natural[year, 0, 5:7, 5:7] + moved[..., 5:7].sum(axis=(0, 1))
            cancers += found[:, 3:].sum(axis=0)
            groups = moved[..., :5].sum(axis=1)
            groups[1:, 0] += found[:, 1:3].sum(axis=0)
        return total

    return {"none": benefit(0), "screen": benefit(1)}


def colorectal() -> mv.Model:
    """Colonoscopy screening (Alarid-Escudero and others, 2018), with Goda's figures."""
    logs = {
        "l2": (-3.4538776, 0.58739416),
        "l3": (-3.9120230, 0.35364652),
        "l4": (-1.1512925, 0.23374764),
        "l5": (-1.4067054, 0.10343498),
        "l6": (-0.7803239, 0.21614741),
        "hr_low": (0.6931472, 0.2802582),
        "hr_high": (1.098612, 0.1768233),
        "du_normal": (-4.60517, 1.351612),
        "du_early": (-1.931022, 0.2802582),
        "du_late": (-0.3566749, 0.103435),
        "c_test": (9.21034, 0.0511915),
        "c_early": (9.976924, 0.03565356),
        "c_late": (10.51867, 0.02760551),
    }
    betas = {"small": (6.132642, 2.504882), "sens_small": (373.5, 110.2), "sens_large": (59.3, 1.2)}
    covariance = [[0.005081143, -0.0010271285], [-0.001027128, 0.0002115364]]
    return mv.Model(
        _colorectal,
        {name: mv.lognormal(meanlog=mean, sdlog=sd) for name, (mean, sd) in logs.items()}
        | {name: stats.beta(*counts) for name, counts in betas.items()},
        joint=[mv.MultivariateNormal(["root[0]", "root[1]"], [0.4323036, 1.06941], covariance)],
    )
