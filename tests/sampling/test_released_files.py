"""What release c580303 stored must open whole. released_models.py says how each file was made."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import XY, bits, linear
from released_models import RUNS, branching, capped, model

import mlmcevppi as mv
from mlmcevppi._seeds import root_key
from mlmcevppi.sampling.jobs import Job
from mlmcevppi.sampling.levels import Level
from mlmcevppi.sampling.problem import Problem
from mlmcevppi.sampling.sampler import Sampler

FOLDER = Path(__file__).with_name("released")
UNVERIFIED = "recorded less about the model"


def unpacked(name, folder):
    """Return the checkpoint's path, and what the release itself reported."""
    stored = json.loads((FOLDER / f"{name}.json").read_text())
    header = np.frombuffer(json.dumps(stored.pop("header")).encode(), np.uint8)
    result = stored.pop("result", None)
    np.savez(folder / "run.npz", header=header, **stored)
    return folder / "run.npz", result


def record_jobs(monkeypatch):
    """Return a list that gains the level's name and the first draw of every job that is run."""
    started, sampler = [], Job.sampler

    def recording(job, *arguments):
        started.append(job.span[:2])
        return sampler(job, *arguments)

    monkeypatch.setattr(Job, "sampler", recording)
    return started


def stored_counts(path):
    with np.load(path) as archive:
        (group,) = json.loads(archive["header"].tobytes())["groups"]
    return {name: count for name, count, _, served, *_ in group["statistics"] if not served}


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
def test_a_checkpoint_keeps_all_its_work_and_goes_on(name, engine, tmp_path, monkeypatch):
    path, released = unpacked(name, tmp_path)
    function, options, _ = RUNS[name]

    def run(**settings):
        return mv.evppi(model(function, **options), "x", **settings)

    stored, started = stored_counts(path), record_jobs(monkeypatch)
    with pytest.warns(UserWarning, match=UNVERIFIED):
        resumed = run(eps=released["eps"], checkpoint=path)
    assert all(start >= stored.get(name, 0) for name, start in started)
    assert all(stored_counts(path)[name] >= count for name, count in stored.items())
    assert (resumed.engine, resumed.seed, resumed.converged) == (engine, 1, True)
    assert abs(resumed.value - released["value"]) < 3 * released["rmse"]

    started.clear()
    assert bits(run(eps=released["eps"], checkpoint=path)) == bits(resumed)
    assert not started

    finer, fresh = run(eps=0.004, checkpoint=path), run(eps=0.004, seed=2)
    assert finer.converged
    assert abs(finer.value - fresh.value) < 3 * np.hypot(finer.rmse, fresh.rmse)


def test_the_streams_of_draws_are_the_releases(tmp_path):
    with np.load(unpacked("linear", tmp_path)[0]) as archive:
        (group,) = json.loads(archive["header"].tobytes())["groups"]
        released = archive["0.moments"]
    model = mv.Model(linear, XY)
    problem = Problem(model._law, model._engine(), (), root_key(1))
    for (name, count, *_), moments in zip(group["statistics"], released, strict=True):
        level, sampler = Level(int(name.partition("/")[0])), Sampler(problem, ["x"])
        sampler.sample({level: count})
        np.testing.assert_allclose(sampler.levels[level].records.view(float), moments, 1e-8, 1e-9)
    assert len(released) > 2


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
    assert result.rarest is result.to_dict()["rarest"] is None
    assert "may be missing" not in repr(result)
