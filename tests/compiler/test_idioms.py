"""Python as modellers write it. Each tape must give what its function does on Python's floats."""

import collections
import contextlib
import copy
import dataclasses
import enum
import functools
import itertools
import math
import operator
import sys
import types
from math import exp
from math import log as ln

import numpy as np
import pandas as pd
import pytest
from helpers import assert_traces_exactly, trace_of
from numpy import array, zeros
from scipy import stats
from scipy.stats import weibull_min

RNG = np.random.default_rng(1)
# x and y are real, with some ties and zeros; k is one of 0 to 4.
COLUMNS = (
    np.r_[0, 0, 1, RNG.normal(0, 1.5, 150)],
    np.r_[0, 1, 1, RNG.normal(0, 1.5, 150)],
    np.r_[0, 1, 4, RNG.integers(5, size=150)].astype(float),
)

BASE = np.array([[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]])
TABLES = {"base": BASE, "prices": [10.0, 20.0, 40.0, 80.0, 160.0]}
LIFE = pd.Series([0.01, 0.02, 0.04, 0.07, 0.1, 0.2, 0.3, 0.5], index=range(60, 68))
FRAME = pd.DataFrame({"age": range(60, 68), "q": LIFE.to_numpy(), "u": 0.9 - LIFE.to_numpy()})
SCRATCH = np.zeros(3)
FITTED = weibull_min(1.3, scale=4)
YEARS = np.arange(8)
total = 0.0

IDIOMS = []


def idiom(function):
    IDIOMS.append(function)
    return function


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


def banded(value, limit=1.0):
    if value < 0:
        return 0
    if value > limit:
        return limit
    return value * value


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


# Checks, and errors that are caught


@idiom
def checks(x, y, k):
    assert x < 2, f"x is {x:.2f}"
    if k == 3:
        assert np.all(np.array([x, y]) > -1)
    elif not -2 <= y <= 2:
        raise ValueError(f"y is {y}")
    return [x + y]


@idiom
def errors_of_math(x, y, k):
    return [max(0, math.log(x + 2)), min(1, math.sqrt(y + 2))]


@idiom
def caught_errors(x, y, k):
    found = []
    for step in range(20):
        try:
            found.append(1 / (k - step % 5) + math.log(x + step / 10))
        except ZeroDivisionError:
            found.append(7)
        except ValueError:
            found.append(y)
        finally:
            found.append(step)
    return found


@idiom
def a_number_or_a_list(x, y, k):
    def first(value):
        try:
            return value[len(value) - 1]
        except TypeError:
            return value

    try:
        price = float("unknown")
    except ValueError:
        price = k
    return [first(x), first([x, y]), price]


@idiom
def a_caught_check(x, y, k):
    def checked(value):
        if value < 0:
            raise ValueError("negative")
        return value

    try:
        value = checked(x) + {0: 1, 1: 2}[k]
    except (ValueError, KeyError):
        value = y
    with contextlib.suppress(ZeroDivisionError):
        value += 1 / k
    return [value]


# Programs of several parts


class Arm(enum.Enum):
    OLD, NEW = 1, 2


@dataclasses.dataclass
class Inputs:
    rate: float
    weights: np.ndarray = dataclasses.field(default_factory=lambda: np.ones(2))

    def __post_init__(self):
        self.risk = 1 - math.exp(-max(self.rate, 0))
        self.weights[0] = self.risk

    @property
    def odds(self):
        return math.exp(self.rate) if self.rate < 1 else 3


class Cohort:
    START = np.array([1.0, 0, 0])

    def __init__(self, inputs):
        self.state, self.__spent = self.START.copy(), 0
        self.inputs = inputs

    def step(self, price):
        if self.state[0] > 0.5:
            self.__spent += price
        self.state = self.state @ BASE * (1 - self.inputs.risk)

    @functools.cached_property
    def spent(self):
        return float(self.__spent)


class Treated(Cohort):
    def __call__(self, price):
        for _ in range(30):
            super().step(price if price > 0 else 0)
        return self


@idiom
def classes(x, y, k):
    inputs = dataclasses.replace(Inputs(0.1), rate=x / 10)
    cohort = Treated(inputs)(y * Arm.NEW.value)
    return [cohort.spent, *cohort.state, inputs.odds, *inputs.weights]


@functools.cache
def discount(rate, years):
    return np.exp(-rate * np.arange(years))


@functools.singledispatch
def doubled(value):
    return value


doubled.register(float, lambda value: 2 * value)
Totals = collections.namedtuple("Totals", "cost effect")
SETTINGS = types.SimpleNamespace(table=BASE, scale=functools.partial(max, 0.5))
CLIPPED = np.vectorize(banded, otypes=[float])


@idiom
def tools_of_the_standard_library(x, y, k):
    totals = Totals(x, 1) if x > 0 else Totals(cost=0, effect=y)
    sums = collections.defaultdict(float)
    for name, value in zip("aba", map(math.exp, (x, y, k)), strict=True):
        sums[name] += value
    product = functools.reduce(operator.mul, map(float, (x, y)))
    return [
        doubled(x),
        *totals,
        *sums.values(),
        product,
        SETTINGS.scale(x),
        *discount(y, 2),
        *CLIPPED([x, y]),
    ]


@idiom
def all_its_variables(x, y, k):
    p = locals()
    return [p["x"] if p["k"] > 1 else math.exp(p["y"])]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("function", IDIOMS)
def test_the_tape_gives_what_the_function_does(function):
    failed = assert_traces_exactly(function, *COLUMNS)
    assert failed.any() == (function in (checks, errors_of_math, out_of_range, by_key))
    assert failed.mean() < 0.6


def test_a_class_used_as_a_variable_is_left_as_it_was():
    class Ledger:
        spent, entries = 0, 0

        def balance(self):
            return self.spent

    def function(x, y, k):
        Ledger.spent = y
        for month in range(30):
            if x > month / 20:
                Ledger.spent += k
        return [Ledger().balance(), Ledger.entries]

    trace_of(function, 3)
    assert Ledger.spent == 0
    assert_traces_exactly(function, *COLUMNS)


def test_a_function_with_no_source_still_traces():
    names = {"np": np, "math": math, "stats": stats, "BASE": BASE}
    source = """
def function(x, y, k):
    moves = BASE.copy()
    moves[0, 1] = max(float(x), 0) if k > 1 else math.exp(y)
    try:
        share = 1 / k
    except ZeroDivisionError:
        share = stats.norm.sf(x)
    assert y < 2
    return [*(np.array([1, share, 0], dtype=float) @ moves), isinstance(x, float)]
"""
    exec(source, names)
    assert_traces_exactly(names["function"], *COLUMNS)


def test_source_that_was_edited_after_loading_is_not_believed(tmp_path):
    path = tmp_path / "model.py"
    source = "def function(x, y, k):\n    return [x if y < 9 else 1]\n"
    names = {}
    exec(compile(source, str(path), "exec"), names)
    path.write_text(source.replace("y < 9", "y > 9"))
    assert_traces_exactly(names["function"], *COLUMNS)


def test_helpers_in_other_modules_are_traced_and_left_as_they_were(tmp_path, monkeypatch):
    (tmp_path / "settings_of_a_model.py").write_text(
        "import math\nimport numpy as np\nrate = 0.1\nTABLE = np.ones(2)\n"
        "def risk():\n    TABLE[0] = math.exp(rate) if rate < 1 else 3\n    return TABLE\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    import settings_of_a_model as settings

    def function(x, y, k):
        settings.rate = x
        return settings.risk() * y

    assert_traces_exactly(function, *COLUMNS)
    assert (type(settings.rate), settings.TABLE.dtype, settings.np) == (float, float, np)
    del sys.modules[settings.__name__]
