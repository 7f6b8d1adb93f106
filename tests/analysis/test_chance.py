"""Parameters that no study could reveal."""

import numpy as np
import pytest
from helpers import ENGINES, NORMAL, bits, on_engine

import mlmcevppi as mv

INPUTS = dict.fromkeys(["x", "y", "luck"], NORMAL)
EVPPI, EVPI = 3 * NORMAL.pdf(0), 5 * NORMAL.pdf(0)


def function(x, y, luck):
    return [0, 3 * x + 4 * y + 12 * luck]


MODEL = mv.Model(function, INPUTS, chance="luck")


@pytest.mark.parametrize("method", ["auto", "mlmc", "nested", "unbiased"])
def test_evpi_averages_over_chance(method):
    result = mv.evpi(MODEL, eps=0.04, method=method, seed=1)
    assert abs(result.value - EVPI) < 3 * 0.04
    assert (result.evpi, result.parameters) == (result.value, ())


@pytest.mark.parametrize("engine", ENGINES)
def test_a_results_evpi_does_too(engine):
    result = mv.evppi(on_engine(engine, function, INPUTS, chance=["luck"]), "x", eps=0.04, seed=1)
    assert abs(result.value - EVPPI) < 3 * 0.04
    assert abs(result.evpi - EVPI) < 3 * result.evpi_std_error < 3 * 0.04
    assert result.difference == result.evpi - result.value


def test_the_default_table_leaves_chance_out_and_aims_at_the_true_evpi():
    table = mv.evppi_table(MODEL, seed=1)
    assert table.group.tolist() == ["x", "y"]
    assert (table.rmse < 0.006 * EVPI).all()
    assert (abs(table.evppi - [EVPPI, 4 * NORMAL.pdf(0)]) < 3 * table.rmse).all()
    assert (abs(table.evpi - EVPI) < 3 * 0.005 * EVPI).all()


def test_what_is_learned_may_tell_of_chance():
    model = mv.Model(
        lambda x, luck: [0, luck],
        {"x": NORMAL, "luck": NORMAL},
        correlation=[("x", "luck", 0.6)],
        chance="luck",
    )
    assert abs(mv.evpi(model, eps=0.003, seed=1).value - 0.6 * NORMAL.pdf(0)) < 3 * 0.003


def test_budgets_and_checkpoints_cover_the_run_for_evpi(tmp_path):
    options = {"eps": 0.01, "seed": 1, "checkpoint": tmp_path / "run"}
    with pytest.warns(mv.ConvergenceWarning):
        assert mv.evppi(MODEL, "x", max_evaluations=3000, **options).evaluations <= 3000
    assert bits(mv.evppi(MODEL, "x", **options)) == bits(mv.evppi(MODEL, "x", eps=0.01, seed=1))
    with pytest.raises(ValueError, match="another model"):
        mv.evppi(mv.Model(function, INPUTS, chance="y"), "x", **options)


def test_chance_cannot_be_learned():
    model = mv.Model(lambda x, u: [0, x + u[0]], {"x": NORMAL, "u": [NORMAL] * 2}, chance="u")
    assert model.chance == ("u[0]", "u[1]")
    with pytest.raises(ValueError, match=r"cannot learn 'u\[1\]'.*chance"):
        mv.evppi(model, ["x", "u[1]"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": INPUTS, "chance": "lukc"}, "Did you mean 'luck'"),
        ({"parameters": INPUTS, "chance": list(INPUTS)}, "none to learn"),
        ({"parameters": INPUTS | {"luck": 0}, "chance": "luck"}, "is a constant"),
        (
            {"joint": [mv.Empirical(dict.fromkeys(INPUTS, np.arange(3)))], "chance": "luck"},
            "EVPI learns all but the parameters in chance, and cannot learn x, y",
        ),
    ],
)
def test_bad_chance(options, message):
    with pytest.raises(ValueError, match=message):
        mv.Model(function, **options)
