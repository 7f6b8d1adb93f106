"""The level sampler, against the reference, the published table, and itself on other engines."""

import functools
import math
import random
import tracemalloc
from dataclasses import asdict, replace

import numpy as np
import pytest
from helpers import NORMAL, SIGMAS, XY, bits, drawn_by_sampler, linear, on_engine, opaque
from scipy import stats

import mlmcevppi as mv
from mlmcevppi import reference
from mlmcevppi._core import vector
from mlmcevppi._core.errors import EDGES
from mlmcevppi._core.sampler import HAS_OPENMP
from mlmcevppi.sampling import runners, threads
from mlmcevppi.sampling.levels import Blocks, Level
from mlmcevppi.sampling.problem import Problem
from mlmcevppi.sampling.sampler import Sampler

MOMENTS = ["mean", "variance", "kurtosis", "p_mean", "p_variance"]


def moments(level):
    return [getattr(level, name) for name in MOMENTS]


def sampler_of(model, learned, wtp=(), key=1):
    return Sampler(Problem(model._law, model._engine(), wtp, key, threads=2), learned)


@pytest.mark.parametrize("level", [0, 1, 3, 6])
def test_statistics_equal_the_references_on_the_same_draws(vector_path, level):
    def four_decisions(x, y):
        return [x * y, 0.2, x + y, np.abs(y) - 1]

    draws = drawn_by_sampler(XY, "x", level, samples=1600)
    outcomes = np.stack(np.broadcast_arrays(*four_decisions(**draws)), axis=-1)
    z, p, _ = zip(*(reference.antithetic(rows.tolist()) for rows in outcomes), strict=True)
    kurtosis = stats.kurtosis(z, fisher=False) if level else 0
    expected = [np.mean(z), np.var(z, ddof=1), kurtosis, np.mean(p), np.var(p, ddof=1)]

    found = mv.sample_level(mv.Model(four_decisions, XY), "x", level, 1600, seed=1)
    assert found.engine == "compiled"
    np.testing.assert_allclose(moments(found), expected, rtol=1e-9)


def test_the_reference_on_its_own_draws_agrees():
    draws = reference.sample_level(
        lambda rng: rng.gauss(), lambda x, rng: (0, x + rng.gauss()), 2, 20_000, random.Random(1)
    )
    found = mv.sample_level(mv.examples.simple(1), "x", 2, 10**6, seed=1)
    gap = np.mean([draw.correction for draw in draws]) - found.mean
    assert abs(gap) < SIGMAS * math.sqrt(found.variance * (1 / 20_000 + 1e-6))
    value = reference.evppi(lambda rng: rng.gauss(), lambda x, rng: (0, x + rng.gauss()), 0.01, 1)
    assert abs(value - 0.3989423) < 0.03


BUILT_IN = [(mv.examples.simple(case), ["x"]) for case in (1, 2, 3)]
BUILT_IN += [(mv.examples.bkoc(), names) for names in (["x5", "x14"], ["x4", "x7", "x18"])]


@pytest.mark.parametrize(("model", "learned"), BUILT_IN)
@pytest.mark.parametrize("engine", ["compiled", "numpy"])
def test_kernels_agree_with_their_formulas_on_the_same_streams(vector_path, model, learned, engine):
    plain = on_engine(
        engine, model.function.__wrapped__, model.parameters, correlation=model.correlation
    )
    of_kernel, of_formula = (mv.sample_level(m, learned, 5, 3001, seed=2) for m in (model, plain))
    assert (of_kernel.engine, of_formula.engine) == ("compiled", engine)
    np.testing.assert_allclose(moments(of_kernel), moments(of_formula), rtol=1e-9)


def test_vector_paths_differ_only_by_rounding(vector_path):
    def estimate():
        return mv.evppi(mv.examples.chemotherapy(), "log_or", wtp=20_000, eps=2, seed=1).value

    found = estimate()
    vector.use_path("baseline")
    assert found == pytest.approx(estimate(), rel=1e-9)


@pytest.mark.skipif("avx512" not in vector.available_paths(), reason="needs AVX-512")
@pytest.mark.parametrize("method", ["mlmc", "mlqmc"])
def test_avx2_and_avx512_give_the_same_bits(request, method):
    def on(path):
        vector.use_path(path)
        model = mv.examples.depression()
        return bits(mv.evppi(model, "p_rec", wtp=20_000, eps=20, method=method, seed=1))

    request.addfinalizer(functools.partial(vector.use_path, vector.current_path()))
    assert on("avx2") == on("avx512")


# From the authors' C++ code (Goda-Research-Group/mlmc-evppi-cpp), with 200,000 samples a level.
PUBLISHED = {
    1: (2.27e-2, 9.6),
    2: (9.71e-3, 12.0),
    4: (1.46e-3, 23.5),
    6: (1.87e-4, 42),
    8: (2.37e-5, 96),
}


@pytest.mark.parametrize("level", PUBLISHED)
def test_level_table_of_the_first_simple_case(level):
    batches = [
        mv.sample_level(mv.examples.simple(1), "x", level, 20_000, seed=s) for s in range(20)
    ]
    mean, variance, kurtosis = np.array([moments(batch)[:3] for batch in batches]).T
    exact = (math.sqrt(1 + 2 ** (1 - level)) - math.sqrt(1 + 2**-level)) / math.sqrt(2 * math.pi)
    assert abs(mean.mean() - exact) < SIGMAS * math.sqrt(variance.mean() / 400_000)
    for ours, theirs in zip((variance, kurtosis), PUBLISHED[level], strict=True):
        error = ours.std(ddof=1) * math.sqrt(1 / 20 + 1 / 10)
        assert abs(ours.mean() - theirs) < SIGMAS * error + 0.005 * theirs  # they are rounded


@pytest.mark.parametrize("method", ["auto", "mlmc", "nested", "unbiased"])
def test_one_seed_gives_the_same_bits_on_any_number_of_threads(method):
    model = mv.examples.bkoc()
    results = [
        bits(
            mv.evppi(
                model,
                ["x7", "x16"],
                eps=0.3 if method == "auto" else 12,
                method=method,
                seed=5,
                threads=n,
            )
        )
        for n in (1, 2, 7)
    ]
    assert results[0] == results[1] == results[2]
    assert results[0] != bits(mv.evppi(model, ["x7", "x16"], eps=12, method=method, seed=6))


@pytest.mark.parametrize("use_openmp", [False, True])
def test_python_threads_give_the_same_bits_as_openmp(monkeypatch, use_openmp):
    def sample():
        return asdict(mv.sample_level(mv.examples.bkoc(), "x5", 3, 200_000, seed=1, threads=3))

    expected, calls = sample(), []

    def run_on_threads(*arguments):
        calls.append(arguments)
        return threads.run_on_threads(*arguments, use_openmp and HAS_OPENMP)

    monkeypatch.setattr(runners, "run_on_threads", run_on_threads)
    monkeypatch.setattr(runners, "run_short_job", run_on_threads)
    assert sample() == expected
    assert calls


def test_memory_does_not_grow_with_samples_or_level():
    def peak(level, samples):
        tracemalloc.start()  # the core takes all its memory from NumPy, so this sees it
        mv.sample_level(model, "x", level, samples, seed=1, threads=2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    model = mv.examples.simple(1)
    peak(1, 16)
    # A job's statistics are capped at 8 MB; the draws of either run would take 1,000 MB.
    assert max(peak(1, 2**25), peak(21, 32)) < 20e6


@pytest.mark.parametrize("inner", [1, 3, 64, 1000, 2**15])
@pytest.mark.parametrize("slow", [False, True])
def test_blocks_tile_the_draws_and_end_at_powers_of_two(inner, slow):
    blocks = Blocks.of(Level(inner), slow)
    bounds = blocks.bounds(0, 2**16, 10**6).tolist()
    assert {2**k for k in range(17) if 2**k >= blocks.first} <= set(bounds)
    assert all(blocks.round_up(b) == b == blocks.round_down(b) for b in bounds)
    assert [blocks.round_up(b + 1) for b in bounds[:-1]] == bounds[1:]
    assert blocks.bounds(bounds[3], 2**16, 5).tolist() == bounds[3:9]


def test_statistics_do_not_depend_on_the_steps_taken():
    level = Level(4, "two nets")
    direct, stepwise = (sampler_of(mv.examples.bkoc(), ["x5"]) for _ in range(2))
    direct.sample({level: 2**15})
    for count in (1, 300, 5000, 2**15):
        stepwise.sample({level: count})
    assert direct.levels[level].records.tobytes() == stepwise.levels[level].records.tobytes()


@pytest.mark.parametrize("points", ["random", "net", "two nets"])
def test_screening_keeps_the_means_and_saves_evaluations(points):
    sampler = sampler_of(mv.Model(lambda x, y: [0, x + y * y - 1, 2 * x - 2], XY), ["x"])
    plain = Level(256, points)
    screened = replace(plain, adaptive=True)
    sampler.sample({plain: 2**16, screened: 2**16})
    for column in ("correction", "bracket"):
        a, b = (getattr(sampler.levels[level], column) for level in (plain, screened))
        assert (
            abs(a.mean - b.mean) < SIGMAS * np.sqrt((a.variance + b.variance) / 2**16) < a.mean / 2
        )
    assert sampler.levels[screened].evaluations < 0.9 * sampler.levels[plain].evaluations


def test_nets_telescope():
    model = mv.Model(lambda x, y, z: [0, x + y * z + y * y - 1], {**XY, "z": NORMAL})
    sampler = sampler_of(model, ["x"])
    coarse, fine = Level(8, "net"), Level(16, "net")
    sampler.sample({coarse: 2**17, fine: 2**17})
    before, after = sampler.levels[coarse], sampler.levels[fine]
    gaps = (before.regret.replicate_means - after.regret.replicate_means)[0, 0]
    gaps -= after.correction.replicate_means[0]
    assert (
        abs(gaps.mean()) < 5 * stats.sem(gaps) < after.correction.mean / 10
    )  # 15 degrees of freedom


@pytest.mark.parametrize("points", ["random", "two nets"])
def test_the_bracket_holds_the_truth(points):
    sampler = sampler_of(mv.Model(lambda x, y: [0, x + y * y - 1], XY), ["x"])
    sampler.sample({Level(8, points): 2**18})
    statistics = sampler.levels[Level(8, points)]
    upper = statistics.regret.mean.min() * sampler.program.unit
    assert upper - statistics.bracket.mean * sampler.program.unit < NORMAL.pdf(0) < upper


def test_a_grid_of_thresholds_equals_each_alone():
    model, level = mv.examples.depression(), Level(8)

    def means(wtp):
        sampler = sampler_of(model, ["p_rec"], wtp)
        sampler.sample({level: 4096})
        found = sampler.levels[level]
        columns = [found.correction.mean, found.difference.mean, found.regret.mean.min(axis=1)]
        return np.array(columns) * sampler.program.unit

    grid = [500.0, 20_000.0, 90_000.0]
    np.testing.assert_allclose(means(grid), np.hstack([means([w]) for w in grid]), rtol=1e-8)


def test_nested_takes_any_numbers_of_draws():
    result = mv.evppi(mv.Model(linear, XY), "x", method="nested", outer=100_003, inner=7, seed=1)
    assert result.levels[["outer_draws", "inner_draws"]].to_numpy().tolist() == [[100_003, 7]]
    expected = math.sqrt(1 + 1 / 7) * NORMAL.pdf(0)
    assert abs(result.value - expected) < SIGMAS * result.std_error
    assert expected - NORMAL.pdf(0) < result.bias


@pytest.mark.parametrize(("inner", "outer"), [(1, 1000), (8, 203), (64, 37)])
@pytest.mark.usefixtures("vector_path")
def test_regrets_are_counted_by_size_as_numpy_counts_them(inner, outer):
    def function(x, y):
        costs, effects = [0 * x, opaque(x) * y, np.exp(2 * y)], [x, x + y, 0 * x]
        seen.append(np.reshape([costs, effects], (2, 3, -1)))
        return mv.CostEffect(costs=costs, effects=effects)

    seen, level, wtp = [], Level(inner, end=outer), np.array([0.5, 30.0])
    sampler = sampler_of(mv.Model(function, XY), ["x"], wtp.tolist())
    seen.clear()
    sampler.sample({level: outer})
    costs, effects = np.concatenate(seen, axis=2)[:, sampler.problem.order]
    benefits = np.multiply.outer(wtp, effects) - costs
    # Draws come in rows of 16 outer draws, one row for each inner draw.
    regrets = (benefits.max(axis=1, keepdims=True) - benefits).reshape(2, 3, -1, inner, 16)
    greatest = regrets.max(axis=3).reshape(2, 3, -1)[..., :outer] / sampler.problem.unit
    expected, met = (greatest[..., None] >= EDGES).sum(axis=2), sampler.levels[level].met
    np.testing.assert_array_equal(met, expected[..., : met.shape[2]])
    assert met[..., -1].any()
    assert not expected[..., met.shape[2] :].any()
