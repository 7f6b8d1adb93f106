import base64
import hashlib
import shlex
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from scipy import stats

import mlmcevppi as mv
from mlmcevppi.cli import main
from mlmcevppi.report import parameter_summaries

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
    ranked = {row[0]: float(row[2]) for row in page.rows[1:5]}
    assert ranked == pytest.approx(lead.evppi.to_dict(), abs=0.06)
    assert list(ranked.values()) == sorted(ranked.values(), reverse=True)
    assert ["0", "Standard dressing"] in [row[:2] for row in page.rows]
    assert ["odds_ratio", "Lognormal", "1.553", "0.372", "0.95 to 2.4"] in page.rows
    digest = hashlib.sha256((EXAMPLES / "wound_care.csv").read_bytes()).hexdigest()
    assert page.after("wound_care.csv") == digest
    assert [link.partition(";")[0] for link in page.links] == ["data:image/svg+xml"] * 2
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
    for texts in (page.texts, *page.plotted_texts()):
        assert {*names[:3], "nul "} <= set(texts)
    whole = "".join(page.texts)
    assert "at a willingness to pay of 2, where EVPI is greatest" in whole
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
