import pytest
from readers.clean_table import CLEAN, PAIRS, assert_clean

from mlmcevppi.readers.parameters.reader import MAX_BYTES, read_parameters

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def read_row(save):
    def read(family, **figures):
        cells = ",".join(map(str, figures.values()))
        return read_parameters(save(f"name,distribution,{','.join(figures)}\nx,{family},{cells}"))[
            "x"
        ]

    return read


SAVED_FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "pounds in cp1252": CLEAN.replace("2800.5", '"£2,800.50"').encode("cp1252"),
    "euros in cp1252": SEMICOLONS.replace("2800,5", "2.800,50 €").encode("cp1252"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("20000", "20.000"),
    "thousands spaces": SEMICOLONS.replace("20000", "20\u202f000"),
    "percent": CLEAN.replace("0.3,0.05", "30%,5 %"),
    "typeset minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "decomposed accent": CLEAN.replace("û", "u\u0302"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "title": 'Inputs; "base" case, 2024\n\n' + CLEAN + ",,,,,\nSource: the trial\n",
    "sep line": "sep=;\n" + SEMICOLONS,
    "margins": "\n".join(f",{line}," for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , ").replace("beta", '"Beta"'),
    "other headings": CLEAN.replace("name,distribution,mean,sd", "Parameter,DIST,Mean,Std. error"),
    "R's missing values": CLEAN.replace(",,,", ",NA,NA,").replace("20000,", "20000,NA"),
    "comment": CLEAN + "# old,beta,1,2\n",
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_give_the_same_parameters(save, form):
    assert_clean(read_parameters(save(SAVED_FORMS[form])))


@pytest.mark.parametrize(
    ("family", "figures", "mean", "sd"),
    [
        ("beta", {"alpha": 30, "beta": 70}, 0.3, 0.045598),
        ("gamma", {"shape": 4, "rate": 2}, 2, 1),
        ("gamma", {"shape": 4, "scale": 2}, 8, 4),
        ("gamma", {"alpha": 4, "beta": 2, "mean": 8}, 8, 4),
        ("gamma", {"alpha": 4, "beta": 2, "mean": 2}, 2, 1),
        ("Log-normal", {"meanlog": 0, "sdlog": 1}, 1.648721, 2.161197),
        ("normal", {"lower": -1.96, "upper": 1.96}, 0, 1.000018),
        ("normal", {"value": 3, "se": 2}, 3, 2),
        ("uniform", {"min": 0, "max": 12, "mean": 6}, 6, 12**0.5),
        ("triangular", {"min": 0, "mode": 0, "max": 3, "value": 0}, 1, 0.5**0.5),
        ("PERT", {"min": 1, "mode": 2, "max": 9, "value": 2}, 3, (12 / 7) ** 0.5),
        # Spare figures, as published tables give them.
        ("beta", {"alpha": 30, "beta": 70, "mean": 0.3, "se": 0.046}, 0.3, 0.045598),
        ("beta", {"mean": 0.03, "se": 0.01, "lower": 0.02, "upper": 0.05}, 0.03, 0.01),
        ("beta", {"mean": 0.85, "se": 0.001, "lower": 0.851, "upper": 0.855}, 0.85, 0.001),
        ("gamma", {"mean": 1000, "se": 400, "lower": 216, "upper": 1784}, 1000, 400),
        ("normal", {"mean": 10.1, "lower": 6.08, "upper": 13.92}, 10.1, 2.000037),
        ("lognormal", {"mean": 1, "se": 0.35, "lower": 0.5, "upper": 2}, 1.064532, 0.388559),
    ],
)
def test_figures_define_the_distribution(read_row, family, figures, mean, sd):
    distribution = read_row(family, **figures)
    assert (distribution.mean(), distribution.std()) == pytest.approx((mean, sd), rel=1e-4)


@pytest.mark.parametrize(
    ("family", "figures", "message"),
    [
        ("beta", {"mean": 0.5, "se": 0.6}, "column 'se': beta: sd 0.6 is too large"),
        ("beta", {"alpha": 30, "beta": 70, "mean": 0.7}, "column 'mean': 0.7 contradicts alpha"),
        ("beta", {"alpha": 1, "beta": 1, "mean": 0.7}, "contradicts"),
        ("normal", {"mean": 0.5, "sd": 0.1, "Lower CI": 0.1, "Upper CI": 0.9}, "0.1 contradicts"),
        ("normal", {"mean": 20, "lower": 6, "upper": 14}, "contradicts"),
        ("normal", {"mean": 1, "sd": 1, "min": 0}, "column 'min': 0 contradicts"),
        ("normal", {"mean": 1, "sd": 10, "se": 1}, "column 'sd': 10 contradicts mean 1 and se 1"),
        ("normal", {"mean": 1, "sd": ""}, "column 'sd': a normal distribution needs mean and sd"),
        ("normal", {"mean (%)": 30, "sd": 5}, "column 'mean'"),
        ("normal", {"mean": "#N/A", "sd": 5}, "column 'mean': '#N/A' is not a finite number"),
        ("normal", {"mean": "10²", "sd": 5}, "not a finite number"),
        ("normal", {"mean": "1e999", "sd": 5}, "not a finite number"),
        ("gamma", {"shape": 4, "rate": 2, "scale": 2}, "column 'scale': 2 contradicts"),
        ("gamma", {"alpha": 4, "beta": 2}, "may be its shape and scale, or its shape and rate"),
        ("uniform", {"lower": 1}, "needs min and max"),
        ("constant", {"value": 1, "sd": 0.1}, "column 'sd': 0.1 contradicts the constant"),
        ("gama", {"mean": 1}, "column 'distribution': .*Did you mean 'gamma'"),
        ("", {"mean": 1, "se": 0.1}, "column 'distribution': 'x' has no distribution"),
    ],
)
def test_faulty_rows_are_named(read_row, family, figures, message):
    with pytest.raises(ValueError, match=rf"table\.csv, row 2.*{message}"):
        read_row(family, **figures)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "nothing in it"),
        ("a,b\n1,2\n", "no header row .* first row is 'a, b'"),
        ("name,distribution\n", "no parameters"),
        (CLEAN + "gain,normal,1,1\n", "row 6, column 'name': 'gain' is also in row 4"),
        (CLEAN + ",normal,1,1\n", "row 6, column 'name'"),
        (CLEAN + "forgotten,gamma\n", "row 6: a gamma distribution needs"),
        (CLEAN.replace("value", "Mean"), "row 1: columns 3 and 5 are both 'mean'"),
        (CLEAN.replace("2800.5", "2,800.5"), "row 3, column 7: this cell has no heading"),
        (CLEAN.replace("20000", "20,000"), "row 5, column 5: .*20,000 may be one number"),
        (CLEAN.replace("Costs", '"Costs'), "row 3: a quotation mark"),
        (SEMICOLONS.replace("0,2", "0.2"), "row 4, column 'sd': '0.2' has a decimal point"),
        (b"\xd0\xcf\x11\xe0\xa1", "old or password-protected workbook"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_faulty_files_are_refused_in_one_line(save, content, message):
    with pytest.raises(ValueError, match=rf"table\.csv.*{message}") as caught:
        read_parameters(save(content))
    assert "\n" not in str(caught.value)


def test_ambiguous_number_needs_the_decimal_option(save):
    path = save("name;distribution;value\nx;constant;2.800\n")
    with pytest.raises(ValueError, match=r"row 2, column 'value'.* 2\.8 or 2800; give decimal="):
        read_parameters(path)
    assert read_parameters(path, decimal=",") == {"x": 2800}
    assert read_parameters(path, decimal=".") == {"x": 2.8}


def test_unknown_code_page_matters_only_in_cells_that_are_used(save):
    table = "name,distribution,value,note\n{},constant,1,стоимость лечения\n"
    assert read_parameters(save(table.format("x").encode("cp1251"))) == {"x": 1}
    path = save(table.format("цена").encode("cp1251"))
    with pytest.raises(ValueError, match=r"row 2, column 'name'.*encoding="):
        read_parameters(path)
    assert read_parameters(path, encoding="cp1251") == {"цена": 1}
    with pytest.raises(ValueError, match="row 2: byte 0xf6 is not valid utf-8"):
        read_parameters(path, encoding="utf-8")


def test_missing_and_oversized_files(save, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        read_parameters(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="folder"):
        read_parameters(tmp_path)
    with save("").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit of 20 MB"):
        read_parameters(file.name)


DIRICHLET = """name,distribution,alpha,mean,block,group
stay,dirichlet,80,0.8,well,transitions
recover,dirichlet,5,,sick,transitions
fall_ill,dirichlet,20,0.2,well,transitions
die,dirichlet,15,,sick,transitions
"""


def test_dirichlet_rows_form_blocks(save):
    parameters = read_parameters(save(DIRICHLET))
    blocks = [(block.names, list(block.alpha)) for block in parameters.joint]
    assert blocks == [(("stay", "fall_ill"), [80, 20]), (("recover", "die"), [5, 15])]
    assert parameters == {}
    assert parameters.groups == {"transitions": ["stay", "recover", "fall_ill", "die"]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("block,group", "a,b", "row 2, column 'block'"),
        ("block", "note", "row 2, column 'mean': as one of 4 shares .* 0.8 contradicts"),
        (",5,", ",-5,", "row 3, column 'alpha'"),
        ("15,,sick", "15,,dead", "'recover' needs at least two rows"),
    ],
)
def test_faulty_dirichlet_rows(save, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_parameters(save(DIRICHLET.replace(old, new)))


@pytest.mark.parametrize(
    "table",
    [
        "first,second,rho\np_cure,coût,0.3\ncoût,gain,-0.2\n",
        "P_CURE;coût;0,3\ncoût;gain;-0,2\ngain;coût;-0,2\n",
        '"","a","b","r"\n"1","p_cure","coût",0.3\n"2","coût","gain",-0.2\n',
        ",p_cure,coût,gain\np_cure,1,0.3,0\ncoût,0.3,1,-0.2\ngain,0,-0.2,1\n",
        "Correlations\n\nname,p_cure,coût,gain\np_cure,1\ncoût,0.3,1\ngain,0,-0.2,1\n",
        "gain,coût,p_cure,name,source\n0,0.3,1,p_cure,trial\n-0.2,1,0.3,coût,\n1,-0.2,0,gain,\n",
        "p_cure\tcoût\tgain\np_cure\t1\t0.3\t0\ncoût\t\t1\t-0.2\ngain\t\t\t1\n",
    ],
)
def test_correlation_tables(save, table):
    found = read_parameters(save(CLEAN), correlation=save(table, "rho.csv")).correlation
    assert {(frozenset(pair[:2]), pair[2]) for pair in found} == {
        (frozenset(pair[:2]), pair[2]) for pair in PAIRS
    }
    assert len(found) == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("p_cure,gian,0.3\n", "row 1, column 2: 'gian' is not a parameter. Did you mean 'gain'"),
        ("x,y,0.3\np_cure,gain,0.3\n", "row 1, column 1: 'x' is not a parameter"),
        ("p_cure,gain,30\n", "between -1 and 1"),
        ("p_cure,gain,0,3\n", "row 1, column 4"),
        ("p_cure,gain,\ncoût,gain,0.1\n", "row 1, column 'correlation': the cell is empty"),
        ("p_cure,wtp,0.3\n", "'wtp' is a constant"),
        (",p_cure,gain\np_cure,1,0.3\ngain,0.4,1\n", "row 3, column 'p_cure': 0.4 differs"),
        (",p_cure,gain\np_cure,0.2,0.1\ngain,0.1,0.3\n", "not covariances"),
        (",p_cure,gain\np_cure,1,\ngain,,1\n", "row 2, column 'gain': the cell is empty"),
        ("p_cure,gain,0.9\ngain,coût,0.9\ncoût,p_cure,-0.9\n", "cannot all hold at once"),
        ("first,second,rho\n", "no correlations found"),
    ],
)
def test_faulty_correlation_tables(save, table, message):
    with pytest.raises(ValueError, match=rf"(?s)rho\.csv.*{message}"):
        read_parameters(save(CLEAN), correlation=save(table, "rho.csv"))
