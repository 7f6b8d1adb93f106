"""`method="emulated"`: true bounds from few runs, the levels behind them, and noise."""

import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from calibration import black_box
from helpers import ENGINES, NORMAL, SIGMAS, XY, bits, on_engine, opaque
from known_models import normal_gain
from published_models import sick_sicker
from rough_models import MODELS
from scipy import stats

import mlmcevppi as mv
from mlmcevppi.emulator import cross_fit
from mlmcevppi.emulator.emulator import Emulator
from mlmcevppi.emulator.factors import Factor, Shape

QUICK = {"method": "emulated", "rarest": 0.005, "seed": 1}
RNG = np.random.default_rng()


def assert_right(result, expected):
    assert result.converged
    assert result.rmse <= result.eps
    assert abs(result.value - expected) <= SIGMAS * result.std_error + result.bias


def rough(x, y):
    """No emulator follows it, and its mean given x is x + 0.2."""
    return [0, x + 0.2 + y + np.sin(300 * x * y)]


@pytest.mark.parametrize("name", MODELS)
def test_models_that_are_hard_to_emulate(name):
    case = MODELS[name]
    eps = 4 * (case.eps or 0.003)
    assert_right(mv.evppi(case.model(), case.learned, eps=eps, **QUICK), case.value)


def test_a_black_boxs_whole_table_takes_few_calls():
    def counted(**values):
        calls.append(1)
        return medical.function(**values)

    medical, calls = mv.examples.bkoc(), []
    model = mv.Model(counted, medical.parameters, correlation=medical.correlation, vectorized=False)
    table = mv.evppi_table(model, seed=1)
    assert len(calls) == table.attrs["evaluations"] < 6000
    assert table["converged"].all()
    assert {*table.attrs["methods"].values()} == {"emulated"}
    rows = table.set_index("group").loc[["x1", "x5", "x6", "x7", "x16"]]
    assert (abs(rows["evppi"] - [0, 22.46, 611.802, 11.997, 460.542]) < SIGMAS * rows["rmse"]).all()
    assert abs(table["evpi"][0] - 1047.04) < SIGMAS * 0.005 * 1047


def test_one_set_of_runs_serves_every_threshold():
    def function(x, y):
        return mv.CostEffect(costs=[5, 5 + np.exp(y)], effects=[1, 1.5 + x])

    thresholds, model = np.array([1.0, 3, 10]), on_engine("python", function)
    table = mv.evppi_table(model, ["x"], wtp=thresholds, eps=0.1, **QUICK)
    expected = [normal_gain(w / 2 - np.exp(0.5), w) for w in thresholds]
    assert (abs(table["evppi"] - expected) < SIGMAS * table["rmse"]).all()
    assert table.attrs["best_decision"] == ["decision 1", "decision 1", "decision 2"]
    assert table.attrs["evaluations"] < 1200
    assert len(table.attrs["unexplained"]) == 3


def test_evpi_and_chance():
    def function(x, y):
        return [0, x + y + 0.3]

    assert_right(
        mv.evpi(on_engine("python", function), eps=0.01, **QUICK), normal_gain(0.3, 2**0.5)
    )
    result = mv.evppi(on_engine("python", function, chance="y"), "x", eps=0.01, **QUICK)
    assert_right(result, normal_gain(0.3, 1))
    assert abs(result.evpi - result.value) < SIGMAS * 0.01


@pytest.mark.parametrize("engine", ["compiled", "numpy"])
def test_where_the_gap_stays_open_the_levels_finish_on_the_residual(engine):
    result = mv.evppi(on_engine(engine, rough), "x", eps=0.01, **QUICK)
    assert_right(result, normal_gain(0.2, 1))
    assert "closing" in result.levels["role"].tolist()
    assert result.method == "emulated"
    assert result.unexplained == pytest.approx(0.2, abs=0.05)
    assert result.evpi > result.value + 0.1


def test_the_emulator_makes_the_levels_cheaper():
    names = {f"z{i}": stats.lognorm(1) for i in range(12)}
    model = mv.Model(
        lambda x, y, **z: [0, rough(x, y)[1] + sum(z.values()) - 12 * np.exp(0.5)], XY | names
    )
    with_it, without = (
        mv.evppi(model, "x", eps=0.01, **QUICK | {"method": m}) for m in ("emulated", "mlqmc")
    )
    assert_right(with_it, normal_gain(0.2, 1))
    assert with_it.evaluations < without.evaluations / 3


@pytest.mark.parametrize("slope", [0, -3])
def test_a_wrong_emulator_costs_evaluations_and_not_the_answer(monkeypatch, slope):
    terms = tuple((Factor(row, Shape("value", 0), (0, 1)),) for row in range(2))
    monkeypatch.setattr(cross_fit, "fit", lambda *_: Emulator(terms, np.full((2, 1), slope / 2)))
    result = mv.evppi(mv.Model(lambda x, y: [0, x + y + 0.2], XY), "x", eps=0.01, **QUICK)
    assert_right(result, normal_gain(0.2, 1))
    assert result.unexplained > 0.9


def test_a_wild_emulator_is_kept_out_of_the_levels(monkeypatch):
    wild = Emulator(((Factor(1, Shape("step", 3), (0, 1)),),), np.full((1, 1), 300.0))
    monkeypatch.setattr(cross_fit, "fit", lambda *_: wild)
    model = mv.Model(lambda x, y: [0, x + y + 0.2], XY)
    options = QUICK | {"eps": 0.01, "rarest": 1e-3}
    result, plain = (mv.evppi(model, "x", **options | {"method": m}) for m in ("emulated", "mlqmc"))
    assert_right(result, normal_gain(0.2, 1))
    assert result.evaluations < 4 * plain.evaluations


def test_a_rare_tail_that_no_run_meets_is_found_by_the_pilot():
    model = mv.Model(lambda x, y: [0, x + 0.5 - 2e4 * (y > NORMAL.isf(2e-5))], XY)
    with pytest.warns(mv.ConvergenceWarning):
        result = mv.evppi(model, "x", eps=0.01, max_evaluations=1200, **QUICK)
    assert result.ci[0] < normal_gain(0.1, 1) < result.ci[1]


@pytest.mark.parametrize(("law", "note"), [(stats.cauchy(), "no mean"), (stats.t(1.5), "infinite")])
def test_tails_without_moments_are_named(law, note):
    model = mv.Model(lambda x, y: [0, x + y], {"x": NORMAL, "y": law})
    with pytest.warns(mv.ConvergenceWarning, match=note):
        assert not mv.evppi(model, "x", eps=1, max_evaluations=1e5, **QUICK).converged


def test_part_of_a_block_of_draws_is_left_to_the_levels():
    x, y = np.random.default_rng(1).normal(size=(2, 4000))
    block = mv.Empirical({"x": x, "y": x + y}, conditional="copula")
    model = mv.Model(lambda y, z: [0, y + z], {"z": NORMAL}, joint=block)
    table = mv.evppi_table(model, ["x", ["x", "y"], "z"], eps=0.05, **QUICK)
    assert (abs(table["evppi"] - NORMAL.pdf(0) * np.array([1, 2**0.5, 1])) < SIGMAS * 0.05).all()
    assert "approximation" in table.attrs["notes"]["x"][0]
    left_to_chance = mv.Model(model.function, model.parameters, joint=block, chance=["y", "z"])
    assert abs(mv.evpi(left_to_chance, eps=0.05, **QUICK).value - NORMAL.pdf(0)) < SIGMAS * 0.05


def test_a_function_of_nothing_is_worth_nothing():
    with pytest.warns(UserWarning, match="no argument"):
        model = mv.Model(lambda: [0, 1], XY, vectorized=False)
    result = mv.evppi(model, "x", **QUICK)
    assert (result.value, result.converged, result.best_decision) == (0, True, "decision 2")


def test_a_failure_in_a_run_is_the_users_own_error():
    for engine in ENGINES:
        model = on_engine(engine, lambda x, y: [0, np.log(x + 2.7) + y])
        with pytest.raises(ValueError, match="is nan at x=-"):
            mv.evppi(model, "x", **QUICK | {"rarest": 1e-3})


def test_more_runs_than_can_be_held_are_refused_at_once():
    with pytest.raises(ValueError, match=r"room for .* method='mlqmc'"):
        mv.evppi(mv.examples.simple(), "x", method="emulated", rarest=1e-9)


@pytest.mark.parametrize(
    ("model", "groups", "method"),
    [
        (lambda: mv.examples.simple(), ["x", "y"], "mlqmc"),
        (lambda: on_engine("numpy", lambda x, y: [0, x + y]), ["x"], "mlqmc"),
        (lambda: on_engine("numpy", lambda x, y: [0, x + y]), ["x", "y"], "emulated"),
        (lambda: black_box(mv.examples.simple()), ["x"], "emulated"),
        (sick_sicker, ["c_A"], "mlqmc"),
        (sick_sicker, None, "emulated"),
    ],
)
def test_auto_chooses_by_the_engine_the_tape_and_the_groups(model, groups, method):
    options = {"wtp": 1e5, "eps": 500} if model is sick_sicker else {"eps": 0.05}
    table = mv.evppi_table(model(), groups, seed=1, **options)
    assert {*table.attrs["methods"].values()} == {method}


def noisy():
    rng = np.random.default_rng()
    return lambda x, y: [0, x + y + (rng.normal() + random.gauss() + np.random.normal()) / 20]  # noqa: NPY002


@pytest.mark.parametrize("engine", [*ENGINES, "noisy"])
def test_threads_and_workers_give_the_same_bits(pool, engine):
    model = mv.Model(noisy(), XY) if engine == "noisy" else on_engine(engine, rough)
    options = QUICK | {"eps": 0.06, "rarest": 0.02}
    alone = bits(mv.evppi(model, "x", threads=1, **options))
    assert bits(mv.evppi(model, "x", threads=3, **options)) == alone
    assert bits(mv.evppi(model, "x", executor=pool, **options)) == alone
    with ThreadPoolExecutor(3) as threads:
        assert bits(mv.evppi(model, "x", executor=threads, **options)) == alone


def test_a_run_that_is_stopped_in_each_phase_resumes_to_the_same_bits(tmp_path):
    def function(x, y):
        sizes.append(np.size(x))
        return rough(opaque(x), y)

    model, sizes, options = mv.Model(function, XY), [], QUICK | {"eps": 0.01}
    whole = mv.evppi(model, "x", **options)
    options["checkpoint"], made = tmp_path / "run", sum(sizes)
    for budget in (300, 700, 1500, whole.evaluations // 2):
        with pytest.warns(mv.ConvergenceWarning, match="max_evaluations"):
            early = mv.evppi(model, "x", max_evaluations=budget, **options)
        assert early.evaluations <= budget
        assert abs(early.value - normal_gain(0.2, 1)) < SIGMAS * early.rmse
    assert bits(mv.evppi(model, "x", **options | {"method": "auto"})) == bits(whole)
    total = sum(sizes)
    model.explain()  # the function counts its calls, so each estimate checks it anew
    assert total == 2 * made + 4 * (sum(sizes) - total)
    assert_right(mv.evppi(model, "x", **options | {"eps": 0.005}), normal_gain(0.2, 1))
    assert_right(mv.evppi(model, "x", **options | {"method": "mlqmc"}), normal_gain(0.2, 1))


def test_a_small_budget_serves_a_table_of_many_groups():
    table = mv.evppi_table(black_box(mv.examples.bkoc()), max_evaluations=2000, seed=1)
    assert table["converged"].all()
    assert table.attrs["evaluations"] <= 2000
    assert "cut short by max_evaluations" in table.attrs["notes"]["x6"][0]


def test_ctrl_c_during_the_runs_leaves_an_estimate():
    def function(x, y):
        calls.append(x)
        if len(calls) > 600:
            raise KeyboardInterrupt
        return [0, x + y]

    calls = []
    with pytest.raises(KeyboardInterrupt) as caught:
        mv.evppi(on_engine("python", function), "x", eps=1e-6, seed=1)
    partial = caught.value.partial
    assert abs(partial.value - NORMAL.pdf(0)) < SIGMAS * partial.rmse < 0.1
    assert "interrupt" in partial.notes[0]


@pytest.mark.parametrize("vectorized", [None, True])
def test_a_functions_own_noise_counts_as_chance_and_its_generator_is_left_alone(
    vectorized, tmp_path
):
    model = mv.Model(
        lambda x, y: [0, x + y + RNG.normal(0, 0.3, np.shape(x))], XY, vectorized=vectorized
    )
    options = {"eps": 0.03, "rarest": 0.01, "seed": 1, "checkpoint": tmp_path / "run"}
    result = mv.evppi(model, "x", **options)
    assert_right(result, NORMAL.pdf(0))
    assert abs(result.evpi - 2**0.5 * NORMAL.pdf(0)) < SIGMAS * result.evpi_std_error
    assert "count as chance" in " ".join(result.notes)
    assert "does not fix" not in " ".join(result.notes)
    # The checks draw freely, so a generator that was left seeded would repeat here.
    assert mv.evppi(model, "x", **options).value == result.value
    first = RNG.random()
    mv.evppi(model, "x", **options | {"checkpoint": None})
    assert RNG.random() != first


def test_noise_that_cannot_be_seeded_is_said_to_be_so(tmp_path):
    model = mv.Model(lambda x: [0, x + 1e-3 * np.random.default_rng().normal()], {"x": NORMAL})
    options = {"eps": 0.1, "rarest": 0.02, "checkpoint": tmp_path / "run"}
    result = mv.evppi(model, "x", **options)
    assert "does not fix" in " ".join(result.notes)
    assert mv.evppi(model, "x", **options).value == result.value


def test_noise_that_a_batch_shares_and_state_that_drifts_are_refused():
    shared = mv.Model(lambda x, y: [0, x + y + RNG.normal()], XY, vectorized=True)
    with pytest.raises(ValueError, match="share them"):
        mv.evppi(shared, "x")
    count = iter(range(10**6))
    with pytest.raises(ValueError, match="keeps state"):
        mv.evppi(mv.Model(lambda x, y: [0, x + y + next(count) / 300], XY), "x", **QUICK)
