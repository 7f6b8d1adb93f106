"""Arrays, tables and look-ups, as modellers write them."""

import copy
from math import exp
from math import log as ln

import numpy as np
import pandas as pd
import pytest
from compiler.idioms import BASE, YEARS, assert_traces, new_collection
from numpy import array, zeros
from scipy import stats
from scipy.stats import weibull_min

TABLES = {"base": BASE, "prices": [10.0, 20.0, 40.0, 80.0, 160.0]}
LIFE = pd.Series([0.01, 0.02, 0.04, 0.07, 0.1, 0.2, 0.3, 0.5], index=range(60, 68))
FRAME = pd.DataFrame({"age": range(60, 68), "q": LIFE.to_numpy(), "u": 0.9 - LIFE.to_numpy()})
SCRATCH = np.zeros(3)
FITTED = weibull_min(1.3, scale=4)

IDIOMS, idiom = new_collection()


# Arrays, however they are made


@idiom
def imported_names(x, y, k):
    moves = zeros((2, 2))
    moves[0] = [1 - exp(-abs(x)), ln(2 + k)]
    return array([1.0, y]) @ moves


@idiom
def imports_inside(x, y, k):
    import math as m

    from numpy import zeros as make

    values = make(2)
    values[1] = m.tanh(x)
    return values


@idiom
def copies_of_constant_tables(x, y, k):
    tables = [BASE.copy(), TABLES["base"] * 1, np.array(BASE), copy.deepcopy(TABLES)["base"]]
    tables += [np.zeros_like(BASE), np.exp(BASE).T, np.outer(YEARS[:3], 0.5 ** YEARS[:3])]
    for table in tables:
        table[0, 1] = x
        table[1] *= y
    return tables


@idiom
def powers_of_a_grid(x, y, k):
    times = np.linspace(1, 2, 8)
    times **= x
    return [*(YEARS + 1) ** y, *times, *2.0**times]


@idiom
def views_and_aliases(x, y, k):
    whole = np.zeros((2, 3))
    row, flat, same = whole[1], whole.reshape(-1), np.asarray(whole)
    row += x
    flat[0] = y
    np.transpose(same)[2] *= k
    return whole


@idiom
def where_gives_an_array(x, y, k):
    first = np.where(x > 0, x, y)
    second = first
    second += 1
    return [first, second]


@idiom
def masks(x, y, k):
    cost = np.full(8, 100.0)
    cost[k > YEARS] += x
    cost[cost > 100] = cost[cost > 100] * 2 + y
    cost[YEARS % 2 == 0] -= y
    grid = np.ones((3, 8))
    grid[1:, k <= YEARS] = x
    late = cost[k <= YEARS]
    return [*cost, late.sum(), late.mean(), np.max(late), *grid[:, k > YEARS].sum(axis=1)]


@idiom
def varying_slices(x, y, k):
    cost, n = np.arange(8.0), int(k)
    cost[:n] += x
    cost[-n - 1 :] = y
    return [*cost, cost[n:].sum(), cost[:n] @ cost[:n]]


@idiom
def a_window(x, y, k):
    start = int(k)
    return LIFE.to_numpy()[start : start + 3] * [x, y, 1]


@idiom
def methods_of_arrays(x, y, k):
    values = np.array([[x, y], [k, 1]])
    values.sort(axis=0)
    found = [values.argmax(), values.clip(0).round(1).trace(), values.std(), values.item(1)]
    return [*found, *values.T.flatten().tolist(), *values.astype(int)[0], (values > 0).mean()]


@idiom
def arrays_of_truths_and_counts(x, y, k):
    treated, counts = np.zeros(40, dtype=bool), np.zeros_like(YEARS)
    for month in range(40):
        treated[month] = x > month / 20
        if y > month / 20:
            counts[month % 8] += 1
    counts[0] += int(k)
    return [np.arange(40.0)[treated].sum(), *counts, *LIFE.to_numpy()[YEARS[::2]]]


@idiom
def arrays_of_objects(x, y, k):
    values = np.zeros(3, dtype=object)
    values[0], values[1] = x, y * k
    return [values.sum(), *(values * 2)]


@idiom
def a_global_as_scratch(x, y, k):
    SCRATCH[:] = 0
    for place in range(3):
        if x > place:
            SCRATCH[place] = y
    return SCRATCH.cumsum()


# Look-ups


@idiom
def by_position(x, y, k):
    n = int(k)
    grid = np.arange(20.0).reshape(5, 4)
    found = [TABLES["prices"][n], [x, y][x > y], grid[n, -1 - int(x > 0)], grid[n][1]]
    return [*found, *grid[n], *grid[:, n % 4], *YEARS[n + np.arange(3)], *grid[[n, 0], [1, n % 2]]]


@idiom
def out_of_range(x, y, k):
    return [TABLES["prices"][round(3 * x)]]


@idiom
def by_key(x, y, k):
    pairs = {(0, "a"): 1, (1, "a"): x, (2, "a"): y, (1, "b"): 9}
    rows = {0: (1, x), 1: (2, y), 2: (3, 4), 3: (5, 6)}
    return [pairs.get((k, "a"), -1), *rows[k], {True: x, False: y}[x > y], k in {1, 3}]


@idiom
def storing_by_position(x, y, k):
    start, listed = np.zeros((5, 2)), [0, 0, 0, 0, 0]
    start[int(k)] = [1, x]
    start[4 - int(k), 0] += y
    listed[int(k)] += x
    return [*start.ravel(), *listed]


@idiom
def a_series_as_a_table(x, y, k):
    age = 60 + int(k)
    found = [LIFE[62], LIFE[age], LIFE.loc[age + 1], LIFE.iloc[int(k)], LIFE.at[age]]
    return [*found, FRAME.set_index("age").loc[age, "u"], FRAME.loc[age == FRAME.age, "q"].sum()]


@idiom
def arithmetic_on_tables(x, y, k):
    risk = 1 - np.exp(-LIFE * exp(x))
    alive = (1 - risk).cumprod()
    frame = FRAME.copy()
    frame["cost"] = frame.u * y + YEARS
    frame.loc[2, "q"] = x
    changed = LIFE.copy()
    changed[61] = y
    found = [alive.sum(), alive[63], alive.mean(), risk.clip(upper=0.2).max(), np.sum(changed)]
    return [*found, frame["cost"] @ frame["q"], *frame[["q", "u"]].sum(), *risk.values, *(k * LIFE)]


@idiom
def rows_chosen_by_a_mask(x, y, k):
    age, rates, frame = 61 + k, LIFE.to_numpy(), FRAME.copy()
    frame.loc[frame.age > age, "q"] *= x
    found = [FRAME.loc[age == FRAME.age, "q"].values[0], FRAME.q[age == FRAME.age].item()]
    found += [FRAME[age >= FRAME.age].iloc[-1]["u"], FRAME[age < FRAME.age].q.iloc[1]]
    return [*found, rates[k >= YEARS][-1], LIFE.get(59 + k, y), *frame.q]


@idiom
def missing_values(x, y, k):
    roots = pd.Series(np.sqrt([x, y, k, 2]))
    found = [roots.sum(), roots.mean(), roots.max(), roots.count(), roots.std(), roots.isna().sum()]
    return [*found, *roots.cumprod().fillna(k), *roots.shift().fillna(0)]


@idiom
def rows_of_a_table(x, y, k):
    return [sum(row.q * x + row.u * y for row in FRAME.itertuples()), LIFE.map(lambda q: q * x)[61]]


@idiom
def frozen_distributions(x, y, k):
    curve = stats.gamma(a=1 + k, scale=exp(x))
    return [
        FITTED.sf(abs(x)),
        *curve.sf(YEARS),
        curve.mean(),
        *weibull_min.pdf(LIFE, 2, scale=k + 1),
    ]


@pytest.mark.parametrize("function", IDIOMS)
def test_the_tape_gives_what_the_function_does(function):
    assert_traces(function, may_fail=function in (out_of_range, by_key))
