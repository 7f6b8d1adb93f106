"""A checkpoint is refused after any edit that could change the answer, and only then."""

import collections
import dataclasses
import functools
import os
import subprocess
import sys
import threading
import types

import numpy as np
import pandas as pd
import pytest
from helpers import NORMAL, XY, bits, linear
from scipy import interpolate, stats

import mlmcevppi as mv

OPTIONS = {"eps": 1e6, "rarest": 0.1, "seed": 1}
UNSURE = "matches the model as far as can be checked"


@pytest.fixture
def run(tmp_path):
    return lambda model: mv.evppi(model, "x", checkpoint=tmp_path / "run", **OPTIONS)


def with_y(distribution):
    return mv.Model(linear, {"x": NORMAL, "y": distribution})


def with_block(block):
    return mv.Model(lambda y: [0, y], joint=block)


class Tailed(stats.rv_continuous):
    def __init__(self, beyond=5.0, **options):
        super().__init__(**options)
        self.beyond = beyond

    def _ppf(self, u):
        return u + self.beyond * np.maximum(u - 0.9999, 0)


def newer(name, **figures):
    if not hasattr(stats, name):
        pytest.skip(f"this SciPy has no {name}")
    return getattr(stats, name)(**figures)


LAWS = {
    "unused but correlated": lambda e: mv.Model(
        lambda y: [0, y], {"x": stats.poisson(3 + e), "y": NORMAL}, correlation=[("x", "y", 0.5)]
    ),
    "covariance": lambda e: with_block(
        mv.MultivariateNormal(["y", "x"], [0, 0], [[1, 0.3 + e / 2], [0.3 + e / 2, 1]])
    ),
    "dirichlet": lambda e: with_block(mv.Dirichlet({"y": 2, "x": 1 + e, "z": 3 - e})),
    "draws": lambda e: mv.Model(linear, {"x": NORMAL}, joint=mv.Empirical({"y": np.r_[:999, e]})),
    "newer discrete": lambda e: with_y(newer("Binomial", n=1, p=1e-6 + e * 1e-8)),
    "listed values": lambda e: with_y(stats.rv_discrete(values=([0, 9 + e], [1 - 1e-8, 1e-8]))),
    "histogram": lambda e: with_y(stats.rv_histogram(([1e5, 1], [0, 1, 2 + e]), density=False)),
    "own class": lambda e: with_y(Tailed(5 + e, a=0, b=2)),
    "constant array": lambda e: mv.Model(
        lambda x, y, k: [0, x + y * (y < k[1])], {**XY, "k": np.array([0, 9 + e])}, vectorized=False
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_an_edited_distribution_is_refused(run, name):
    first = run(LAWS[name](0))
    with pytest.raises(ValueError, match=r"another model .*distribution"):
        run(LAWS[name](1))
    assert bits(run(LAWS[name](0))) == bits(first)


@dataclasses.dataclass
class Settings:
    loss: int


def in_a_class(loss):
    class Held:
        size = loss

    return lambda: Held.size


def in_a_module(loss):
    module = types.ModuleType("settings")
    module.loss = loss
    return lambda: module.loss


def written(text, **names):
    return eval(text, names)


def holding(value, read):
    return lambda: read(value)


# Each returns a function that gives the loss.
HOLDERS = {
    "closure": lambda loss: lambda: loss,
    "literal": lambda loss: written(f"lambda: {loss}"),
    "operator": lambda loss: written("lambda: a + b" if loss == 10 else "lambda: a * b", a=2, b=8),
    "swapped": lambda loss: written("lambda: a - b", a=loss, b=100 - loss),
    "default": lambda loss: lambda size=loss: size,
    "text": lambda loss: holding(str(loss), int),
    "list": lambda loss: holding([0] * 100 + [loss], max),
    "nested": lambda loss: holding({"a": (1, {"b": [loss]})}, lambda v: v["a"][1]["b"][0]),
    "set": lambda loss: holding({"a", "b", loss}, lambda v: 90 in v),
    "deque": lambda loss: holding(collections.deque([loss]), max),
    "array": lambda loss: holding(np.r_[np.zeros(5000), loss], np.max),
    "table": lambda loss: holding(pd.DataFrame({"n": ["a"], "v": [loss]}), lambda t: t["v"][0]),
    "labels": lambda loss: holding(pd.Series([1], index=[loss]), lambda s: s.index[0]),
    "dataclass": lambda loss: holding(Settings(loss), lambda settings: settings.loss),
    "class": in_a_class,
    "module": in_a_module,
    "partial": lambda loss: functools.partial(abs, loss),
    "cache": lambda loss: functools.cache(lambda: loss),
    "spline": lambda loss: holding(interpolate.interp1d([0, 1], [0, loss]), lambda f: f(1)),
    "distribution": lambda loss: stats.norm(loss).mean,
}


def rarely_losing(loss):
    return mv.Model(lambda x, y: [0, x - (loss() if y > 7 else 0)], XY, vectorized=False)


@pytest.mark.parametrize("name", HOLDERS)
def test_an_edit_that_no_draw_shows_is_refused(run, name):
    first = run(rarely_losing(HOLDERS[name](10)))
    with pytest.raises(ValueError, match="there is a change in the function > loss"):
        run(rarely_losing(HOLDERS[name](90)))
    assert bits(run(rarely_losing(HOLDERS[name](10)))) == bits(first)


def test_a_compiled_function_is_known_by_its_trace_unless_a_draw_has_needed_more(run, tmp_path):
    def build(fallback, edge):
        def function(x, y):
            root = (edge - y) ** 0.5
            return [0, x + (fallback if isinstance(root, complex) else root)]

        return mv.Model(function, XY)

    assert "compiled path" in build(0, 2.6).explain()
    assert bits(run(build(0, 9))) == bits(run(build(90, 9)))
    (tmp_path / "run").unlink()
    run(build(0, 2.6))
    with pytest.raises(ValueError, match="a change in the function > fallback"):
        run(build(90, 2.6))


def test_counters_caches_and_logs_are_not_edits_but_what_lies_beside_them_is(run):
    def function(x, y):
        with lock:
            state["calls"] += 1
        log.append(x)
        return [0, cache.setdefault(round(y), round(y)) + x - state["loss"] * (y > 7)]

    state, log, cache, lock = {"calls": 0, "loss": 10}, [], {}, threading.Lock()
    first = run(mv.Model(function, XY, vectorized=False))
    log, cache = [], {}
    assert bits(run(mv.Model(function, XY, vectorized=False))) == bits(first)
    state["loss"] = 90
    with pytest.raises(ValueError, match=r"state\['loss'\]"):
        run(mv.Model(function, XY, vectorized=False))


SCRIPT = """
import sys, warnings, mlmcevppi as mv
warnings.simplefilter("error")
result = sys.argv[2]
KINDS = {"a", "b", "c"}
class Gain:
    result = 1.0
def function(x, y):%s
    return [0, x + y * Gain.result * len(KINDS) * ("a" in {"a", "b", "d"})]
model = mv.Model(function, dict.fromkeys("xy", mv.normal(0, 1)), vectorized=False)
print(mv.evppi(model, "x", eps=1, rarest=0.1, checkpoint=sys.argv[1]).seed)
"""


def test_another_process_comments_and_unread_variables_are_not_edits(tmp_path):
    seeds = [
        subprocess.check_output(
            [sys.executable, "-c", SCRIPT % remark, tmp_path / "run", hashes],
            env=os.environ | {"PYTHONHASHSEED": hashes},
        )
        for hashes, remark in [("1", ""), ("2", '\n    """Says what."""\n\n    # and why')]
    ]
    assert seeds[0] == seeds[1]


def test_a_sampler_is_checked_by_its_code_and_draws_and_that_is_said(run):
    def build(loss, read=lambda: 0):
        def sample(n, rng):
            return loss * (rng.random(n) < 1e-9) + read() * (rng.random(n) < 1e-3)

        return mv.Model(linear, {"x": NORMAL}, joint=mv.Custom(["y"], sample))

    run(build(1e4))
    with pytest.raises(ValueError, match=r"the sampler of Custom\(y\) > loss"):
        run(build(9e4))
    with pytest.warns(UserWarning, match=f"{UNSURE}, but the sampler"):
        run(build(1e4))


def test_a_sampler_that_reads_a_file_is_checked_by_many_draws(run, tmp_path):
    def sample(n, rng):
        return np.loadtxt(tmp_path / "loss") * (rng.random(n) < 1e-3)

    model = mv.Model(linear, {"x": NORMAL}, joint=mv.Custom(["y"], sample))
    (tmp_path / "loss").write_text("10")
    run(model)
    (tmp_path / "loss").write_text("90")
    with pytest.raises(ValueError, match="the distribution of y differs"):
        run(model)


def test_a_function_that_reads_a_file_is_checked_far_out_and_that_is_said(run, tmp_path):
    def function(x, y):
        return [0, x - (np.loadtxt(tmp_path / "loss") if y > 3 else 0)]

    model = mv.Model(function, XY, vectorized=False)
    (tmp_path / "loss").write_text("10")
    run(model)
    with pytest.warns(UserWarning, match=f"{UNSURE}, but .*loadtxt"):
        run(model)
    (tmp_path / "loss").write_text("90")
    with pytest.raises(ValueError, match="outcomes differ"):
        run(model)
