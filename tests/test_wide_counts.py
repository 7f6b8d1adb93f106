"""Counts past 2**31, where C's `long` and NumPy 1.26's default integer have 32 bits."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mlmcevppi as mv
from mlmcevppi.analysis import convergence
from mlmcevppi.distributions import empirical, vectors
from mlmcevppi.estimators import bounds
from mlmcevppi.studies import strata

CORE = Path(__file__).parents[1] / "src" / "mlmcevppi" / "_core"


class WeakScalar:
    """Before NumPy 2, a scalar's value and not its type decided that of a product with an array."""

    def __init__(self, kind):
        self.dtype = np.dtype(kind)

    def __call__(self, value):
        return int(value)


class NarrowNumPy:
    """NumPy 1.26 on Windows, as far as its constructors go."""

    intp, int64 = WeakScalar(np.intp), WeakScalar(np.int64)

    def __getattr__(self, name):
        found = getattr(np, name)
        if name not in ("arange", "array", "asarray", "full", "ones", "zeros"):
            return found

        def narrowly(*arguments, dtype=None):
            made = found(*arguments, dtype=np.int32 if dtype is int else dtype)
            is_default = dtype is None and not isinstance(arguments[0], np.ndarray)
            if is_default and made.dtype == np.int64 and (made.astype(np.int32) == made).all():
                return made.astype(np.int32)
            return made

        return narrowly


@pytest.fixture
def narrow(monkeypatch):
    return lambda module: monkeypatch.setattr(module, "np", NarrowNumPy())


def test_many_draws_are_put_in_the_same_order(narrow):
    table = np.random.default_rng(1).normal(size=(70_000, 2))
    expected = empirical.neighbourly_order(table)
    narrow(empirical)
    np.testing.assert_array_equal(empirical.neighbourly_order(table), expected)


def test_many_draws_fall_in_the_same_strata(narrow):
    values = dict(zip("ab", np.random.default_rng(1).normal(size=(2, 100_000)), strict=True))

    def keys():
        # The data say so much more of one axis that it is cut into about 30,000 slabs.
        made = strata.Strata(values, ["a", "b"], np.diag([8e8, 11.0]))
        assert made.depth == 2
        return made._axes[-1].keys

    expected = keys()
    narrow(strata)
    np.testing.assert_array_equal(keys(), expected)


def test_each_run_gets_the_benefit_of_its_own_choice(narrow):
    benefits = np.random.default_rng(1).normal(size=(3, 20_000))
    narrow(bounds)
    chosen = bounds._chosen(benefits, bounds.best_rows(benefits))
    np.testing.assert_array_equal(chosen, benefits.max(axis=0))


def test_the_samples_that_an_accuracy_needs_may_be_billions(monkeypatch):
    class Narrow(np.ndarray):
        def astype(self, dtype):
            return super().astype(np.int32 if dtype is int else dtype)

    numpy = NarrowNumPy()
    numpy.ceil = lambda values: np.ceil(values).view(Narrow)
    monkeypatch.setattr(convergence, "np", numpy)
    levels = [{}, {"draw_sd": 3.0, "inner_draws": 4}]
    run = SimpleNamespace(_levels=levels, eps=2.0**-15, value=0.0, difference=0.0)
    costs = convergence._costs(run, [SimpleNamespace(p_variance=1.0)])
    assert costs[-1] == [12 * 2**30]


def test_a_model_may_multiply_lists_of_whole_constants(narrow):
    def net_benefit(x, patients, price):
        return [0, x + (patients * price).sum()]

    narrow(vectors)
    model = mv.Model(
        net_benefit, {"x": mv.normal(0, 1), "patients": [90_000, 10_000], "price": [50_000, 1000]}
    )
    assert np.ravel(model.evaluate({"x": [0.0]}))[1] == 4_510_000_000


def test_the_core_has_no_integer_whose_width_depends_on_the_system():
    sources = [path for kind in ("pyx", "pxd", "h") for path in CORE.rglob(f"*.{kind}")]
    sources += CORE.glob("simd/*.c")
    assert {path.suffix for path in sources} == {".pyx", ".pxd", ".h", ".c"}
    found = []
    for path in sources:
        comments = r"/\*.*?\*/|//[^\n]*"
        if path.suffix in (".pyx", ".pxd"):
            comments = r'""".*?"""|#[^\n]*'
        code = re.sub(comments, "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
        for line in code.replace("long long", "").splitlines():
            if re.search(r"\b(long|np\.u?int_?|(0x[\da-f]+|\d+)(u?l|lu))\b", line, re.IGNORECASE):
                found.append((path.name, line.strip()))
    assert found == [("bits.h", "unsigned long index;")]  # a bit's place, as MSVC returns it
