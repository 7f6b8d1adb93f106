import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import mlmcevppi as mv


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure().subplots()


def table_of(names, thresholds=(1.0, 2.0)):
    """Each group is worth its place in the list, from 1, times the threshold."""
    rows = [(name, wtp, place * wtp) for place, name in enumerate(names, 1) for wtp in thresholds]
    table = pd.DataFrame(rows, columns=["group", "wtp", "evppi"])
    return table.assign(
        ci_low=table.evppi - 0.25, ci_high=table.evppi + 0.5, evpi=100 * table.wtp, converged=True
    )


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_ranking_has_bars_intervals_and_the_evpi_line(ax):
    table = table_of("abc")
    table.loc[table.group == "b", "converged"] = False
    assert mv.plot_evppi(table, wtp=2, ax=ax) is ax
    assert texts(ax.get_yticklabels()) == ["c", "b", "a"]
    assert ax.yaxis_inverted()
    assert [bar.get_width() for bar in ax.patches] == [6, 4, 2]
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [False, True, False]
    assert ax.collections[0].get_segments()[0][:, 0].tolist() == [5.75, 6.5]
    assert ax.lines[-1].get_xdata()[0] == 200


def test_a_table_without_thresholds_needs_no_arguments():
    ax = mv.plot_evppi(mv.evppi_table(mv.examples.simple(2), eps=0.02, seed=1))
    assert ax.patches[0].get_width() == pytest.approx(0.798, abs=0.06)
    assert ax.get_xlabel() == "EVPPI"


def test_curves_run_in_order_of_threshold(ax):
    assert mv.plot_evppi_curves(table_of("ab", (3.0, 1.0)), ax=ax) is ax
    assert texts(ax.get_legend().get_texts()) == ["EVPI", "b", "a"]
    assert [list(line.get_ydata()) for line in ax.lines] == [[100, 300], [2, 6], [1, 3]]


def test_many_groups_say_what_is_left_out():
    table = table_of([f"g{number}" for number in range(40)])
    assert mv.plot_evppi(table, wtp=1).get_ylabel() == "The 30 greatest of 40"
    assert texts(mv.plot_evppi_curves(table).get_legend().get_texts())[-2:] == ["g34", "34 others"]


def test_names_stay_text():
    names = [r"$\frac{$", "_hidden", "$5 to $6"]
    ranking, curves = mv.plot_evppi(table_of(names), wtp=1), mv.plot_evppi_curves(table_of(names))
    assert texts(ranking.get_yticklabels()) == names[::-1]
    assert texts(curves.get_legend().get_texts())[1:] == names[::-1]
    for ax in (ranking, curves):
        ax.figure.savefig(io.BytesIO(), format="png")  # the first name fails as mathematics


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: mv.plot_evppi(table_of("a")), "give wtp"),
        (lambda: mv.plot_evppi(table_of("a"), wtp=5), "no rows at wtp=5"),
        (lambda: mv.plot_evppi(table_of("a")[:0]), "no rows"),
        (lambda: mv.plot_evppi(table_of("a").drop(columns="evpi")), "lacks .* evpi"),
        (lambda: mv.plot_evppi_curves(table_of("a", [1.0])), "two or more thresholds"),
    ],
)
def test_refusals(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()
    assert not pyplot.get_fignums()


def test_convergence_has_the_papers_five_panels():
    test = mv.convergence_test(mv.examples.simple(1), "x", levels=3, samples=500, eps=0.05, seed=1)
    variance, mean, kurtosis, samples, cost = test.plot().axes
    corrections, costs = test.levels[1:], test.costs.iloc[0]
    assert variance.lines[1].get_ydata() == pytest.approx(np.log2(corrections["variance"]))
    assert mean.lines[0].get_ydata()[1:] == pytest.approx(np.log2(corrections["p_mean"]))
    assert kurtosis.lines[0].get_ydata() == pytest.approx(corrections["kurtosis"])
    assert samples.lines[0].get_ydata().tolist() == costs["samples"]
    heights = [line.get_ydata()[0] for line in cost.lines]
    assert heights == pytest.approx([0.05**2 * costs["nested_cost"], 0.05**2 * costs["cost"]])


@pytest.mark.filterwarnings("error::RuntimeWarning", "error:Data has no positive")
@pytest.mark.parametrize(("eps", "words"), [((), "Give eps"), (0.1, "Zero at every level")])
def test_convergence_copes_with_zeros_and_no_eps(eps, words):
    model = mv.Model(lambda **p: (0, p["$^$"]), {"$^$": mv.normal(0, 1)})
    figure = mv.convergence_test(model, "$^$", levels=2, samples=50, eps=eps, seed=1).plot()
    figure.savefig(io.BytesIO(), format="png")
    assert texts(figure.axes[0].texts) == ["Zero at every level"]
    assert figure.axes[4].texts[0].get_text().startswith(words)


def test_a_backend_that_cannot_start_does_not_stop_a_plot(monkeypatch):
    def fail(**_):
        raise ImportError("headless")

    monkeypatch.setattr(pyplot, "figure", fail)
    assert len(mv.plot_evppi(table_of("ab"), wtp=1).patches) == 2


def test_matplotlib_is_not_imported_until_it_is_used():
    check = "import sys, mlmcevppi.cli; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_the_fit_is_drawn_against_held_out_runs():
    def function(x, y):
        return {"$old$": 1, "_new": x + np.sin(300 * x * y) / 2}

    psa = mv.Model(function, {"x": mv.normal(0, 1), "y": mv.normal(0, 1)}).psa(3000, seed=1)
    for estimate in (mv.evppi(psa, "x"), mv.evppi_table(psa)):
        ax = mv.plot_fit(estimate)
        fitted, actual = ax.collections[0].get_offsets().T
        assert np.isin(actual.round(9), (psa.outcomes["_new"] - 1).round(9)).all()
        assert np.var(actual - fitted) == pytest.approx(1 / 8, rel=0.25)
        assert ax.get_legend().get_texts()[0].get_text() == "_new"
        assert not ax.xaxis.label.get_parse_math()
        assert "Unexplained: 1" in ax.get_title()
    with pytest.raises(ValueError, match="no emulator"):
        mv.plot_fit(mv.evpi(mv.examples.simple(), eps=0.1, seed=1))
