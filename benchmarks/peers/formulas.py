"""Net benefits, which the three peers share: they run on floats, on arrays and under Numba."""

# ruff: noqa: ANN001, ANN201

from .figures import WTP


def medical(x5, x14, x7, x16, x1, x2, x3, x4, x6, x8, x9, x10, x11, x12, x13, x15, x17, x18, x19):
    return (
        1e4 * (x5 * x6 * x7 + x8 * x9 * x10) - (x1 + x2 * x3 * x4),
        1e4 * (x14 * x15 * x16 + x17 * x18 * x19) - (x11 + x12 * x13 * x4),
    )


def depression(p_rec, p_rel, cbt_rec, cbt_rel, drug_rec, drug_rel, well, relapsed, ill):
    """Takes odds ratios, not their logarithms, and the net benefit of each outcome."""
    odds_rec, odds_rel = p_rec / (1 - p_rec), p_rel / (1 - p_rel)
    recovering, relapsing = well - ill, relapsed - well
    cbt_rec, cbt_rel = odds_rec * cbt_rec, odds_rel * cbt_rel
    drug_rec, drug_rel = odds_rec * drug_rec, odds_rel * drug_rel
    return (
        ill + p_rec * (recovering + p_rel * relapsing),
        ill - 300 + cbt_rec / (1 + cbt_rec) * (recovering + cbt_rel / (1 + cbt_rel) * relapsing),
        ill - 30 + drug_rec / (1 + drug_rec) * (recovering + drug_rel / (1 + drug_rel) * relapsing),
    )


def chemotherapy(
    odds_ratio, p_side, p_hosp, p_die, rec_home, rec_hosp, u_well, u_home, u_hosp,
    c_home, c_hosp, c_death, rate, weekly_survival,
):  # fmt: skip
    """`weekly_survival` is exp(-rate / 52)."""
    not_admitted, survives = (1 - p_hosp) ** (1 / 52), (1 - p_die) ** (1 / 52)
    stays_home, stays_in = not_admitted * (1 - rec_home), survives * (1 - rec_hosp)
    admitted, recovers, discharged = 1 - not_admitted, not_admitted * rec_home, survives * rec_hosp
    home = at_home = 1.0
    hospital = well = in_hospital = at_ease = 0.0
    for _ in range(52):
        well = well * weekly_survival + home * recovers + hospital * discharged
        hospital = hospital * stays_in + home * admitted
        home = home * stays_home
        at_home, in_hospital, at_ease = at_home + home, in_hospital + hospital, at_ease + well
    dead = 1 - home - hospital - well

    two_years = weekly_survival**104
    the_rest = two_years**19
    later = WTP * u_home * two_years * (1 - the_rest) / rate - c_death * (1 - the_rest)
    utility = u_home * at_home + u_hosp * in_hospital + u_well * (at_ease - 53)
    cost = c_home * at_home + c_hosp * in_hospital + c_death * dead
    side_effect = (WTP * utility - cost) / 52 - dead * later
    common, weight = WTP * 53 / 52 * u_well + later, p_side * odds_ratio
    return (
        common - 120 + p_side * side_effect,
        common - 1975 + weight / (1 - p_side + weight) * side_effect,
    )
