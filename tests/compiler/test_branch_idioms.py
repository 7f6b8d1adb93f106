"""Branches, loops and conditions, as modellers write them."""

import itertools
import operator
from math import exp

import numpy as np
import pytest
from compiler.idioms import BASE, Arm, assert_traces, banded, new_collection

total = 0.0

IDIOMS, idiom = new_collection()


# Branches


@idiom
def a_ladder(x, y, k):
    if x > 1 and not y > 0:
        cost = 3 * x
    elif -1 < x <= 1 or k == 2:
        cost = y
    elif 0 < x + y < k:
        cost = 7
    else:
        cost = 0
    return [cost, x or y, k and x]


@idiom
def early_returns_in_a_long_loop(x, y, k):
    return [sum(banded(x + cycle / 100) + banded(y, limit=k) for cycle in range(100))]


@idiom
def a_branch_in_every_cycle(x, y, k):
    cohort, spent, notes = np.array([1.0, 0, 0]), 0, {"treated": 0}
    for cycle in range(100):
        moves = BASE.copy()
        if cycle < 20 * k:
            label = "on"
            moves[0, :2] = [0.95, 0.05]
            notes["treated"] += cohort[0]
        else:
            label = "off"  # noqa: F841
            cohort = cohort * 0.99
        if x > cycle / 50:
            continue
        spent += y
        cohort = cohort @ moves
    return [*cohort, spent, notes["treated"]]


@idiom
def an_economic_limit(x, y, k):
    value, flows = 0, []
    for year in range(40):
        cash = 10 * exp(x) * 0.85**year - 1 - k
        if cash < 0:
            break
        flows.append(cash)
        value += cash / 1.1**year
    else:
        value += y
    return [value, len(flows), year]


@idiom
def a_bounded_while(x, y, k):
    year, rate = 0, exp(x)
    while rate > 0.2 and year < 30:
        year, rate = year + 1, rate * 0.9
    return [year, rate]


@idiom
def a_sum_with_a_filter(x, y, k):
    return [sum(x / t for t in range(50) if t if t < 10 * k), sum([t for t in (x, y) if t > 0])]


@idiom
def text_chosen_by_a_branch(x, y, k):
    band = "high" if x > 0 else "low"
    best = max({"a": x, "b": y}.items(), key=operator.itemgetter(1))[0]
    return [{"high": y, "low": k}[band], best == "a"]


def seasons(x, y):
    for year in range(40):
        if x > year / 20:  # noqa: SIM108
            arm = Arm.NEW
        else:
            arm = Arm.OLD
        yield arm, "wet" if y > year / 20 else "dry" if y > -1 else "arid"


@idiom
def categories_in_every_cycle(x, y, k):
    rain, gain = {"wet": 3, "dry": k}, 0
    for arm, weather in seasons(x, y):
        gain += rain.get(weather, -1) * arm.value + (arm is Arm.NEW) + (weather in ("dry", "arid"))
        match weather:
            case "wet" if isinstance(weather, str):
                gain *= 0.99
    return [gain]


@idiom
def text_that_is_worked_on(x, y, k):
    band = "high" if x > 0 else "low"
    return [len(band), {"low_cost": y, "high_cost": k}[f"{band}_cost"]]


@idiom
def identity_of_truths(x, y, k):
    match (x > 0, y > 0):
        case (True, False):
            value = k
        case _:
            value = -1
    return [value, (x > 0) is True, (np.exp(y) > 1) is not False]


@idiom
def the_rest_of_numpy(x, y, k):
    values = np.array([x, y, k, 1])
    found = [np.array_equal(values[:2], [y, x]), np.sinc(x), np.polynomial.Polynomial([1, 2])(y)]
    found += [*np.ediff1d(values, to_begin=0), *np.gradient(values), *np.cross(values[1:], BASE[0])]
    return [*found, *np.apply_along_axis(sum, 0, np.outer(values, values)), np.nanmean(values)]


@idiom
def set_on_one_way_only(x, y, k):
    if x > 0:
        extra = y
    return [extra if x > 0 else k]


@idiom
def an_alias_chosen_by_a_branch(x, y, k):
    first, second, lists = np.zeros(2), np.ones(2), ([1], [2])
    chosen = first if x > 0 else second
    chosen[0] = y
    second += k
    lists[y > 0].append(x)
    return [*first, *second, *chosen, sum(lists[0])]


@idiom
def one_new_array_under_two_names(x, y, k):
    if x > 0:
        first = second = np.zeros(2)
    else:
        first, second = np.zeros(2), np.ones(2)
    first[0] = y
    return second


@idiom
def an_alias_chosen_two_branches_deep(x, y, k):
    first, second = np.zeros(2), np.ones(2)
    if k > 1:  # noqa: SIM108
        chosen = first if x > 0 else second
    else:
        chosen = np.zeros(2)
    chosen[0] = y
    return [*first, *second]


@idiom
def a_list_that_grows_under_a_name_that_is_dropped(x, y, k):
    flows, spare = [x], [y, k]
    if x > 0:
        flows += [y, k]
        spare = flows  # noqa: F841
    return [sum(flows)]


@idiom
def two_names_that_branches_may_part(x, y, k):
    first = second = np.array([x, 1.0, 2.0])
    for _ in range(3):
        if y > 1:
            first = first.copy()
        else:
            second[1:] = first[:2]
        if k > 2:
            second = np.zeros(3)
    return [*first, *second]


@idiom
def an_iterator_in_a_branch(x, y, k):
    prices = iter([1, 2, 3])
    first = next(prices) if x > 0 else 0
    return [first, next(prices)]


@idiom
def matching(x, y, k):
    match k:
        case 0 | 1:
            value = x
        case 2 if y > 0:
            value = y
        case _:
            value = 1
    return [value]


@idiom
def closures_and_globals(x, y, k):
    global total
    total, count = 0.0, 0

    def add(value: float | None):
        global total
        nonlocal count
        if value > 0:
            total += value
            count += 1

    for step in range(30):
        add(x + y * step)
    return [total, count]


@idiom
def generators_and_walruses(x, y, k):
    def flows():
        for year in itertools.count():
            yield x if year < k else y

    kept = [doubled for value in (x, y) if (doubled := 2 * value) > 0]
    return [sum(itertools.islice(flows(), 40)), sum(kept), *itertools.accumulate([x, y], max)]


# Conditions


@idiom
def pythons_conditions_count_and_numpys_do_not(x, y, k):
    by_numpy = (np.exp(x) > 1) + (np.float64(y) > 0)
    return [(x > 0) + (y > 0), (x > 0) - (y > 0), by_numpy, (np.array([x, y]) > 0) @ [True, True]]


@idiom
def whole_numbers(x, y, k):
    return [int(x) // 2, int(k) ** -1 if k else 0, *divmod(x, 0.7), k.is_integer(), x.is_integer()]


@pytest.mark.parametrize("function", IDIOMS)
def test_the_tape_gives_what_the_function_does(function):
    assert_traces(function)
