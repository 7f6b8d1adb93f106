"""A full disk, or a file that another program holds open, costs no work."""

import errno
import re
import tempfile
import time
from pathlib import Path

import pytest
from helpers import XY, bits, linear

import mlmcevppi as mv
from mlmcevppi import _files
from mlmcevppi.cli import main
from mlmcevppi.sampling import checkpoint

MODEL, OPTIONS = mv.Model(linear, XY), {"eps": 1e-3, "seed": 1}
FAULTS = {
    "held open": (Path, "replace", PermissionError(errno.EACCES, "Access is denied")),
    "disk full": (_files.os, "fsync", OSError(errno.ENOSPC, "No space left on device")),
}


@pytest.fixture(autouse=True)
def quick_and_apart(monkeypatch, tmp_path):
    monkeypatch.setattr(time, "sleep", lambda _: None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "spare"))
    for name in ("spare", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")


def fail(monkeypatch, fault, when):
    """Make a step of saving fail whenever `when(attempt, *its arguments)` is true."""
    owner, name, error = FAULTS[fault]
    real, attempts = getattr(owner, name), iter(range(10**9))

    def step(*arguments):
        if when(next(attempts), *arguments):
            raise error
        return real(*arguments)

    monkeypatch.setattr(owner, name, step)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried_in_silence(monkeypatch, fault):
    fail(monkeypatch, fault, lambda attempt, *_: attempt < 2)
    first = mv.evppi(MODEL, "x", checkpoint="run", **OPTIONS)
    assert bits(mv.evppi(MODEL, "x", eps=1e-3, checkpoint="run")) == bits(first)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_leaves_the_result_the_old_file_and_a_copy(monkeypatch, fault):
    mv.evppi(MODEL, "x", eps=0.1, seed=1, checkpoint="run")
    before = Path("run").read_bytes()
    with (
        monkeypatch.context() as patch,
        pytest.warns(UserWarning, match="write run") as said,
    ):
        patch.setattr(checkpoint, "_FIRST_SECONDS", 0)
        fail(patch, fault, lambda *_: True)
        result = mv.evppi(MODEL, "x", checkpoint="run", **OPTIONS)
    during, at_the_end = (str(warning.message) for warning in said)
    assert during.endswith(f"{FAULTS[fault][2].strerror}. The run goes on, and will try again.")
    assert result.converged
    assert (list(Path().iterdir()), Path("run").read_bytes()) == ([Path("run")], before)
    copy = at_the_end.partition("What it should hold is in ")[2]
    resumed = mv.evppi(MODEL, "x", eps=1e-3, max_seconds=1e-9, checkpoint=copy)
    assert bits(resumed) == bits(result)


def test_saving_goes_on_once_the_fault_has_passed(monkeypatch):
    monkeypatch.setattr(checkpoint, "_FIRST_SECONDS", 0)
    fail(monkeypatch, "disk full", lambda attempt, *_: attempt < 5)
    with pytest.warns(UserWarning, match="The run goes on") as said:
        first = mv.evppi(MODEL, "x", checkpoint="run", **OPTIONS)
    assert len(said) == 1
    assert bits(mv.evppi(MODEL, "x", eps=1e-3, max_seconds=1e-9, checkpoint="run")) == bits(first)


def test_a_file_that_cannot_be_read_is_not_called_damaged(monkeypatch):
    def refuse(_):
        raise FAULTS["held open"][2]

    mv.evppi(MODEL, "x", checkpoint="run", **OPTIONS)
    monkeypatch.setattr(Path, "read_bytes", refuse)
    with pytest.raises(ValueError, match=r"cannot be read \(Access is denied\)"):
        mv.evppi(MODEL, "x", checkpoint="run", **OPTIONS)


@pytest.mark.parametrize("held", [["out.csv"], ["out.html"], ["run"], ["out.csv", "out.html"]])
def test_the_command_line_writes_each_output_whatever_became_of_another(monkeypatch, capsys, held):
    fail(monkeypatch, "held open", lambda _, scratch, target: target.name in held)
    command = "run simple1 --parameters x --seed 1 --csv out.csv --report out.html --checkpoint run"
    assert main(command.split()) == (0 if held == ["run"] else 1)
    out, err = capsys.readouterr()
    assert "EVPI: 0.56" in out
    assert {path.name for path in Path().iterdir()} == {"out.csv", "out.html", "run"} - {*held}
    for name in held:
        (copy,) = re.findall(rf"cannot write {name}: Access is denied. .* is in (.*)", err)
        assert Path(copy).stat().st_size > 100
