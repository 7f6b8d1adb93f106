"""Runs that are stopped early still give an estimate with a true error."""

import _thread
import threading
import time

import numpy as np
import pytest
from helpers import ENGINES, NORMAL, SIGMAS, XY, on_engine, opaque

import mlmcevppi as mv

MEDICAL = mv.examples.bkoc()
METHODS = ["auto", "mlmc", "nested", "unbiased"]


def assert_honest(result, expected):
    assert not result.converged
    assert abs(result.value - expected) <= SIGMAS * result.rmse


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [256, 3000, 40_000, 10**6])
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
