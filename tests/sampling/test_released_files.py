"""What release c580303 stored must open whole. released_models.py says how each file was made."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import XY, bits, linear
from released_models import RUNS, branching, capped, model

import mlmcevppi as mv
from mlmcevppi.sampling.jobs import Job

FOLDER = Path(__file__).with_name("released")
UNVERIFIED = "record of a compiled function cannot be made again"


def unpacked(name, folder):
    """Return the checkpoint's path, and what the release itself reported."""
    stored = json.loads((FOLDER / f"{name}.json").read_text())
    header = np.frombuffer(json.dumps(stored.pop("header")).encode(), np.uint8)
    result = stored.pop("result", None)
    np.savez(folder / "run.npz", header=header, **stored)
    return folder / "run.npz", result


def forbid_sampling(monkeypatch):
    monkeypatch.setattr(Job, "sampler", lambda *_: pytest.fail("the work was done again"))


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        ("capped", "compiled"),
        ("cohort", "compiled"),
        ("interpolated", "compiled"),
        ("bessel", "numpy"),
        ("branching", "compiled"),
        ("singly", "python"),
    ],
)
def test_a_checkpoint_gives_the_releases_answer_and_goes_on(name, engine, tmp_path, monkeypatch):
    path, released = unpacked(name, tmp_path)
    function, options, old_engine = RUNS[name]

    def run(**settings):
        return mv.evppi(model(function, **options), "x", **settings)

    with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        forbid_sampling(patch)
        resumed = run(eps=released["eps"], checkpoint=path)
        assert bits(run(eps=released["eps"], checkpoint=path)) == bits(resumed)
    assert [UNVERIFIED in str(w.message) for w in said] == [True] * (old_engine == "compiled")
    assert (resumed.engine, resumed.seed) == (engine, 1)
    assert (resumed.value, resumed.rmse) == pytest.approx((released["value"], released["rmse"]))

    finer, fresh = run(eps=0.004, checkpoint=path), run(eps=0.004, seed=2)
    assert finer.converged
    assert abs(finer.value - fresh.value) < 3 * np.hypot(finer.rmse, fresh.rmse)


def test_the_streams_of_draws_are_the_releases(tmp_path, monkeypatch):
    path, _ = unpacked("linear", tmp_path)
    options = {"eps": 0.1, "method": "mlmc"}
    fresh = mv.evppi(mv.Model(linear, XY), "x", seed=1, **options)
    forbid_sampling(monkeypatch)
    with pytest.warns(UserWarning, match=UNVERIFIED):
        resumed = mv.evppi(mv.Model(linear, XY), "x", checkpoint=path, **options)
    assert resumed.evaluations == fresh.evaluations
    assert resumed.value == pytest.approx(fresh.value, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        # No edit here shows in the file's 17 probes.
        (
            "capped",
            lambda x, y, z: [0, capped()(x, y, z)[1] - 50 * (z > 4)],
            "its function differs",
        ),
        ("branching", branching(4.5), "its function differs"),
        ("catches", RUNS["catches"][0], "another meaning"),
        ("updates_in_place", RUNS["updates_in_place"][0], "another meaning"),
    ],
)
def test_a_checkpoint_of_another_function_is_refused(name, function, message, tmp_path):
    path, _ = unpacked(name, tmp_path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        mv.evppi(model(function), "x", checkpoint=path)
    assert path.read_bytes() == before


def test_pickled_results_open():
    result, level = pickle.loads((FOLDER / "results.pickle.txt").read_bytes())
    assert (type(result), type(level)) == (mv.Result, mv.LevelStats)
    assert (result.parameters, result.seed, level.samples) == (("x",), 1, 10)
    assert len(result.levels) > 1
