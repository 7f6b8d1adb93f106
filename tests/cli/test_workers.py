import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from mlmcevppi.cli import main
from mlmcevppi.cli.workers import executor_for

MODEL = """\
import mlmcevppi as mv
import payoffs

def net_benefit(x, y):
    return 0, payoffs.gain(x, y)

model = mv.Model(net_benefit, {"x": mv.normal(0, 1), "y": mv.normal(0, 1)}, vectorized=False)
"""
RUN = ["run", "study/model.py", "--parameters", "x", "--seed", "1", "--json"]


def write_payoffs(statement="pass"):
    Path("study/payoffs.py").write_text(
        "import multiprocessing, os, pathlib, time\n"
        "calls = []\n"
        "def gain(x, y):\n"
        f"    {statement}\n"
        "    return x + y\n"
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    Path("study/model.py").write_text(MODEL)
    write_payoffs()


def output(capsys, *options):
    assert main([*RUN, "--eps", "0.05", *options]) == 0
    return capsys.readouterr().out


def test_a_process_pool_gives_the_same_bits(capsys):
    assert output(capsys, "--workers", "2") == output(capsys)


def test_a_dask_worker_needs_none_of_the_models_files(capsys):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **settings) as cluster:
        assert output(capsys, "--scheduler", cluster.scheduler_address) == output(capsys)


def test_a_scheduler_needs_the_extra(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main([*RUN, "--scheduler", "unused"]) == 2
    assert "`dask` extra" in capsys.readouterr().err


def test_an_error_on_a_worker_gives_its_place(capsys):
    write_payoffs("assert not multiprocessing.parent_process(), 'on a worker'")
    assert main([*RUN, "--workers", "1"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"{Path('study/payoffs.py')}, line 4: AssertionError: on a worker" in line


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("options", [[], ["--workers", "1"]])
def test_ctrl_c_prints_what_there_is_without_waiting_for_the_model(options):
    stall = "pathlib.Path('stalled').touch(), time.sleep(1000)"
    write_payoffs(f"calls.append(0); len(calls) == 50_000 and ({stall})")
    command = [sys.executable, "-m", "mlmcevppi", *RUN, "--eps", "1e-5", "--csv", "out.csv"]
    with subprocess.Popen(
        [*command, *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # background jobs ignore it
    ) as process:
        try:
            while process.poll() is None and not Path("stalled").exists():
                time.sleep(0.02)
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    (row,) = json.loads(out)
    assert row["evppi"] == pytest.approx(0.3989, abs=4 * row["rmse"])
    assert not row["converged"]
    (line,) = err.splitlines()
    assert "interrupted" in line
    assert not Path("out.csv").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="duplicates a POSIX pipe")
def test_a_pool_stops_even_if_a_task_is_stuck_in_its_pipe():
    def use_and_leave():
        with executor_for(1, None) as pool:
            # As a worker that Ctrl-C caught while starting may, keep the pipe open unread.
            strays.append(os.dup(pool._call_queue._reader.fileno()))
            pool.submit(time.sleep, 600)
            stuck = pool.submit(len, bytes(10**6))
            while not stuck.running():
                time.sleep(0.01)

    strays, user = [], threading.Thread(target=use_and_leave, daemon=True)
    user.start()
    user.join(30)
    has_hung = user.is_alive()
    os.close(strays[0])
    assert not has_hung
