"""Stopping and resuming, and checkpoints that must be refused."""

import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from helpers import NORMAL, XY, bits, linear, on_engine, opaque
from scipy import stats

import mlmcevppi as mv

MEDICAL = mv.examples.bkoc()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def stopped(estimate, *arguments, **options):
    with pytest.warns(mv.ConvergenceWarning):
        return estimate(*arguments, **options)


@pytest.mark.parametrize(
    ("method", "eps"), [("auto", 0.3), ("mlmc", 8), ("nested", 10), ("unbiased", 8)]
)
def test_resuming_gives_the_bits_of_an_unbroken_run(path, method, eps):
    options = {"eps": eps, "method": method, "seed": 1}
    unbroken = mv.evppi(MEDICAL, ["x5", "x14"], **options)
    for budget in (500, unbroken.evaluations // 7, unbroken.evaluations // 2):
        stopped(
            mv.evppi, MEDICAL, ["x5", "x14"], max_evaluations=budget, checkpoint=path, **options
        )
    assert bits(mv.evppi(MEDICAL, ["x14", "x5"], checkpoint=path, **options)) == bits(unbroken)


def test_a_table_resumes(path):
    model, groups = mv.examples.depression(), ["p_rec", "q_none"]
    options = {"wtp": [1000, 20_000], "eps": 2, "seed": 1}
    stopped(mv.evppi_table, model, groups, max_evaluations=80_000, checkpoint=path, **options)
    resumed = mv.evppi_table(model, groups, checkpoint=path, **options)
    pd.testing.assert_frame_equal(
        resumed, mv.evppi_table(model, groups, **options), check_exact=True
    )


@pytest.mark.parametrize(("method", "eps"), [("auto", 5e-4), ("mlmc", 5e-3)])
def test_finished_work_is_not_done_again_even_for_a_smaller_eps(path, method, eps):
    def recording(x, y):
        advantage = opaque(x) + y
        seen.update(np.ravel(advantage).tolist())
        return [0, advantage]

    def run(**options):
        seen.clear()
        model = mv.Model(recording, XY)
        return mv.evppi(model, "x", method=method, checkpoint=path, **options), seen.copy()

    seen = set()
    first, first_draws = run(eps=eps, seed=1)
    again, checks = run(eps=eps)
    assert bits(again) == bits(first)  # the seed, too, comes from the file
    assert len(checks) == 17 + 2 + 56  # the ordinary, extreme and strained draws of the probes
    finer, finer_draws = run(eps=eps / 2)
    assert finer.rmse <= eps / 2
    assert finer_draws & first_draws == checks
    assert len(finer_draws) < finer.evaluations - 0.9 * first.evaluations


KILLED = """
import sys, mlmcevppi as mv
mv.evppi(
    mv.examples.bkoc(), ["x5", "x14"], eps=1.2, method="mlmc", seed=1, threads=1,
    checkpoint=sys.argv[1],
)
"""


def test_a_run_killed_without_warning_resumes_to_the_same_bits(path):
    with subprocess.Popen([sys.executable, "-c", KILLED, path]) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert process.returncode != 0
    options = {"eps": 1.2, "method": "mlmc", "seed": 1}
    unbroken = mv.evppi(MEDICAL, ["x5", "x14"], **options)
    with np.load(path) as archive:
        (group,) = json.loads(archive["header"].tobytes())["groups"]
    saved = sum(evaluations for _, _, evaluations, served, *_ in group["statistics"] if not served)
    assert 0 < saved < unbroken.evaluations - 10_000
    assert bits(mv.evppi(MEDICAL, ["x5", "x14"], checkpoint=path, **options)) == bits(unbroken)


def test_work_is_saved_when_the_model_fails(path):
    def function(x, y):
        sizes.append(np.size(x))
        if sum(sizes) > 30_000:
            raise MemoryError
        return [0, opaque(x) + y]

    sizes, options = [], {"eps": 0.01, "method": "mlmc", "seed": 1}
    with pytest.raises(MemoryError):
        mv.evppi(mv.Model(function, XY), "x", checkpoint=path, **options)
    sizes = [-(10**9)]
    resumed = mv.evppi(mv.Model(function, XY), "x", checkpoint=path, **options)
    assert sum(sizes[1:]) < resumed.evaluations - 15_000
    assert bits(resumed) == bits(mv.evppi(mv.Model(function, XY), "x", **options))


def assert_refused(path, message, model, learned="x", **options):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        mv.evppi(model, learned, **{"eps": 0.05, "seed": 1, "checkpoint": path, **options})
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.filterwarnings("ignore:the function has no argument for z")
@pytest.mark.parametrize("engine", ["compiled", "numpy", "python"])
def test_another_run_is_refused(path, engine):
    def with_cap(cap):
        return lambda x, y, k: [0, np.minimum(x + y, cap) + k]

    parameters = {**XY, "k": stats.bernoulli(1e-6)}
    model = on_engine(engine, with_cap(7.0), parameters)
    mv.evppi(model, "x", eps=0.05, seed=1, checkpoint=path)
    assert_refused(path, r"another seed \(1\)", model, seed=2)
    assert_refused(path, "another selection", model, "y")
    # None of these changes would show in a handful of draws.
    assert_refused(path, "another model", on_engine(engine, with_cap(8.0), parameters))
    for changed in ({"k": stats.bernoulli(2e-6)}, {"y": stats.norm(0, 1.0001)}, {"z": NORMAL}):
        assert_refused(
            path, "another model", on_engine(engine, with_cap(7.0), parameters | changed)
        )


def test_another_threshold_is_refused(path):
    model = mv.examples.depression()
    mv.evppi(model, "p_rec", wtp=100, eps=50, seed=1, checkpoint=path)
    assert_refused(path, "another willingness to pay", model, "p_rec", wtp=200)


def test_damage_is_refused_or_harmless(path):
    model = mv.Model(linear, XY)
    expected = bits(mv.evppi(model, "x", eps=0.05, seed=1, checkpoint=path))
    whole = path.read_bytes()
    for content in (b"name,mean\nx,1\n", whole[:1], whole[: len(whole) // 2], whole[:-1]):
        path.write_bytes(content)
        assert_refused(path, "damaged", model)
    outcomes = set()
    for position in np.random.default_rng(1).integers(len(whole), size=60):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 4]) + whole[position + 1 :])
        try:  # some bytes of a ZIP file, such as its dates, mean nothing
            outcomes.add(bits(mv.evppi(model, "x", eps=0.05, seed=1, checkpoint=path)) == expected)
        except ValueError as error:
            outcomes.add("damaged" in str(error) and "refused")
    assert "refused" in outcomes <= {"refused", True}


def test_a_later_format_is_refused(path):
    model = mv.Model(linear, XY)
    mv.evppi(model, "x", eps=0.05, seed=1, checkpoint=path)
    with np.load(path, allow_pickle=False) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes()) | {"version": 3, "written_by": "9.0"}
    with path.open("wb") as file:
        np.savez(file, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    assert_refused(path, "needs mlmcevppi 9.0", model)


def test_an_unwritable_path_is_reported_before_the_run(path):
    with pytest.raises(ValueError, match="cannot write"):
        mv.evppi(MEDICAL, "x5", eps=1e-9, checkpoint=path / "folder" / "file")
