"""Checks, classes and programs of several parts, as modellers write them."""

import collections
import contextlib
import dataclasses
import functools
import math
import operator
import sys
import types

import numpy as np
import pytest
from compiler.idioms import BASE, COLUMNS, Arm, assert_traces, banded, new_collection
from helpers import assert_traces_exactly, trace_of
from scipy import stats

IDIOMS, idiom = new_collection()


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


@pytest.mark.parametrize("function", IDIOMS)
def test_the_tape_gives_what_the_function_does(function):
    assert_traces(function, may_fail=function in (checks, errors_of_math))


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
