"""A new dressing for leg ulcers.

Its parameters, which are invented, are in wound_care.csv. In this folder, make a report with:

    mlmcevppi run wound_care.py --table wound_care.csv --wtp 20000 0:50000:2500 --report report.html
"""

import mlmcevppi as mv


def net_benefit(p_heal, odds_ratio, u_healed, u_ulcer, c_nursing, c_admission, p_admission, price):
    odds = odds_ratio * p_heal / (1 - p_heal)
    arms = {"Standard dressing": (p_heal, 0), "New dressing": (odds / (1 + odds), price)}
    costs, effects = {}, {}
    for arm, (healed, extra_cost) in arms.items():
        costs[arm] = extra_cost + (1 - healed) * (c_nursing + p_admission * c_admission)
        effects[arm] = healed * u_healed + (1 - healed) * u_ulcer
    return mv.CostEffect(costs=costs, effects=effects)
