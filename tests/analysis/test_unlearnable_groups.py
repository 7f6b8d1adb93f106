"""A table goes on, by regression, past a group given which the rest cannot be drawn."""

import numpy as np
import pytest
from scipy import stats

import mlmcevppi as mv

REGRESSED = "valued by a regression, whose bias has no bound: a; proxy\\."
GROUPS = ["a", "z", "proxy"]
# Learning a tells of b too, and the proxy, which the function does not take, tells of both.
TRUTH = stats.norm.pdf(0) * np.array([2, 1, np.sqrt(2)])


def linked(n, rng):
    a, b, proxy = rng.normal(size=(3, n))
    return {"a": a, "b": a + b, "proxy": a + proxy}


def model(**options):
    block = mv.Custom(["a", "b", "proxy"], linked)
    return mv.Model(lambda a, b, z: [0, a + b + z], {"z": mv.normal(0, 1)}, joint=block, **options)


def table_of(subject, **options):
    with pytest.warns(UserWarning, match=REGRESSED):
        return mv.evppi_table(subject, GROUPS, **{"eps": 0.04, "seed": 1} | options)


@pytest.mark.parametrize(
    ("options", "method", "exact"),
    [({}, "auto", "mlmc"), ({}, "nested", "nested"), ({"vectorized": False}, "auto", "emulated")],
)
def test_each_row_has_its_value_and_says_how_it_was_found(options, method, exact):
    table = table_of(model(**options), method=method)
    assert (np.abs(table["evppi"] - TRUTH) < 3 * table["rmse"]).all()
    assert table.attrs["methods"] == {"a": "regression", "z": exact, "proxy": "regression"}
    assert "cannot learn a without b, proxy" in table.attrs["notes"]["a"][0]
    assert "regression" not in str(table.attrs["notes"]["z"])


def test_a_checkpoint_resumes_both_kinds_of_row(tmp_path):
    first = table_of(model(), checkpoint=tmp_path / "run")
    with pytest.warns(UserWarning, match="as far as can be checked"):
        assert table_of(model(), checkpoint=tmp_path / "run").equals(first)


@pytest.mark.filterwarnings("ignore::mlmcevppi.ConvergenceWarning")
def test_a_budget_holds():
    table = table_of(model(), eps=1e-3, max_evaluations=3000)
    assert table.attrs["evaluations"] <= 3000
    assert ((table["ci_low"] <= TRUTH) & (table["ci_high"] >= TRUTH)).all()


def test_part_of_stored_draws_is_only_bounded_and_its_row_says_why():
    draws = mv.Empirical(linked(20_000, np.random.default_rng(1)))
    stored = mv.Model(lambda a, b, z: [0, a + b + z], {"z": mv.normal(0, 1)}, joint=draws)
    with pytest.warns(mv.ConvergenceWarning, match="a: .* between 0 and EVPI.*'copula'"):
        table = mv.evppi_table(stored, ["a", "z"], eps=0.04, rarest=1e-3, seed=1)
    assert table["converged"].tolist() == [False, True]
    assert ((table["ci_low"] <= TRUTH[:2]) & (table["ci_high"] >= TRUTH[:2])).all()
    with pytest.raises(ValueError, match="cannot learn a apart"):
        mv.evppi_table(stored, ["a", "proxy"])


def test_one_group_alone_and_a_wrong_name_are_still_refused():
    with pytest.raises(ValueError, match="cannot learn a without b"):
        mv.evppi(model(), "a")
    with pytest.raises(ValueError, match="unknown parameter 'aa'"):
        mv.evppi_table(model(), ["aa"])
