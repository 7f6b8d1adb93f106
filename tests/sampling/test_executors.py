"""The same bits from threads, process pools and a cluster, and safety under forks."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ENGINES, XY, bits, on_engine
from threadpoolctl import threadpool_info

import mlmcevppi as mv
from mlmcevppi.sampling.executors import ExecutorRunner

MEDICAL = mv.examples.bkoc()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", ["mlqmc", "mlmc"])
def test_a_process_pool_runs_a_lambda_to_the_same_bits(pool, engine, method):
    model = on_engine(engine, lambda x, y: [0, x + y * y - 1])
    options = {"eps": 0.02, "method": method, "seed": 1}
    assert bits(mv.evppi(model, "x", executor=pool, **options)) == bits(
        mv.evppi(model, "x", **options)
    )


def test_tables_empirical_blocks_and_budgets_on_a_pool(pool):
    draws = {"a": np.random.default_rng(1).normal(size=500)}
    model = mv.Model(
        lambda a, b: mv.CostEffect(costs=[0, b], effects=[0, a]),
        {"b": mv.gamma(mean=1, sd=1)},
        joint=mv.Empirical(draws),
    )
    options = {"wtp": [1, 2], "eps": 1e-6, "max_evaluations": 2e5, "seed": 1}
    with pytest.warns(mv.ConvergenceWarning):
        assert mv.evppi_table(model, executor=pool, **options).equals(
            mv.evppi_table(model, **options)
        )


def test_errors_come_back_from_workers(pool):
    model = mv.Model(lambda x, y: [0, x + np.sqrt(3.5 - y)], XY)
    with pytest.raises(ValueError, match="is nan at x="):
        mv.evppi(model, "x", eps=1e-4, executor=pool, seed=1)
    model = mv.Model(lambda x, y: [0, x + 1 / int(y < 3.5)], XY)
    with pytest.raises(ZeroDivisionError):
        mv.evppi(model, "x", eps=1e-4, executor=pool, seed=1)


def test_a_model_that_cannot_be_sent_says_so(pool):
    lock = threading.Lock()
    model = mv.Model(lambda x, y: [lock.locked(), x + y], XY, vectorized=False)
    with pytest.raises(TypeError, match="cannot be sent to workers"):
        mv.evppi(model, "x", executor=pool)


def test_workers_keep_to_one_thread(pool):
    caller = os.getpid()

    def function(x, y):
        if os.getpid() != caller:
            assert {library["num_threads"] for library in threadpool_info()} <= {1}
        return [0, np.asarray(x, dtype=float) + y]

    assert mv.evppi(mv.Model(function, XY), "x", eps=0.05, executor=pool, seed=1).converged


def test_a_dask_cluster_gives_the_same_bits_even_if_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    options = {"eps": 1, "method": "mlmc", "seed": 1}
    expected = bits(mv.evppi(MEDICAL, ["x7", "x16"], **options))
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        executor = client.get_executor()
        assert bits(mv.evppi(MEDICAL, ["x7", "x16"], executor=executor, **options)) == expected

        class Saboteur:
            """Kills a worker part of the way through, while tasks are in flight."""

            submitted, victim = 0, min(client.run(os.getpid).values())

            def submit(self, *arguments):
                future = executor.submit(*arguments)
                self.submitted += 1
                if self.submitted == 30:
                    os.kill(self.victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                return future

        saboteur = Saboteur()
        assert bits(mv.evppi(MEDICAL, ["x7", "x16"], executor=saboteur, **options)) == expected
        assert saboteur.submitted > 40
        assert saboteur.victim not in client.run(os.getpid).values()


def threaded_estimate(seed=1):
    return bits(mv.evppi(MEDICAL, ["x5", "x14"], eps=6, method="mlmc", seed=seed, threads=2))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_a_child_forked_after_a_threaded_run_does_not_hang():
    expected = threaded_estimate()
    with multiprocessing.get_context("fork").Pool(1) as children:
        assert children.apply_async(threaded_estimate).get(timeout=120) == expected


def test_estimates_from_several_threads_do_not_disturb_each_other():
    def estimate(seed):
        model = on_engine(ENGINES[seed % 3], lambda x, y: [0, np.array([x, 1.0 * y])[0] + seed * y])
        return threaded_estimate(seed), bits(mv.evppi(model, "x", eps=0.05, seed=seed))

    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(estimate, range(6))) == list(map(estimate, range(6)))


@pytest.mark.parametrize(("worked", "task"), [(10, 0.25), (2000, 2), (10**6, 5)])
def test_tasks_grow_with_the_run_up_to_a_limit(worked, task):
    runner = ExecutorRunner(SimpleNamespace(calls_python=False), None, None)
    runner.pace.add(seconds=worked, evaluations=1000 * worked)
    assert runner.job_size(60) == 1000 * task
