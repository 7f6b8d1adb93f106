"""A trace is kept for as long as nothing that the function reads has changed, and no longer."""

import dataclasses
import functools
import os
import sys
import types

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from helpers import XY, bits
from scipy import interpolate, stats

import mlmcevppi as mv

FAR = {"x": 9.0, "y": 0.0}  # on a branch that no check of a few draws would take


def value(model):
    return model.evaluate(FAR).iloc[0, 1]


def rarely(read):
    return mv.Model(lambda x, y: [0, read() if x > 8 else y], XY)


def test_an_unchanged_function_is_not_called_again():
    def function(x, y):
        calls.append(x)
        return [0, TABLE["a"][0] * stats.norm.cdf(x) + y + Settings().price]

    calls = []
    model = mv.Model(function, XY)
    first = mv.evppi(model, "x", seed=1)
    count = len(calls)
    assert bits(mv.evppi(model, "x", seed=1)) == bits(first)
    assert (model.decisions, value(model)) == (("decision 1", "decision 2"), 2)
    assert len(calls) == count


@dataclasses.dataclass
class Settings:
    price: float = 1.0
    RATES = (1.0,)

    def rate(self):
        return self.RATES[0]


TABLE = {"a": [1.0]}
PRICE = 1


def price(scale=1):
    return PRICE * scale


def changes(patch):
    """Yield what reads 1, and what makes it read 2."""
    array, frame, settings = np.ones(3), pd.DataFrame({"a": [1.0]}), Settings()
    listed, objects = [[1]], np.array([{"a": 1}])
    curve, module = interpolate.interp1d([0, 1], [1, 1]), types.ModuleType("own_settings")
    module.price, partial = 1, functools.partial(price, scale=1)
    yield lambda: array[2], lambda: array.fill(2)
    yield lambda: frame.a[0], lambda: frame.replace(1.0, 2.0, inplace=True)
    yield lambda: listed[0][0], lambda: listed[0].insert(0, 2)
    yield lambda: objects[0]["a"], lambda: objects[0].update(a=2)
    yield lambda: settings.price, lambda: setattr(settings, "price", 2)
    yield lambda: Settings().rate(), lambda: patch.setattr(Settings, "RATES", (2,))
    yield lambda: Settings().rate(), lambda: patch.setattr(Settings, "rate", lambda _: 2)
    yield lambda: TABLE["a"][0], lambda: patch.setitem(TABLE, "a", [2])
    yield price, lambda: patch.setattr(sys.modules[__name__], "PRICE", 2)
    yield price, lambda: patch.setattr(price, "__defaults__", (2,))
    yield partial, lambda: partial.keywords.update(scale=2)
    yield lambda: module.price, lambda: setattr(module, "price", 2)
    yield lambda: getattr(module, "pri" + "ce".lower()), lambda: setattr(module, "price", 2)
    yield lambda: curve(0.5), lambda: (curve.y.fill(2), curve._y.fill(2))
    yield lambda: int(os.environ.get("A_PRICE", "1")), lambda: patch.setenv("A_PRICE", "2")


@pytest.mark.parametrize("case", range(len(list(changes(None)))))
def test_any_change_is_seen(case, monkeypatch):
    read, change = list(changes(monkeypatch))[case]
    model = rarely(read)
    assert "Engine: compiled" in model.explain()
    assert value(model) == 1
    change()
    assert value(model) == 2


@pytest.mark.parametrize(
    "reader", [lambda name: np.loadtxt(name), lambda name: pd.read_csv(name, header=None)[0][0]]
)
def test_a_file_is_read_again(reader, tmp_path):
    name = str(tmp_path / "price.txt")
    model = rarely(lambda: reader(name))
    for price in (1, 2):
        np.savetxt(name, [price])
        assert value(model) == price


def test_a_model_that_has_run_can_be_pickled():
    model = mv.Model(lambda x, y: [0, x + y], XY)
    assert value(cloudpickle.loads(cloudpickle.dumps(model))) == value(model) == 9
    assert value(cloudpickle.loads(cloudpickle.dumps(model))) == 9
