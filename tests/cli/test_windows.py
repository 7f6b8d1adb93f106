"""The command line where Windows differs, by imitating it."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from mlmcevppi.cli import main, workers

MODEL = """\
import errno, multiprocessing, sys, warnings
import mlmcevppi as mv

log = sys.stderr
{on_loading}

def net_benefit(x, y):
    {on_call}
    return 0, x + y

model = mv.Model(net_benefit, dict(x=mv.normal(0, 1), y=mv.normal(0, 1)), vectorized={vectorized})
"""
RUN = ["run", "model.py", "--parameters", "x", "--seed", "1", "--eps", "0.2", "--csv", "out.csv"]
BUILT_IN = ["run", "bkoc", "--parameters", "x5", "--seed", "1", "--eps", "20", "--csv", "out.csv"]
# Run as a process of its own, so that what Python says as it exits is seen too.
AS_ON_WINDOWS = """\
import errno, io, sys
from mlmcevppi.cli import main

class File(io.FileIO):
    def write(self, content):
        try:
            return super().write(content)
        except BrokenPipeError:
            raise OSError(errno.EINVAL, "Invalid argument") from None

sys.stdout, sys.stderr = (
    io.TextIOWrapper(io.BufferedWriter(File(number, "w", False)), line_buffering=number == 2)
    for number in (1, 2)
)
sys.exit(main())
"""


def write_model(on_loading="", on_call="", vectorized=None):
    Path("model.py").write_text(MODEL.format(**locals()))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model()


@pytest.fixture
def closed():
    """A pipe that has lost its reader."""
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def as_on_windows(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE):
    command = [sys.executable, "-c", AS_ON_WINDOWS, *arguments]
    return subprocess.run(command, stdout=stdout, stderr=stderr, text=True, timeout=120)


def failing_stream(target, number):
    class File(io.FileIO):
        def write(self, content):
            raise OSError(number, os.strerror(number))

    return io.TextIOWrapper(File(target, "w", not isinstance(target, int)), write_through=True)


def without_notes(text):
    return [line for line in text.splitlines() if not line.startswith("mlmcevppi: note:")]


def test_closed_output_is_quiet_and_the_file_is_saved(closed):
    done = as_on_windows(RUN, stdout=closed)
    assert done.returncode == 1
    assert not without_notes(done.stderr)
    assert "evppi" in Path("out.csv").read_text()


def test_help_to_a_closed_pipe_is_quiet(closed):
    done = as_on_windows(["--help"], stdout=closed)
    assert (done.returncode, done.stderr) == (0, "")


def test_nobody_who_writes_to_closed_standard_error_ends_the_run(closed):
    write_model(
        "print('loading'); warnings.warn('old prices')",
        "if multiprocessing.parent_process(): print('called', file=log); print('called')",
        vectorized=False,
    )
    done = as_on_windows([*RUN, "--workers", "1", "--method", "mlqmc"], stderr=closed)
    assert done.returncode == 0
    assert "EVPPI" in done.stdout
    assert "evppi" in Path("out.csv").read_text()


@pytest.mark.parametrize("number", [errno.EINVAL, errno.EPIPE])
def test_both_streams_may_be_the_closed_pipe(closed, monkeypatch, number):
    write_model("warnings.warn('old prices')")
    monkeypatch.setattr(sys, "stdout", failing_stream(closed, number))
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    assert main(RUN) == 1
    assert "evppi" in Path("out.csv").read_text()


def test_an_error_that_nobody_reads_keeps_its_exit_code(closed, monkeypatch):
    monkeypatch.setattr(sys, "stderr", failing_stream(closed, errno.EINVAL))
    assert main(["run", "missing.py"]) == 2


def test_another_invalid_argument_is_reported_though_the_pipe_is_closed(
    closed, capsys, monkeypatch
):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", failing_stream(closed, errno.EINVAL))
    monkeypatch.setattr("mlmcevppi.cli.tabulating.save", refuse)
    assert main(BUILT_IN) == 1
    assert without_notes(capsys.readouterr().err) == [
        "mlmcevppi: error: [Errno 22] Invalid argument"
    ]


@pytest.mark.parametrize(("is_pipe", "number"), [(False, errno.EINVAL), (True, errno.EIO)])
def test_other_failures_of_the_output_are_reported(closed, capsys, monkeypatch, is_pipe, number):
    with failing_stream(closed if is_pipe else "printed.txt", number) as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        assert main(BUILT_IN) == 1
    assert os.strerror(number) in capsys.readouterr().err
    assert Path("out.csv").exists()


def test_windows_takes_at_most_61_workers(capsys, monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="linux"))
    workers.check_workers(62)
    workers.sys.platform = "win32"
    workers.check_workers(61)
    monkeypatch.setattr(workers, "_Pool", None)  # none may be started
    write_model(on_call="raise AssertionError")
    for count in ("62", "5000"):
        assert main([*RUN, "--workers", count]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert "at most 61 on Windows" in line
        assert "--scheduler" in line
