"""Stored PSAs in files, read from Python and from the command line."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SIGMAS
from known_models import normal_gain

import mlmcevppi as mv
from mlmcevppi.cli import main

INPUTS = pd.DataFrame(np.random.default_rng(1).normal(size=(600, 2)).round(6), columns=["x", "y"])
COSTS = pd.DataFrame({"old": 1.0, "new": 1.5 + INPUTS.y}).round(6)
EFFECTS = pd.DataFrame({"old": 2.0, "new": 2 + INPUTS.x}).round(6)
WIDE = pd.concat([INPUTS, COSTS.add_prefix("Cost "), EFFECTS.add_prefix("QALY ")], axis=1)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    INPUTS.to_csv("inputs.csv", index=False)
    COSTS.to_csv("costs.csv", index=False)
    # SAVI takes the decisions' names from the costs, and ignores those of the effects.
    EFFECTS.set_axis(["effects1", "effects2"], axis=1).to_csv("effects.csv", sep=";", decimal=",")
    WIDE.to_csv("wide.csv", index=False)


def assert_read(psa):
    pd.testing.assert_frame_equal(psa.inputs, INPUTS)
    pd.testing.assert_frame_equal(psa.outcomes["costs"], COSTS)
    pd.testing.assert_frame_equal(psa.outcomes["effects"], EFFECTS)


def test_three_files():
    assert_read(mv.read_psa("inputs.csv", costs="costs.csv", effects=Path("effects.csv")))
    assert mv.read_psa("inputs.csv", net_benefits="costs.csv").outcomes.equals(COSTS)


def test_files_without_names():
    for name, table in (("inputs", INPUTS), ("effects", EFFECTS)):
        table.to_csv(f"{name}.csv", header=False, index=name == "effects")
    files = {"costs": "costs.csv", "effects": "effects.csv", "names": ["x", "y"]}
    with pytest.warns(UserWarning, match="effects.csv: there is no row of names"):
        assert_read(mv.read_psa("inputs.csv", **files))
    COSTS.to_csv("costs.csv", header=False, index=False)
    with pytest.warns(UserWarning, match="no row of names"):
        psa = mv.read_psa("inputs.csv", **files)
    assert list(psa.outcomes["costs"]) == ["decision 1", "decision 2"]


def test_each_file_loses_its_own_summaries():
    pd.concat([INPUTS, INPUTS.agg(["mean", "std"])]).to_csv("inputs.csv")
    pd.concat([COSTS, COSTS.agg(["sum"])]).to_csv("costs.csv", index=False)
    pd.concat([EFFECTS.agg(["mean"]), EFFECTS]).to_csv("effects.csv", index=False)
    with pytest.warns(UserWarning, match="left out as summaries") as notes:
        assert_read(mv.read_psa("inputs.csv", costs="costs.csv", effects="effects.csv"))
    assert len(notes) == 3


def test_one_wide_sheet():
    sheet = WIDE.assign(ICER="#DIV/0!")
    sheet.insert(0, "Simulation", range(1, 601))
    with pd.ExcelWriter("model.xlsx") as book:
        INPUTS.to_excel(book, sheet_name="Other")
        sheet.to_excel(book, sheet_name="PSA", index=False, startrow=2)
    named = {"costs": ["Cost old", "Cost new"], "effects": ["QALY new", "QALY old"]}
    assert_read(mv.read_psa("model.xlsx", sheet="PSA", columns=["Simulation", "x", "y"], **named))
    assert_read(mv.read_psa("wide.csv", costs="Cost*", effects="QALY*"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"costs": "costs.csv"}, "both costs= and effects="),
        ({"costs": "costs.csv", "effects": "costs.csv"}, "given twice"),
        ({"costs": "Cost*", "effects": "*new"}, "both a cost and an effect"),
        ({"costs": ["Cost old", "Cost nwe"], "effects": "QALY*"}, "Did you mean 'Cost new'"),
    ],
)
def test_outcomes_that_cannot_be_found_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        mv.read_psa("wide.csv", **options)


@pytest.mark.parametrize(
    "source",
    [
        ["inputs.csv", "--costs", "costs.csv", "--effects", "effects.csv"],
        ["wide.csv", "--costs", "Cost old,Cost new", "--effects", "QALY*", "--table", "table.csv"],
    ],
)
def test_the_command_line_gives_the_table_and_a_report(source, capsys):
    Path("table.csv").write_text("name,distribution,mean,sd\nx,normal,0,1\ny,normal,0,1\n")
    assert main(["run", "--psa", *source, "--wtp", "2", "--json", "--report", "out.html"]) == 0
    rows = json.loads(capsys.readouterr().out)
    for row, sd in zip(rows, (2, 1), strict=True):
        assert abs(row["evppi"] - normal_gain(0.5, sd)) < SIGMAS * row["rmse"]
    page = Path("out.html").read_text("utf-8")
    for words in ("600 stored runs", f"mlmcevppi run --psa {source[0]} --costs", "not fitted to"):
        assert words in page


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run", "give a MODEL"),
        ("run bkoc --psa inputs.csv --net-benefits costs.csv", "leave out bkoc"),
        ("run bkoc --costs costs.csv", "no use without --psa"),
        ("run --psa inputs.csv", "both --costs and --effects"),
        ("run --psa inputs.csv --net-benefits costs.csv --csv costs.csv", "would overwrite"),
    ],
)
def test_bad_commands(command, words, capsys):
    assert main(command.split()) == 2
    assert words in capsys.readouterr().err
