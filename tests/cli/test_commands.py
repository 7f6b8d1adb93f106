import csv
import json
import math
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mlmcevppi as mv
from mlmcevppi.cli import main, values

TABLE = "name,distribution,mean,sd\nx,normal,0,1\ny,normal,0,1\n"
FUNCTION = "def net_benefit(x, y):\n    return {'wait': 0, 'act': x + y}\n"
EVPPI, EVPI = 1 / math.sqrt(2 * math.pi), 1 / math.sqrt(math.pi)
QUICK = "--eps 0.01 --seed 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("table.csv").write_text(TABLE)
    Path("model.py").write_text(FUNCTION)


@pytest.fixture
def cli(capsys):
    def run(command, *more, code=0):
        returned = main([*command.split(), *more])
        captured = capsys.readouterr()
        assert returned == code, captured.err
        return captured

    return run


@pytest.fixture
def refusal(cli):
    def run(command):
        out, err = cli(command, code=2)
        assert out == ""
        (line,) = err.splitlines()
        return line.removeprefix("mlmcevppi: error: ")

    return run


def by_group(text):
    return {row["group"]: row["evppi"] for row in json.loads(text)}


def test_demo_prints_the_three_values_beside_the_papers(cli):
    rows = re.findall(r"^x.*?  +([\d.]+) +([\d.]+) +(\d+) ", cli("demo").out, re.MULTILINE)
    estimates, errors, published = np.array(rows, dtype=float).T
    assert estimates == pytest.approx([247.912, 841.25, 536.519], abs=0.75)
    assert errors.max() <= 0.25
    assert published.tolist() == [248, 841, 538]


def test_info(cli, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    lines = cli("info").out.splitlines()
    assert lines[0] == f"mlmcevppi {mv.__version__}"
    assert "baseline" in lines[1]
    assert lines[2] in ("threading: OpenMP", "threading: Python threads")
    assert lines[3] == "threads: 3"


@pytest.mark.parametrize("command", ["run", "evsi", "convergence"])
def test_the_manual_has_every_option(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    manual = (Path(__file__).parents[2] / "docs/command-line.md").read_text(encoding="utf-8")
    options = set(re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.MULTILINE))
    assert len(options) > 10
    assert options <= set(re.findall(r"--[a-z-]+", manual))


def test_json_is_strict_and_has_the_librarys_bits(cli):
    rows = json.loads(cli(f"run simple1 --json {QUICK}").out, parse_constant=pytest.fail)
    table = mv.evppi_table(mv.examples.simple(1), eps=0.01, seed=1)
    assert rows == [row | {"wtp": None} for row in table.to_dict("records")]


def test_text_ranks_the_groups_and_gives_the_seed(cli):
    out = cli(f"run model.py --table table.csv --parameters x --parameters x,y {QUICK}").out
    rows = re.findall(r"^(x|x, y)  +([\d.]+)", out, re.MULTILINE)
    assert [name for name, _ in rows] == ["x, y", "x"]
    assert [float(value) for _, value in rows] == pytest.approx([EVPI, EVPPI], abs=0.03)
    assert out.endswith("seed 1\n")


def test_the_tables_groups_are_the_default(cli):
    Path("table.csv").write_text("name,distribution,mean,sd,group\nx,normal,0,1,a\ny,normal,0,1,\n")
    out, err = cli(f"run model.py --table table.csv --json {QUICK}")
    assert by_group(out) == pytest.approx({"a": EVPPI}, abs=0.03)
    assert "without an EVPPI: y" in err


def test_thresholds_and_population(cli):
    command = "run depression --parameters q_rec --json --eps 20 --seed 1"
    people = "--incidence 100 --horizon 2 --discount 0.25"
    out = cli(f"{command} --wtp 15000 0:20000:10000 {people}").out
    table = pd.DataFrame(json.loads(out))
    assert table.wtp.tolist() == [0, 10_000, 15_000, 20_000]
    assert table.evpi.iloc[-1] == pytest.approx(575, abs=60)
    assert table.population_evpi.tolist() == pytest.approx((180 * table.evpi).tolist())


def test_lists_as_typed():
    assert values.names("theta[1,2], mu,f(a,b)") == ["theta[1,2]", "mu", "f(a,b)"]
    assert values.thresholds("0:0.35:0.1").values == [0, 0.1, 0.2, 0.3]
    assert values.thresholds("20000,30000").values == [20_000, 30_000]


def test_options_of_the_readers(cli, refusal):
    text = "name;distribution;mean;sd\nx;normal;0;1.000\nж;normal;0;1.000\n"
    Path("table.csv").write_text(text, encoding="cp1251")
    Path("pairs.csv").write_text("x;ж;1\n", encoding="cp1251")
    Path("model.py").write_text(FUNCTION.replace("y", "ж"), encoding="utf-8")
    command = "run model.py --table table.csv --encoding cp1251 --parameters x --json --seed 1"
    assert 'give --decimal "." or --decimal ","' in cli(command, code=2).err
    out = cli(f"{command} --decimal , --correlation pairs.csv --eps 10").out
    assert by_group(out) == pytest.approx({"x": 2000 * EVPPI}, abs=30)


def test_draws_are_learned_whole_unless_the_copula_is_asked_for(cli, refusal):
    draws = np.random.default_rng(1).normal(size=(8000, 2))
    for chain, part in enumerate(np.split(draws, 2)):
        pd.DataFrame(part, columns=["t[1,1]", "t[1,2]"]).to_csv(f"{chain}.csv", index=False)
    Path("model.py").write_text("def net_benefit(**t):\n    return 0, sum(t.values())\n")
    command = f"run model.py --draws 0.csv 1.csv --json {QUICK}"
    assert by_group(cli(command).out) == pytest.approx({"t[1,1], t[1,2]": EVPI}, abs=0.04)
    assert "--conditional copula" in refusal(f"{command} --parameters t[1,2]")
    out, err = cli(f"{command} --parameters t[1,2] --conditional copula", code=3)
    assert "the copula's fit alone has an error of 0.011" in err
    assert by_group(out) == pytest.approx({"t[1,2]": EVPPI}, abs=0.04)
    assert "approximation" in err


def test_wildcards_in_draws_are_expanded_without_a_shell(cli):
    Path("runs [1]").mkdir()
    for chain, part in enumerate(np.random.default_rng(1).normal(size=(2, 500, 2))):
        np.savetxt(f"runs [1]/chain{chain}.csv", part, delimiter=",")
    command = f"run model.py --names x,y --json {QUICK} --draws"
    listed = cli(command, "runs [1]/chain0.csv", "runs [1]/chain1.csv").out
    assert cli(command, "runs [1]/chain?.*").out == listed != cli(command, "runs [1]/*0.csv").out


def test_a_table_shows_how_each_row_is_read_or_every_fault(cli):
    Path("table.csv").write_text("name,law,guess,lo,hi\nx,normal,0,-1,1\ny,uniform,1,0,2\n")
    command = "table table.csv --table-columns value=guess --ci-level 0.9"
    assert re.search(r"2 +x +normal +0 +0.60796 .* guess, lo, hi", cli(command).out)
    assert [row["mean"] for row in json.loads(cli(f"{command} --json").out)] == [0, 1]
    Path("table.csv").write_text("name,distribution,a,b\nx,gamma,4,2\ny,bta,1,2\n")
    head, first, second = cli("table table.csv", code=2).err.splitlines()
    assert head.endswith("has 2 faults:")
    assert "Did you mean 'beta'?" in second
    Path("table.csv").write_text("name,distribution,a,b\nx,gamma,4,2\n")
    advice = shlex.split(first.partition("as in ")[2])
    assert json.loads(cli("table table.csv --json", *advice).out)[0]["mean"] == 8


def test_a_models_printing_stays_out_of_the_results(cli):
    Path("model.py").write_text(f"print('hello')\n{FUNCTION}")
    out, err = cli(f"run model.py --table table.csv --json {QUICK}")
    assert list(by_group(out)) == ["x", "y"]
    assert err.startswith("hello\n")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: command"),
        ("run bkok", "Did you mean 'bkoc'?"),
        ("run absent.py", "absent.py: No such file"),
        ("run table.csv", "a table goes after --table"),
        ("run model.py", "parameters with --table"),
        ("run model.py --table absent.csv", "absent.csv: No such file"),
        ("run bkoc --table table.csv", "has its own parameters"),
        ("run bkoc --sheet a", "--sheet has no use without --table"),
        ("run bkoc --parameters x55", "Did you mean 'x5'?"),
        ("run bkoc --parameters x5,", "empty name"),
        ("run bkoc --eps 0", "eps must be positive"),
        ("run bkoc --workers 0", "--workers must be at least 1"),
        ("run bkoc --workers 2 --scheduler a", "not allowed with"),
        ("run bkoc --max-evaluations 1e1", "--max-evaluations must be at least"),
        ("run bkoc --incidence 5", "both --incidence and --horizon"),
        ("run bkoc --incidence 5 --horizon 5 --discount 3.5", "such as 0.035"),
        ("run depression", "as in --wtp 20000"),
        ("run depression --wtp 20,000", "could be part of a number"),
        ("run depression --wtp 5:0:1", "must rise"),
        ("run depression --wtp 0:1e12:1", "take a longer step"),
        ("run depression --wtp nan", "out of range"),
        ("run bkoc --csv a --report ./a", "give each its own file"),
        ("run bkoc --csv out.XLSX", "give --xlsx out.xlsx"),
        ("run bkoc --xlsx out.csv", "must end in .xlsx"),
        ("run bkoc --currency GBP", "no use without --report or --xlsx"),
        ("run bkoc --n 5", "--n has no use without --study"),
        ("run model.py --draws none*.csv", "no file matches none*.csv"),
        ("table table.csv --table-columns mean", "write KEY=HEADING"),
        ("table table.csv --table-columns men=x", "'men', in --table-columns, is not"),
        ("convergence bkoc --parameters x5 --parameters x6", "one group"),
        ("convergence bkoc --parameters x5 --plot a.doc", ".png, .pdf or .svg"),
    ],
)
def test_bad_input_gets_one_line(refusal, command, message):
    assert message in refusal(command)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ndef broken(:\n", "model.py, line 2: SyntaxError"),
        ("import no_such_module\n", "model.py, line 1: ModuleNotFoundError"),
        ("def net_benefit(x, y):\n    return {}['k']\n", "model.py, line 2: KeyError: 'k'"),
        ("import mlmcevppi\nmlmcevppi.normal(0, -1)\n", "model.py, line 2: ValueError"),
        ("import helper\nhelper.fail()\n", "helper.py, line 2: OSError: two lines"),
        ("raise SystemExit(0)\n", "model.py called exit(0)"),
    ],
)
def test_an_error_in_the_users_code_gives_its_place(refusal, source, message):
    Path("helper.py").write_text("def fail():\n    raise OSError('two\\nlines')\n")
    Path("model.py").write_text(source)
    assert refusal("run model.py --table table.csv").startswith(message)
    assert "helper" not in sys.modules


def test_a_missed_target_has_its_own_code_and_still_gives_results(cli):
    command = "run simple1 --parameters x --eps 1e-6 --max-evaluations 2e4 --seed 1 --csv out.csv"
    out, err = cli(command, code=3)
    assert "NOT converged" in out
    assert err.count("Stopped by --max-evaluations") == 1
    assert pd.read_csv("out.csv").converged.tolist() == [False]


def test_a_checkpoint_resumes_to_the_same_bits(cli):
    command = "run simple1 --parameters x --eps 0.003 --method mlmc --json"
    cli(f"{command} --seed 4 --checkpoint saved --max-evaluations 1e5", code=3)
    assert cli(f"{command} --checkpoint saved").out == cli(f"{command} --seed 4").out


def test_an_unwritable_path_is_reported_before_the_model_runs(refusal):
    Path("model.py").write_text("raise RuntimeError\n")
    assert refusal("run model.py --report absent/out.html").startswith("cannot write")


@pytest.mark.parametrize("target", ["model.py", "table.csv", "data.txt", "link.csv"])
@pytest.mark.parametrize("option", ["--csv", "--report", "--checkpoint"])
def test_an_output_never_overwrites_an_input(refusal, option, target):
    Path("data.txt").write_text("1")
    Path("link.csv").hardlink_to("table.csv")
    Path("model.py").write_text(f"import numpy\nnumpy.loadtxt('data.txt')\n{FUNCTION}")
    before = Path(target).read_bytes()
    assert "would overwrite the input" in refusal(
        f"run model.py --table table.csv {option} {target}"
    )
    assert Path(target).read_bytes() == before


def test_names_stay_text_in_csv(cli):
    names = ["=1+1", " @a", "-x", "1/2", 'é, "b"', "30 days"]
    Path("model.py").write_text(
        "import mlmcevppi as mv\n"
        f"parameters = dict.fromkeys({names!a}, mv.normal(0, 1))\n"
        "model = mv.Model(lambda **p: (0, sum(p.values())), parameters)\n"
    )
    Path("out.csv").write_text("an earlier result")
    cli("run model.py --eps 0.1 --seed 1 --csv out.csv")
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        saved = [row["group"] for row in csv.DictReader(file)]
    assert saved == ["'=1+1", "' @a", "'-x", "'1/2", *names[4:]]


def test_convergence_prints_the_rates_and_saves_a_plot(cli):
    options = "--levels 5 --samples 4000 --eps 0.05 0.02 --seed 1 --plot out.PNG"
    out = cli(f"convergence model.py --table table.csv --parameters x {options}").out
    rates = re.search(r"alpha (\S+), beta (\S+), gamma (\S+)", out).groups()
    assert list(map(float, rates)) == pytest.approx([0.9, 1.4, 1], abs=0.2)
    assert Path("out.PNG").read_bytes().startswith(b"\x89PNG")
