"""A short check of an installed wheel. It needs only pytest, and nothing from the checkout."""

import math
import os
import sys
from importlib.metadata import files
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import mlmcevppi as mv
from mlmcevppi._core import sampler, vector


@pytest.fixture(params=vector.available_paths())
def each_path(request):
    before = vector.current_path()
    vector.use_path(request.param)
    yield
    vector.use_path(before)


def test_the_installed_copy_is_the_one_under_test():
    assert Path(mv.__file__).resolve().is_relative_to(Path(sys.prefix).resolve())


def test_the_files_that_are_not_code_are_shipped():
    names = {file.name for file in files("mlmcevppi")}
    assert names >= {"py.typed", "sampler.pyi", "voi.R", "load.R", "rules.R", "page.css"}


def test_threading_is_what_the_build_asked_for():
    if "MLMCEVPPI_OPENMP" not in os.environ:
        pytest.skip("MLMCEVPPI_OPENMP does not say how the wheel was built")
    assert (os.environ["MLMCEVPPI_OPENMP"] != "0") == sampler.HAS_OPENMP


@pytest.mark.parametrize(
    ("learned", "truth"),
    [(["x5", "x14"], 247.912), (["x5", "x6", "x14", "x15"], 841.25), (["x7", "x16"], 536.519)],
)
def test_the_medical_model(each_path, learned, truth):
    result = mv.evppi(mv.examples.bkoc(), learned, eps=1, seed=1)
    assert result.converged
    assert result.value == pytest.approx(truth, abs=3)


def test_a_traced_model_with_fitted_marginals(each_path):
    def net_benefit(p, cost):
        return 0, 10 * np.sqrt(p) - np.exp(-cost) - 5

    model = mv.Model(net_benefit, {"p": stats.beta(3, 7), "cost": stats.gamma(2)})
    price, density = 5 + 1 / 4, stats.beta(3, 7).pdf  # the mean of exp(-cost) is 1/4

    def gain_above(least):
        return integrate.quad(lambda p: (10 * math.sqrt(p) - price) * density(p), least, 1)[0]

    truth = gain_above((price / 10) ** 2) - max(gain_above(0), 0)
    result = mv.evppi(model, "p", eps=0.002, seed=1)
    assert result.engine == "compiled"
    assert result.value == pytest.approx(truth, abs=0.006)


def test_threads_do_not_change_a_bit():
    one, three = (
        mv.sample_level(mv.examples.bkoc(), ["x5", "x14"], 4, 50_000, seed=1, threads=threads)
        for threads in (1, 3)
    )
    assert one == three


def test_a_plot_is_saved_without_a_display(tmp_path):
    convergence = mv.convergence_test(mv.examples.simple(1), "x", levels=4, samples=2000, seed=1)
    convergence.plot().savefig(tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
