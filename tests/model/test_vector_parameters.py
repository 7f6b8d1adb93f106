"""Arrays of parameters, and of constants."""

import numpy as np
import pandas as pd
import pytest
from helpers import ENGINES, NORMAL, on_engine
from scipy import stats

import mlmcevppi as mv

EPS = 0.01
U = {"u": [stats.norm(0, 3), stats.norm(0, 4), 7], "y": NORMAL}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("learned", "sd"), [("u", 5), ("u[1]", 4), (["u[0]", "u"], 5)])
def test_an_array_is_learned_whole_or_by_entry(engine, learned, sd):
    model = on_engine(engine, lambda u, y: [u[2], u.sum(axis=0) + y], U)
    result = mv.evppi(model, learned, eps=EPS, seed=1)
    assert (result.engine, model.names) == (engine, ("u[0]", "u[1]", "u[2]", "y"))
    assert abs(result.value - sd * NORMAL.pdf(0)) < 3 * EPS


def test_an_array_written_for_one_draw_compiles():
    def function(u, y, weights):
        weights[0] *= 2  # which must not reach the next call
        return [0, u @ weights + u.sum() + y]

    model = mv.Model(function, {**U, "weights": np.array([1.0, 0, 2])})
    assert "Engine: compiled" in model.explain()
    assert list(model.sample(2, seed=1)) == ["u[0]", "u[1]", "u[2]", "y"]
    assert model.evaluate({"u": [[1, 2, 7], [0, 0, 7]], "y": 1}).iloc[:, 1].tolist() == [27, 22]
    table = mv.evppi_table(model, seed=1)
    assert table.group.tolist() == ["u[0]", "u[1]", "y"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_blocks_entries_come_in_the_order_of_their_indices(engine):
    draws = pd.DataFrame({"d[10]": [3.0, 3], "d[2]": [2.0, 2], "d[1]": [1.0, 1]})
    model = on_engine(engine, lambda d: [d[0], d[1], d[2]], {}, joint=[mv.Empirical(draws)])
    assert model.evaluate(draws).iloc[0].tolist() == [1, 2, 3]
    assert mv.evppi(model, "d", seed=1).parameters == tuple(draws)


def test_a_matrix_of_parameters():
    model = mv.Model(lambda **p: p["m"][1] - p["m"][0], {"m": [[NORMAL, 1], [2, NORMAL]]})
    assert model.names == ("m[0,0]", "m[0,1]", "m[1,0]", "m[1,1]")
    assert model.evaluate({"m[0,0]": 5, "m[1,1]": 9}).iloc[0].tolist() == [-3, 8]


def test_entries_may_be_correlated():
    model = mv.Model(lambda u: [0, u[1]], {"u": [NORMAL] * 2}, correlation=[("u[0]", "u[1]", 0.5)])
    assert abs(mv.evppi(model, "u[0]", eps=EPS, seed=1).value - 0.5 * NORMAL.pdf(0)) < 3 * EPS


def test_a_checkpoint_tells_constant_arrays_apart(tmp_path):
    def run(last):
        model = mv.Model(lambda y, w: [0, y + w[0]], {"y": NORMAL, "w": [0, last]})
        mv.evppi(model, "y", eps=0.1, seed=1, checkpoint=tmp_path / "run")

    run(1)
    with pytest.raises(ValueError, match="constants differ"):
        run(2)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"u": []}, "must not be empty"),
        ({"u": [[NORMAL], [NORMAL, NORMAL]]}, "unequal length"),
        ({"u": [1, np.nan]}, "must be finite"),
        ({"u": [NORMAL, "text"]}, r"'u\[1\]' must be a number or a SciPy distribution"),
        ({"u": [NORMAL], "u[0]": NORMAL}, r"'u\[0\]' is repeated"),
        ({"u[1,1]": NORMAL, "u[2,2]": NORMAL}, "do not fill one"),
    ],
)
def test_bad_arrays(parameters, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mv.Model(lambda u: [0, u.sum()], parameters)
