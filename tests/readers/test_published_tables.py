"""Tables in the forms that analysts publish: each is read rightly, or its fault is named."""

import ast
import pickle
import re

import pytest
from scipy import stats

import mlmcevppi as mv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

Z95, Z90, Z80 = stats.norm.ppf([0.975, 0.95, 0.9])


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoded="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.replace(" / ", "\n").encode(encoded))
        return mv.read_parameters(tmp_path / "table.csv", **options)

    return from_text


def moments(given):
    return (given, 0) if isinstance(given, float) else (given.mean(), given.std())


# By kind: the table, the first parameter's mean and sd, and what a note must say.
TABLES = {
    "se as percent": (
        "name,distribution,mean,se / cost,gamma,2000,20% / gain,normal,0.1,0.01",
        (2000, 400),
        "share of the base case: cost .sd 400, not 0.2",
    ),
    "percent beside percent": ("name,distribution,mean,se / p,beta,30%,5%", (0.3, 0.05), None),
    "a column of shares": (
        "name,distribution,mean,se / p,beta,30%,20% / cost,gamma,2000,20%",
        (0.3, 0.06),
        "share of the base case: p",
    ),
    "points beside a chance": ("name,dist,mean,se / p,beta,0.3,5%", (0.3, 0.05), "as points: p"),
    "too many points": ("name,dist,mean,se / p,beta,0.3,20%", (0.3, 0.06), "as a share"),
    "shares by heading": ("name,dist,mean,SE (% of mean) / c,gamma,50,20", (50, 10), "share"),
    "cv": ("name,dist,mean,CV / c,gamma,50,0.2", (50, 10), None),
    "variance": ("name,dist,mean,variance / c,gamma,50,4", (50, 2), None),
    "ninety percent": (
        "variable,distribution,lower,upper / sales,norm,100,200",
        (150, 50 / Z90),
        "90% interval",
    ),
    "its uniform": (
        "variable,distribution,lower,upper / x,unif,5,95",
        (50, 100 / 12**0.5),
        "decisionSupport",
    ),
    "its constant": ("variable,distribution,lower,upper / x,const,4,4", (4, 0), "decisionSupport"),
    "bound headings": (
        "name,distribution,mean,Lower bound,Upper bound / x,normal,15,10,20",
        (15, 5 / Z95),
        "taken as a 95% interval",
    ),
    "stated level": ("name,dist,Lower 90% CI,Upper 90% CI / x,normal,1,3", (2, 1 / Z90), None),
    "a prior's range": ("name,dist,value,prior_range / x,uniform,3,0 - 6", (3, 3**0.5), None),
    "percentiles": ("name,dist,P10,P90 / x,normal,1,3", (2, 1 / Z80), None),
    "percent signs": ("name,dist,2.5%,97.5% / x,normal,1,3", (2, 1 / Z95), None),
    "two rows of headings": (
        "Parameter,Distribution,Mean,90% CI, / ,,,Lower,Upper / x,normal,2,1,3",
        (2, 1 / Z90),
        None,
    ),
    "one heading for two": ("name,dist,90% CI, / x,normal,1,3", (2, 1 / Z90), None),
    "sensitivity range": (
        "name,distribution,mean,se,min,max / cost,gamma,1000,100,800,1200",
        (1000, 100),
        "'min' and 'max' were not used",
    ),
    "a range that disagrees": (
        "name,distribution,mean,sd,lower,upper / x,normal,0.5,0.1,0.1,0.9",
        (0.5, 0.1),
        "'lower' and 'upper' were not used",
    ),
    "interval before range": (
        "name,dist,value,DSA low,DSA high,CI low,CI high / x,normal,2,0,9,1,3",
        (2, 1 / Z95),
        "'DSA low', 'DSA high' were not used",
    ),
    "no distribution": (
        "name,distribution,mean,se / discount,NA,0.035, / cost,gamma,100,10",
        (0.035, 0),
        None,
    ),
    "zero se": ("name,distribution,mean,se / cost,gamma,100,0", (100, 0), "constants: cost"),
    "full health": ("name,distribution,mean,se / u,beta,1,0.1", (1, 0), "constants: u"),
    "switched off": (
        "name,dist,mean,se,Include in PSA? / c,gamma,9,2,No / d,gamma,9,2,Yes",
        (9, 0),
        "makes these rows constants: c",
    ),
    "pert": (
        "name,distribution,value,lower,upper / x,pert,14,10,20",
        moments(stats.beta(2.6, 3.4, 10, 10)),
        None,
    ),
    "triangle by its mean": (
        "name,distribution,mean,min,max / x,triangular,4,0,9",
        moments(stats.triang(1 / 3, 0, 9)),
        "triangular.mode",
    ),
    "truncated": (
        "name,dist,mean,sd,min / x,Truncated normal,1,2,0",
        moments(stats.truncnorm(-0.5, 99, 1, 2)),
        "not their distribution's mean",
    ),
    "mean and se in a cell": ("Input,Mean (SE),Type / x,0.5 (0.1),Beta", (0.5, 0.1), None),
    "interval in a cell": (
        "Input,Value (95% CI),PSA distribution / x,-2 (-3 to -1),Normal",
        (-2, 1 / Z95),
        None,
    ),
    "dashed range": ("name;dist;value;95% CI / x;normal;2,5;1,5\u20133,5", (2.5, 1 / Z95), None),
    "plus or minus": ("name,dist,value,Range / x,uniform,10,±30%", (10, 3**0.5), None),
    "called, with a scale": ('name,value,dist / c,1000,"Gamma(4, 250)"', (1000, 500), None),
    "called, with a rate": ('name,value,dist / c,1000,"Gamma(4, 0.004)"', (1000, 500), None),
    "called, with moments": ('name,value,dist / c,1000,"Gamma(1000, 50)"', (1000, 50), None),
    "called, with names": ('name,dist / c,"Gamma (shape = 4; rate = 2)"', (2, 1), None),
    "called, as in R": ('name,dist / c,"rgamma(4, 2)"', (2, 1), None),
    "numbered": ("name,dist,par1,par2 / p,beta,60,60", (0.5, 0.5 / 11), "as alpha and beta"),
    "named by the family": ("name,value,dist,par1 / c,50,gamma_cv,0.2", (50, 10), None),
    "alpha for all": ("name,dist,mean,alpha,beta / x,normal,3,3,2", (3, 2), None),
    "events": ("name,dist,events,N / p,beta,30,99", moments(stats.beta(30, 69)), None),
    "lognormal moments": ("name,dist,mean,se / r,lognormal,2,1", (2, 1), "lognormal.sdlog"),
    "a foreign figure": ("name,dist,mean,sd,shape / x,normal,1,1,2", (1, 1), "'shape' were not"),
    "an unknown column": ("name,dist,mean,sd,Year,Other / x,normal,1,1,2020,7", (1, 1), "'Other' "),
    "NICE's template": (
        "Variable,Value,CI (distribution) / x,2,1 to 3 (Normal) / y,5,Fixed",
        (2, 1 / Z95),
        "taken as a 95% interval",
    ),
    "called, with limits": (
        'name,dist,value / u,"Normal (0.65, 0.75)",0.7',
        (0.7, 0.05 / Z95),
        "taken as a 95% interval",
    ),
    "counts in a cell": ("name,dist / p,Beta (n=20; N=99)", moments(stats.beta(20, 79)), None),
    "reserves' order": ("name,dist,Low (P90),High (P10) / x,normal,1,3", (2, 1 / Z80), None),
    "percentiles named": ("name,dist,Lower 10%,Upper 90% / x,normal,1,3", (2, 1 / Z80), None),
    "years beside": ("name,dist,Mean ± SD,2019,2020 / x,normal,3 ± 1,1,2", (3, 1), "'2019'"),
    "another interval": (
        "name,dist,lower,upper,90% CI / x,normal,8,12,8.3-11.7",
        (10, 2 / Z95),
        "'90% CI' were not used",
    ),
    "a doubtful heading gives way": (
        "name,dist,mean,sd,mu,sigma / x,normal,3,1,7,2",
        (3, 1),
        "'mu' and 'sigma' do not fit",
    ),
    "a total": ("name,dist,mean / Total,,3 / x,,3", (3, 0), "they are totals: Total"),
    "rows above": ("Horizon,10 / name,value / x,3", (3, 0), "every row is a constant.*read: 1"),
    "sections and formulas": (
        "name,dist,mean,sd / Costs,,, / total,,a + b, / x,normal,1,1",
        (1, 1),
        "no figures: Costs.* formula: total",
    ),
    "commas in a last remark": (
        "name,dist,mean,sd,notes / x,normal,1,0.5,From the trial, as revised",
        (1, 0.5),
        None,
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_is_read_and_what_was_assumed_is_noted(read, kind):
    text, expected, note = TABLES[kind]
    parameters = read(text)
    assert moments(next(iter(parameters.values()))) == pytest.approx(expected, rel=1e-9)
    assert re.search(note, " ".join(parameters.notes)) if note else not parameters.notes


@pytest.mark.parametrize(
    ("family", "figures"),
    [("beta", (0.00065, 0.00008, 0.0023)), ("gamma", (1000, 500, 1500)), ("gamma", (3, 0, 9))],
)
def test_a_base_case_is_not_moved(read, family, figures):
    row = ",".join(map(str, figures))
    found = [
        read(f"name,distribution,{heading},lower,upper / x,{family},{row}")["x"]
        for heading in ("value", "mean", "Base case")
    ]
    assert [each.mean() for each in found] == pytest.approx([figures[0]] * 3, rel=1e-12)
    assert len({each.std() for each in found}) == 1
    assert found[0].std() == pytest.approx((figures[2] - figures[1]) / (2 * Z95), rel=0.05)


def test_a_ratio_stays_the_median_and_a_cost_the_mean(read):
    found = read("name,dist,value,low,high / rr,lognormal,0.8,0.5,1.25 / c,lognormal,100,70,130")
    assert (found["rr"].median(), found["c"].mean()) == pytest.approx((0.8, 100), rel=1e-12)


@pytest.mark.parametrize(
    ("family", "limits", "support"),
    [
        ("posnorm", (1, 9), (0, float("inf"))),
        ("posnorm", (1, 50), (0, float("inf"))),
        ("posnorm", (3200, 3300), (0, float("inf"))),
        ("tnorm_0_1", (0.01, 0.2), (0, 1)),
        ("tnorm_0_1", (0.5, 0.98), (0, 1)),
        ("lnorm", (1, 9), (0, float("inf"))),
    ],
)
def test_limits_are_the_quantiles_of_what_is_read(read, family, limits, support):
    found = read("variable,distribution,lower,upper / x,{},{},{}".format(family, *limits))["x"]
    assert found.cdf(limits) == pytest.approx([0.05, 0.95], abs=1e-6)
    assert found.support() == pytest.approx(support, abs=1e-9)


@pytest.mark.parametrize("family", ["normal", "beta", "gamma", "lognormal"])
def test_the_level_may_be_given(read, family):
    found = read(f"name,distribution,lower,upper / x,{family},0.1,0.4", ci_level=0.8)
    assert found["x"].interval(0.8) == pytest.approx((0.1, 0.4))
    assert not found.notes


@pytest.mark.parametrize("family", ["triangular", "pert", "uniform", "lognormal"])
def test_percentiles_are_not_taken_for_ends(read, family):
    centre = "P50" if family == "lognormal" else "value"
    found = read(f"name,dist,P10,{centre},P90 / x,{family},100,200,400")["x"]
    assert found.cdf([100, 400]) == pytest.approx([0.1, 0.9])


def test_a_lognormals_median_is_kept(read):
    found = read("name,dist,median,sd / x,lognormal,100,80")["x"]
    assert (found.median(), found.std()) == pytest.approx((100, 80))


def test_a_small_share_stays_with_its_own_dirichlet(read):
    rows = (f"p{at},dirichlet,{mean},100" for at, mean in enumerate((0.9, 0.08, 0.02, 0.2, 0.8)))
    blocks = read(" / ".join(["name,dist,mean,n", *rows])).joint
    assert [block.names for block in blocks] == [("p0", "p1", "p2"), ("p3", "p4")]


def test_dirichlets_from_means_and_a_sample_size(read):
    rows = "a,Dirichlet,0.7,50 / b,Dirichlet,0.3, / c,Dirichlet,0.5,8 / z,Dirichlet,0,8"
    found = read(f"name,dist,mean,Sample size / {rows} / d,Dirichlet,0.5,8")
    blocks = [dict(zip(block.names, block.alpha, strict=True)) for block in found.joint]
    assert blocks == [pytest.approx({"a": 35, "b": 15}), {"c": 4, "d": 4}]
    assert found == {"z": 0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name,distribution,mean,se,lower_bound,upper_bound,ln_mean,ln_sd"
            " / rr,lognormal,0.8,0.16,0.74,0.865,-0.223,0.04",
            "column 'se': 0.16 contradicts ln_mean -0.223 and ln_sd 0.04",
        ),
        (
            'name,distribution,mean,se,source / a,gamma,100,10,Trial / b,gamma,200,20,"'
            ' / c,gamma,300,30," / d,gamma,400,30,List',
            "row 3, column 5: a quotation mark",
        ),
        ("name,dist,mean,n,block / a,dirichlet,0.7,9,x / b,dirichlet,0.7,9,x", "sum to 1, not 1.4"),
        ('name,dist / p,"Beta(0.3, 0.05)"', "its alpha and beta, or its mean and sd"),
        ('name,dist / p,"rbeta(1, 30, 70)"', "too many figures"),
        ("name,dist,mean,se / x,inverse gamma,1,1", "not a known distribution"),
        ("name,dist,mean,se / x,1 - gamma,1,1", "not a known distribution"),
        ("name,dist,mean,se / x,-Gamma,1,1", "not a known distribution"),
        ("name,dist,mean,CV / x,gamma,1000,20", "too large for a share"),
        ("name,dist,value,Range / x,uniform,5%,±20%", "a share of the base case, or points"),
        ("name,dist,r,N,block / a,dirichlet,2,9,x / b,dirichlet,3,9,x", "sum to 5, not 9"),
        ("name,dist,mean,se / a,normal,1,1 / name,dist,mean,sd", "a second header"),
        ("name,Mean (SE) / x,1 (1)", "no column names the distributions"),
        ("name,dist,median,se / x,gamma,1,1", "needs shape and rate"),
        ("name,mean,se / x,1,1", "no column names the distributions"),
        ("variable,distribution,lower,upper / x,posnorm,1,1000", "write gamma"),
        ("name,dist,Lower 90%,Upper 99% / x,normal,1,2", "different levels"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_central_european_name_is_not_garbled(read):
    text = "name,distribution,mean,se,group / léčba,gamma,100,10,Náklady léčby"
    with pytest.raises(ValueError, match=r"encoding= \(perhaps 'cp1250'\)"):
        read(text, "cp1250")
    assert read(text, "cp1250", encoding="cp1250").groups == {"Náklady léčby": ["léčba"]}


def test_all_faults_are_reported_at_once(read):
    rows = "a,gama,1,1 / b,beta,0.5,0.9 / ok,normal,0,1 / c,normal,x1,y1 / ok,normal,0,1"
    with pytest.raises(ValueError, match="has 6 faults") as caught:
        read(f"name,distribution,mean,sd / {rows} / d,normal,1,2,3")
    assert re.findall(r"^  row (\d)", str(caught.value), re.M) == [*"235567"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,dist,mean,se,alpha,beta / x,beta,0.3,0.2,30,70", moments(stats.beta(30, 70))),
        ("name,dist,alpha,beta / x,gamma,4,2", (8, 4)),
        ("name,dist,mean,se / x,lognormal,-1,0.5", moments(stats.lognorm(0.5, scale=0.36787944))),
        ("name,dist,mean,se / x,fixed,3,1", (3, 0)),
        ("name,dist,mean,se / x,,3,1", (3, 0)),
        ("name,dist,mean,Wobble / x,normal,3,1", (3, 1)),
        ("name,dist,mean,Span / x,uniform,3,0 - 6", (3, 3**0.5)),
        ("name,dist,mean,min,max / x,triangular,1,0,9", moments(stats.triang(1 / 9, 0, 9))),
        ("name,dist,mean,sd,sd / x,normal,3,1,2", (3, 1)),
    ],
)
def test_the_advice_works(read, text, expected):
    with pytest.raises(ValueError, match="columns=") as caught:
        read(text)
    advice = ast.literal_eval(re.search(r"columns=(\{.*?\})", str(caught.value))[1])
    assert moments(read(text, columns=advice)["x"]) == pytest.approx(expected)


def test_columns_maps_any_heading(read):
    text = "Was,Arm,Loi,Milieu,k,low,high / p,A,beta,0.2,50,0.1,0.3 / p,B,gamma,8,0.5,7,9"
    columns = {"name": ["Was", 2], "Milieu": "mean", "beta.n": "K", "gamma.cv": "k"}
    found = read(text, columns=columns)
    assert found["p_A"].args == pytest.approx((10, 40))
    assert moments(found["p_B"]) == pytest.approx((8, 4))
    with pytest.raises(ValueError, match=r"no column 'Mileu'\. Did you mean 'Milieu'"):
        read(text, columns=columns | {"sd": "Mileu"})


def test_notes_are_warned_of_and_rows_are_shown(read):
    text = "Parameter,Code,Label,dist,mean,se / c,x,Cost of care,gamma,2000,20% / k,y,A rate,,1,"
    with pytest.warns(UserWarning, match="table.csv: A percentage under 'se'"):
        found = pickle.loads(pickle.dumps(read(text)))
    assert found.descriptions == {"c": "Cost of care", "k": "A rate"}
    rows = found.readings[["row", "name", "distribution", "mean", "sd", "from"]].to_numpy().tolist()
    assert rows == [[2, "c", "gamma", 2000, 400, "mean, se"], [3, "k", "constant", 1, 0, "mean"]]
    assert found.explain().splitlines()[1].split()[:5] == ["2", "c", "gamma", "2,000", "400"]
    assert found.explain().endswith(found.notes[-1])
