import base64
import hashlib
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import mlmcevppi as mv
from mlmcevppi.cli import main, repeating
from mlmcevppi.report import parameter_summaries, workbook
from mlmcevppi.report.units import Units

EXAMPLES = Path(__file__).parents[2] / "examples"


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.links, self.texts, self.rows = set(), [], [], []
        self.feed(Path("report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, text):
        self.texts.append(text)
        if self.rows:
            self.rows[-1].append(text)

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]

    def plotted_texts(self):
        images = (base64.b64decode(link.partition(",")[2]) for link in self.links)
        return [list(ElementTree.fromstring(image).itertext()) for image in images]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_table_and_a_function_become_a_report_that_can_be_repeated(monkeypatch, tmp_path):
    files = [str(EXAMPLES / "wound_care.py"), "--table", str(EXAMPLES / "wound_care.csv")]
    options = "--wtp 20000 0:30000:15000 --incidence 1e4 --horizon 10 --eps 2 --seed 7"
    assert main(["run", *files, *options.split(), "--report", "report.html", "--csv", "a.csv"]) == 0
    page, table = Page(), pd.read_csv("a.csv")
    lead = table[table.wtp == 20_000].set_index("group")

    assert page.texts.count("A new dressing for leg ulcers") == 2
    assert page.after("Best decision now") == "New dressing"
    assert page.after("Most worth learning") == "Treatment effect"
    assert float(page.after("EVPI")) == pytest.approx(lead.evpi.iloc[0], abs=0.06)
    millions = float(page.after("Population EVPI").removesuffix(" million"))
    assert millions == pytest.approx(lead.evpi.iloc[0] / 10, abs=0.006)
    first = page.rows.index(["Group", "EVPPI per person", "95% interval", "Share of EVPI"]) + 1
    ranked = {row[0]: float(row[2]) for row in page.rows[first : first + 4]}
    assert ranked == pytest.approx(lead.evppi.to_dict(), abs=0.06)
    assert list(ranked.values()) == sorted(ranked.values(), reverse=True)
    assert ["0", "Standard dressing"] in [row[:2] for row in page.rows]
    figures = ["Lognormal", "1.553", "0.372", "0.95 to 2.4"]
    assert ["Odds ratio of healing", "odds_ratio", *figures] in page.rows
    digest = hashlib.sha256((EXAMPLES / "wound_care.csv").read_bytes()).hexdigest()
    assert page.after("wound_care.csv") == digest
    assert [link.partition(";")[0] for link in page.links] == ["data:image/svg+xml"] * 5
    assert not any(str(EXAMPLES) in text for text in page.texts)

    (command,) = (text for text in page.texts if text.startswith("mlmcevppi run"))
    monkeypatch.chdir(EXAMPLES)
    elsewhere = ["--report", str(tmp_path / "b.html"), "--csv", str(tmp_path / "b.csv")]
    assert main([*shlex.split(command)[1:], *elsewhere]) == 0
    assert (tmp_path / "b.csv").read_bytes() == (tmp_path / "a.csv").read_bytes()


def test_names_stay_text_and_a_missed_target_is_stated():
    names = ["<script>alert(1)</script>", r"$\frac{$ & co", "治療", "nul\0"]
    Path("model.py").write_text(
        '"""</title><iframe>"""\n'
        "import mlmcevppi as mv\n"
        "def f(**p):\n"
        "    return mv.CostEffect(costs={'<b>': 0, '<i>': 1}, effects=[0, sum(p.values())])\n"
        f"model = mv.Model(f, dict.fromkeys({names!a}, mv.normal(0, 1)))\n"
    )
    options = "--wtp 1:2:1 --eps 1e-6 --max-evaluations 4e4 --seed 1 --report report.html"
    assert main(["run", "model.py", *options.split()]) == 3
    page = Page()
    assert not page.tags & {"script", "iframe", "b", "i"}
    assert page.after("Best decision now") == "<b>"
    for texts in page.plotted_texts()[:3]:
        assert {"<b>", "<i>"} <= set(texts)
    for texts in (page.texts, *page.plotted_texts()[3:]):
        assert {*names[:3], "nul "} <= set(texts)
    whole = "".join(page.texts)
    assert "at a willingness to pay of 2 per unit of effect, where EVPI is greatest" in whole
    assert "These results are provisional" in whole
    assert "Stopped by max_evaluations" in whole


def test_a_decision_that_is_certain():
    Path("model.py").write_text(
        "import mlmcevppi as mv\nmodel = mv.Model(lambda x: (0, 1), {'x': mv.normal(0, 1)})\n"
    )
    options = "--incidence 1 --horizon 1 --seed 1 --report report.html"
    assert main(["run", "model.py", *options.split()]) == 0
    page = Page()
    assert float(page.after("EVPI")) == 0
    assert page.after("Most worth learning") == "None stands out"
    assert len(page.links) == 1


def test_every_kind_of_input_is_described():
    model = mv.Model(
        lambda **p: (0, 1),
        {"k": 12_500.5, "u": mv.uniform(0, 40), "n": stats.poisson(4)},
        joint=[
            mv.MultivariateNormal(["a", "b"], [0, 1], [[1, 1], [1, 4]]),
            mv.Dirichlet({"p": 1, "q": 1}),
            mv.Empirical({"e": [1, 2, 3]}),
            mv.Custom("c", lambda n, rng: {"c": [7] * n}),
        ],
    )
    rows = {name: cells for name, *cells in parameter_summaries.described(model)}
    assert rows["k"] == ["Constant", "12,500.5", "", ""]
    assert rows["u"] == ["Uniform from 0 to 40", "20", "11.5", "1 to 39"]
    assert rows["n"] == ["Poisson", "4", "2", "1 to 8"]
    assert rows["b"] == ["Multivariate normal", "1", "2", "-2.92 to 4.92"]
    assert rows["p"] == ["Dirichlet, 1 of 2", "0.5", "0.289", "0.025 to 0.975"]
    assert rows["e"] == ["3 joint draws", "2", "1", "1.05 to 2.95"]
    assert rows["c"][1:] == ["7", "0", "7 to 7"]
    assert parameter_summaries.correlations(model) == [["a", "b", "0.5"]]


def drug(gain, price):
    return mv.CostEffect(costs={"usual": 0, "new": price, "old": 5000}, effects=[5, 5 + gain, 4])


def trial(n, gain):
    """A trial with n patients.

    This part is for the modeller.
    """
    return mv.data.normal(gain, 0.5 / n**0.5)


DRUG = {"gain": mv.normal(0.1, 0.05), "price": mv.normal(1800, 30)}


@pytest.mark.parametrize("is_stored", [False, True])
def test_the_report_opens_with_the_decision_and_states_the_study(is_stored):
    model = mv.Model(drug, DRUG)
    tables = mv.write_report(
        "report.html",
        model.psa(2000, seed=1) if is_stored else model,
        wtp=[10_000, 30_000],
        lead_wtp=20_000,
        population=(1000, 10),
        study=trial,
        n=[0, 100, 10_000],
        cost=(50_000, 1000),
        currency="£",
        effect_unit="QALYs",
        descriptions={"gain": "QALYs gained"},
        xlsx="report.xlsx",
        seed=1,
        **({} if is_stored else {"eps": 3}),
    )
    page, lead = Page(), tables["decision"].query("wtp == 20_000").set_index("decision")
    whole = "".join(page.texts)
    order = ["The decision", "Which uncertainty matters most", "What a study is worth", "Method"]
    assert sorted(order, key=page.texts.index) == order
    heads, usual, new, old = page.rows[:4]
    assert heads[:4] == ["Option", "Cost", "Effect (QALYs)", "ICER (per QALY)"]
    assert (usual[3], new[4], old[3]) == ("Cheapest", "against usual", "Dominated")
    shown = [float(re.sub("[£,]", "", new[place])) for place in (1, 3, 5)]
    assert shown == pytest.approx([*lead.loc["new", ["cost", "icer", "net_benefit"]]], abs=0.5)
    assert new[6] == f"{lead.probability_best['new']:.0%}"
    assert page.after("Most worth learning") == "QALYs gained"
    assert page.after("Best size of study") == "100"
    assert page.after("Design") == "A trial with n patients."
    assert page.after("Research cost") == "£50,000, plus £1,000 for each unit of size"
    assert ("emulator" if is_stored else "Multilevel") in page.after("EVPI and EVPPI")
    assert "Amounts are per person, at a willingness to pay of £20,000 per QALY" in whole
    assert not re.search(r"\b0\.\d+ million|nan", whole)
    assert "Extra cost (£ per person)" in page.plotted_texts()[0]

    sheets = pd.read_excel("report.xlsx", sheet_name=None)
    assert [*sheets] == ["Decision", "EVPPI", "EVSI", "Inputs", "About"]
    for sheet, column in (("Decision", "expected_loss"), ("EVPPI", "evppi"), ("EVSI", "enbs")):
        np.testing.assert_allclose(sheets[sheet][column], tables[sheet.lower()][column], 1e-14)


def test_a_slow_model_is_run_once_for_the_whole_report():
    calls = []

    def slow(gain, price):
        calls.append(gain)
        return drug(gain, price)

    model, options = mv.Model(slow, DRUG, vectorized=False), {"wtp": 2e4, "seed": 1, "eps": 10}
    alone = mv.evppi_table(model, **options)
    for_one_table = len(calls)
    calls.clear()
    studies = {"Small": trial, "Large": trial}
    sizes = {"Small": 10, "Large": [100, 200]}
    tables = mv.write_report("report.html", model, study=studies, n=sizes, **options)
    assert len(calls) < 1.1 * for_one_table
    assert tables["evppi"].evppi.tolist() == alone.evppi.tolist()
    assert tables["evsi"]["Large"].n.tolist() == [100, 200]
    assert tables["decision"].attrs["draws"] >= 5000


def test_either_command_reports_on_a_study_and_resumes_each_table(capsys):
    Path("model.py").write_text(
        "import mlmcevppi as mv\n"
        "model = mv.Model(lambda x, y: (0, x + y), dict(x=mv.normal(0, 1), y=mv.normal(0, 1)))\n"
        "def survey(n, x):\n    return mv.data.normal(x, n**-0.5)\n"
    )
    pages = []
    for command, more in (("run", "--seed 3"), ("evsi", "--seed 3"), ("evsi", "")):
        options = f"--study survey --n 3 --eps 0.02 --report report.html --checkpoint {command}.npz"
        assert main([command, "model.py", *options.split(), *more.split()]) == 0
        assert {"EVPPI", "EVSI"} <= {*capsys.readouterr().out.split()}
        pages.append(Page().rows[:-3])  # the last rows run on into the command
    assert pages[0] == pages[1] == pages[2]
    assert Path("evsi.1.npz").exists()


def test_text_stays_text_in_the_workbook():
    names = ["=1+1", "#N/A", "1-2", "007", "_x0041_", "bell\a"]
    model = mv.Model(
        lambda **p: {"=A1": 0, "TRUE": sum(p.values())}, dict.fromkeys(names, mv.normal(0, 1))
    )
    mv.write_report("report.html", model, title="=NOW()", xlsx="out.xlsx", eps=0.1, seed=1)
    book = openpyxl.load_workbook("out.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}
    assert [cell.value for cell in book["EVPPI"]["A"][1:5]] == names[:4]
    assert [cell.value for cell in book["Decision"]["A"][1:]] == ["=A1", "TRUE"]
    assert book["About"]["B2"].value == "=NOW()"
    assert not workbook.is_anothers(Path("out.xlsx"))


def test_a_users_own_workbook_is_not_replaced():
    pd.DataFrame({"x": [1, 2]}).to_excel("runs.xlsx")
    with pytest.raises(ValueError, match=r"would overwrite runs\.xlsx"):
        mv.write_report("report.html", mv.examples.simple(1), xlsx="runs.xlsx")
    assert pd.read_excel("runs.xlsx").x.tolist() == [1, 2]


def test_chance_and_arrays_are_put_in_words():
    parameters = {"th": [mv.normal(0, 1)] * 2, "luck": mv.normal(0, 3)}
    model = mv.Model(lambda th, luck: (0, th[0] + th[1] + luck), parameters, chance="luck")
    mv.write_report("report.html", model, descriptions={"th": "Effect"}, eps=0.05, seed=1)
    page = Page()
    assert page.after("Most worth learning").startswith("Effect [")
    assert "The least expected loss counts chance too" in "".join(page.texts)


def test_files_with_one_name_keep_their_folders():
    files = [Path("runs/costs/psa.csv"), Path("runs/effects/psa.csv"), Path("runs/table.csv")]
    names = [repeating._short_name(file, files) for file in files]
    assert names == ["costs/psa.csv", "effects/psa.csv", "table.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "model.py"}, "should end in .html"),
        ({"xlsx": "out.csv"}, "must end in .xlsx"),
        ({"checkpoint": "report.html"}, "give each its own file"),
        ({"path": "absent/out.html"}, "cannot write"),
        ({"n": 5}, "no use without a study"),
        ({"study": trial}, "give n"),
        ({"study": {"a": trial}, "n": {"b": 1}}, "not among the studies"),
        ({"study": trial, "n": 1, "cost": (1, 1)}, "cost needs population"),
        ({"descriptions": {"gian": "x"}}, "Did you mean 'gain'"),
        ({"wtp": None}, "give a willingness to pay"),
    ],
)
def test_bad_arguments_are_refused_and_nothing_is_written(options, message):
    with pytest.raises(ValueError, match=message):
        mv.write_report(model=mv.Model(drug, DRUG), **{"path": "report.html", "wtp": 1} | options)
    assert not [*Path().iterdir()]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (14_414_000, 4e4, "£14.41 million"),
        (-2.5e9, 0, "-£2.50 billion"),
        (999_990, 2e4, "£1.00 million"),
        (653_211, 4e4, "£653,000"),
        (4321, 100, "£4,320"),
        (-3, 4e4, "£0"),
    ],
)
def test_each_total_has_its_own_scale(value, error, text):
    assert Units("£").total(value, error) == text


@pytest.mark.parametrize(
    ("error", "money", "plain"),
    [(3, "€25", "24.8"), (0.3, "€24.79", "24.79"), (0.03, "€24.79", "24.793")],
)
def test_money_is_whole_or_has_cents(error, money, plain):
    assert Units("€").estimate(24.7931, error) == money
    assert Units().estimate(24.7931, error) == plain


@pytest.mark.parametrize(
    ("word", "for_cmd"),
    [
        ("0:5:1", "0:5:1"),
        ("theta[1,2],mu", '"theta[1,2],mu"'),
        ("R&D <costs> ^ *", '"R&D <costs> ^ *"'),
        ("95% CI", '"95% CI"'),
        ("%PATH%", '^%"PATH"^%'),
        ('a "b" & c\\', '"a ""b"" & c\\\\"'),
    ],
)
def test_words_are_quoted_for_cmd(word, for_cmd):
    assert repeating._for_cmd(word) == for_cmd


@pytest.mark.parametrize(("title", "count"), [("It's R&D", 1), ("$HOME at 5%", 2)])
def test_the_command_is_given_twice_only_if_shells_would_differ(title, count):
    options = ["--parameters", "x,y", "--title", title, "--seed", "1", "--report", "report.html"]
    assert main(["run", "simple1", *options]) == 0
    commands = [text for text in Page().texts if text.startswith("mlmcevppi run")]
    assert len(commands) == count
    assert shlex.split(commands[0])[3:] == options
    assert '--parameters "x,y"' in commands[-1]
