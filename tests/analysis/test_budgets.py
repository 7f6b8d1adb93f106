"""Runs that are stopped early still give an estimate with a true error."""

import _thread
import itertools
import threading
import time
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from helpers import ENGINES, NORMAL, SIGMAS, XY, bits, on_engine, opaque, thorough
from known_models import normal_gain

import mlmcevppi as mv

MEDICAL = mv.examples.bkoc()
METHODS = ["auto", "mlmc", "nested", "unbiased", "emulated"]


def assert_honest(result, expected):
    assert not result.converged
    assert abs(result.value - expected) <= SIGMAS * result.rmse


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [256, 3000, 40_000, thorough(10**6)])
def test_max_evaluations(method, budget):
    with pytest.warns(mv.ConvergenceWarning, match="Stopped by max_evaluations"):
        result = mv.evppi(
            MEDICAL, ["x5", "x14"], eps=1e-3, method=method, max_evaluations=budget, seed=1
        )
    assert budget / 2 < result.evaluations <= budget
    assert_honest(result, 247.912)


def test_a_larger_budget_buys_a_smaller_error():
    with pytest.warns(mv.ConvergenceWarning):
        errors = [
            mv.evppi(MEDICAL, "x6", eps=1e-9, max_evaluations=n, seed=1).rmse
            for n in (3e4, 3e5, 3e6)
        ]
    assert errors[0] > 2 * errors[1] > 4 * errors[2]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seconds", [1e-6, 0.3])
def test_max_seconds(engine, seconds):
    model = on_engine(engine, lambda x, y: [0, x + y * y - 1])
    with pytest.warns(mv.ConvergenceWarning, match="Stopped by max_seconds"):
        result = mv.evppi(model, "x", eps=1e-8, max_seconds=seconds, seed=1)
    assert_honest(result, NORMAL.pdf(0))


def test_a_table_shares_its_budget_among_the_groups():
    with pytest.warns(mv.ConvergenceWarning):
        table = mv.evppi_table(MEDICAL, ["x5", "x6", "x16"], eps=1e-3, max_evaluations=3e5, seed=1)
    assert table.attrs["evaluations"] <= 3e5
    assert (abs(table["evppi"] - [22.46, 611.802, 460.542]) < SIGMAS * table["rmse"]).all()
    assert table["rmse"].max() < 5


def test_a_target_days_away_is_reported_with_one_within_reach():
    # The test's filter makes the warning an error, which ends the run at that point.
    with pytest.raises(mv.ConvergenceWarning, match=r"would take about .*eps=\S+ is within reach"):
        mv.evppi(MEDICAL, ["x5", "x14"], eps=1e-4, method="mlmc", seed=1)


def interrupt_once(condition):
    def watch():
        while not condition():
            time.sleep(0.01)
        _thread.interrupt_main()

    threading.Thread(target=watch, daemon=True).start()


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_block_that_would_take_many_minutes(threads):
    before = set(threading.enumerate())  # some may be about to end
    interrupt_once(lambda: len(set(threading.enumerate()) - before) > 1)
    with pytest.raises(KeyboardInterrupt):
        mv.sample_level(MEDICAL, "x5", 30, 64, threads=threads)


def test_ctrl_c_leaves_the_estimate_so_far():
    def function(x, y):
        sizes.append(np.size(x))
        if sum(sizes) > 50_000:
            raise KeyboardInterrupt
        return [0, opaque(x) + y]

    sizes = []
    with pytest.raises(KeyboardInterrupt) as caught:
        mv.evppi(mv.Model(function, XY), "x", eps=1e-8, seed=1)
    assert_honest(caught.value.partial, NORMAL.pdf(0))
    assert "interrupt" in repr(caught.value.partial)


class SlowModel:
    """Each draw takes `seconds` on a clock that nothing else moves."""

    def __init__(self, monkeypatch, seconds, parameters=6):
        now = self.now = [0.0]

        def function(**p):
            x, *rest = p.values()
            time.sleep(seconds)
            return [0, x + 0.2 + sum(a * b for a, b in itertools.pairwise(rest))]

        monkeypatch.setattr(time, "sleep", lambda seconds: now.__setitem__(0, now[0] + seconds))
        for name in ("monotonic", "perf_counter", "time"):
            monkeypatch.setattr(time, name, lambda: now[0])
        self.model = on_engine("python", function, {f"p{i}": NORMAL for i in range(parameters)})
        self.model.explain()
        self.set_up = now[0]

    def timed(self, verb, *arguments, **options):
        start = self.now[0]
        with pytest.warns(mv.ConvergenceWarning, match="Stopped by max_seconds"):
            answer = verb(self.model, *arguments, seed=1, **options)
        return answer, self.now[0] - start - self.set_up


@pytest.mark.parametrize("workers", [False, True])
@pytest.mark.parametrize(
    ("method", "call", "budget"), [("mlqmc", 0.005, 4), ("mlqmc", 1, 50), ("emulated", 1, 50)]
)
def test_ten_short_runs_get_as_far_as_one_long_one(
    monkeypatch, tmp_path, method, call, budget, workers
):
    slow = SlowModel(monkeypatch, call)
    options = {"executor": AtOnce() if workers else None, "method": method}
    options |= {"eps": 1e-4} if method == "emulated" else {}
    long, seconds = slow.timed(mv.evppi, "p0", max_seconds=10 * budget, **options)
    assert 10 * budget - call - (method == "emulated") <= seconds <= 10 * budget + 1 + call
    for _ in range(10):
        short, seconds = slow.timed(
            mv.evppi, "p0", max_seconds=budget, checkpoint=tmp_path / "run", **options
        )
        assert seconds <= budget + 1 + call
        assert abs(short.value - normal_gain(0.2, 1)) < SIGMAS * short.rmse
        assert 0 < short.eps < short.rmse
    assert short.evaluations >= long.evaluations > 400


class AtOnce(Executor):
    def submit(self, task, *arguments):
        future = Future()
        future.set_result(task(*arguments))
        return future


def test_a_block_longer_than_the_budget_is_finished_by_resuming(monkeypatch, tmp_path):
    slow, options = SlowModel(monkeypatch, 0.01), {"method": "nested", "outer": 16, "inner": 64}
    for _ in range(3):
        slow.timed(mv.evppi, "p0", max_seconds=3, checkpoint=tmp_path / "run", **options)
    resumed = mv.evppi(slow.model, "p0", max_seconds=3, checkpoint=tmp_path / "run", **options)
    assert bits(resumed) == bits(mv.evppi(slow.model, "p0", seed=1, **options))


def test_a_table_of_many_groups_stops_on_time_with_every_row(monkeypatch, tmp_path):
    slow = SlowModel(monkeypatch, 0.001, parameters=30)
    for _ in range(6):
        table, seconds = slow.timed(
            mv.evppi_table, max_seconds=3, checkpoint=tmp_path / "run", method="mlqmc"
        )
        assert seconds < 3 + 1
        expected = np.r_[normal_gain(0.2, 1), np.zeros(29)]
        assert (abs(table["evppi"] - expected) < SIGMAS * table["rmse"]).all()
    assert table.attrs["evaluations"] > 0.98 * 6 * 3 / 0.001
    with np.load(tmp_path / "run") as archive:
        assert all(f"{group}.moments" in archive for group in range(30))


def test_what_one_group_leaves_of_the_budget_goes_to_the_others():
    model = mv.Model(lambda x, y, z: [0, x + y * y + 1e-3 * z], {**XY, "z": NORMAL})
    groups, options = [["x"], ["x", "y", "z"]], {"eps": 5e-4, "rarest": 1e-3, "seed": 1}
    whole = mv.evppi_table(model, groups, **options)
    budget = whole.attrs["evaluations"] + 1
    assert mv.evppi_table(model, groups, max_evaluations=budget, **options).equals(whole)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [{"max_seconds": 1e-9}, {"max_evaluations": 256}])
def test_an_early_stop_still_reports_its_default_target(method, budget):
    with pytest.warns(mv.ConvergenceWarning, match="against eps="):
        result = mv.evppi(MEDICAL, "x6", method=method, seed=1, **budget)
    assert 0 < result.eps < result.rmse
    assert result.rarest > 0.01


def test_a_function_may_run_another_model_within_a_journal(monkeypatch, tmp_path):
    inner = SlowModel(monkeypatch, 0.01, parameters=3).model

    def function(x, y):
        advantage = inner.evaluate({"p0": x, "p1": y, "p2": y}).iloc[0, 1]
        return [0, advantage, -advantage]

    model = on_engine("python", function)
    options = {"method": "nested", "outer": 16, "inner": 8, "seed": 1}
    with pytest.warns(mv.ConvergenceWarning):
        mv.evppi(model, "x", max_seconds=5, checkpoint=tmp_path / "run", **options)
    resumed = mv.evppi(model, "x", checkpoint=tmp_path / "run", **options)
    assert bits(resumed) == bits(mv.evppi(model, "x", **options))
