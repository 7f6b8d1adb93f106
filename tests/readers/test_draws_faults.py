"""Rows that are not draws, files without names, and Stan's unfinished files, on every path."""

import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mlmcevppi.readers.draws import reader, values
from mlmcevppi.readers.draws.computed_rows import computed_rows
from mlmcevppi.readers.draws.reader import read_draws

pytestmark = pytest.mark.filterwarnings("error")

FOUR = {"a": [0.1, 0.2, 0.3, 0.4], "b": [10, 20, 30, 40]}
PLAIN = "0.1,10\n0.2,20\n0.3,30\n0.4,40\n"
COUNTED = "1,0.1,10\n2,0.2,20\n3,0.3,30\n4,0.4,40\n"
MANY = pd.DataFrame(np.random.default_rng(1).gamma(4, [0.01, 300, 2], (60, 3)), columns=[*"abc"])
STAN = """# stan_version_major = 2
# method = sample (Default)
#     num_samples = 5
#     num_warmup = 2
#     save_warmup = 0
#     thin = 2
lp__,accept_stat__,a
-7.1,0.9,0.25
-7.2,0.8,0.375
-7.3,0.7,0.125
"""


def cell_of(text):
    try:
        return float(text)
    except ValueError:
        return text or None


@pytest.fixture(params=["whole", "large", "in blocks", "cell by cell"])
def save_text(request, tmp_path, monkeypatch):
    def write(text, name="draws.csv"):
        (tmp_path / name).write_bytes(text.encode())
        if request.param == "large":
            monkeypatch.setattr(reader, "HEAD_BYTES", len(text) - 1)
        elif request.param == "in blocks":
            monkeypatch.setattr(values, "BLOCK_BYTES", len(text) // 3)
        elif request.param == "cell by cell":
            monkeypatch.setattr(values, "_plain_values", lambda *_: None)
        return tmp_path / name

    return write


@pytest.fixture
def save_workbook(tmp_path):
    def write(text):
        book = openpyxl.Workbook()
        for line in text.splitlines():
            book.active.append([cell_of(cell) for cell in line.split(",")])
        book.save(tmp_path / "draws.xlsx")
        return tmp_path / "draws.xlsx"

    return write


def read_with_note(path, note, **options):
    with pytest.warns(UserWarning, match=rf"draws\..*{note}") as notes:
        draws = read_draws(path, **options)
    assert len(notes) == 1
    return draws.to_dict("list")


NOTED = [
    (f"iteration,a,b\n{COUNTED}Total,1.0,100\n", r"row 6 \('Total'\)"),
    (f"a,b\n{PLAIN}1.0,100\n", r"row 6 \(computed"),
    (f"a,b\n{PLAIN}0.25,25\n0.129,12.9\n", r"row 6 \(computed.*row 7"),
    (f"a,b\n1.0,100\n\n{PLAIN}", r"row 2 \(computed"),
    (f"Run,a,b\n{COUNTED}Mean,0.25,25\nSD,0.129,12.9\n", r"row 6 \('Mean'\), row 7 \('SD'\)"),
    (f"Run,a,b\nMean,0.25,\n97.5%,0.39,39\n{COUNTED}", r"row 2 \('Mean'\), row 3 \('97.5%'\)"),
    (f",a,b\n{COUNTED}\nSummary\nGesamt,7,7\n,3,3\n", r"row 7 .*row 8 .*row 9 \(not numbered"),
    (f"iter,a,b\n{COUNTED}".replace("\n3,", "\nSubtotal,0.3,30\n3,"), "row 4"),
    (f"a,b,\n{PLAIN}0.13,13,Std. dev.\n".replace("0\n", "0,\n"), "row 6"),
]


@pytest.mark.parametrize(("text", "note"), NOTED)
def test_summaries_are_left_out(save_text, text, note):
    assert read_with_note(save_text(text), note, columns=["a", "b"]) == FOUR
    assert read_with_note(save_text(text), note).items() >= FOUR.items()


@pytest.mark.parametrize(("text", "note"), NOTED)
def test_summaries_are_left_out_of_workbooks(save_workbook, text, note):
    assert read_with_note(save_workbook(text), note, columns=["a", "b"]) == FOUR


def test_summaries_above_the_names_are_titles(save_text):
    path = save_text(f"Mean,0.25,25\nSD,0.13,13\nRun,a,b\n{COUNTED}")
    assert read_draws(path, columns=["a", "b"]).to_dict("list") == FOUR


def test_statistics_beside_the_draws_take_none_away(save_text):
    text = "a,b,,,\n0.1,10,,Mean,0.25\n0.2,20,,SD,0.13\n0.3,30,,,\n0.4,40,,,\n"
    assert read_draws(save_text(text), columns=["a", "b"]).to_dict("list") == FOUR


def test_each_chain_has_its_own_summaries(save_text):
    paths = [save_text(f"a,b\n{PLAIN}1.0,100\n", name) for name in ("1.csv", "2.csv")]
    with pytest.warns(UserWarning, match="row 6") as notes:
        assert len(read_draws(paths)) == 8
    assert len(notes) == 2


@pytest.mark.parametrize("digits", ["%.15g", "%.4g"])
@pytest.mark.parametrize(
    ("above", "below"),
    [
        ([], ["sum"]),
        ([], ["mean"]),
        ([], ["std"]),
        ([], ["median"]),
        ([], ["count"]),
        (["mean", "sem"], ["sum"]),
        (["min", "max", "var"], []),
        ([], ["count", "mean", "std", "min", "25%", "50%", "75%", "max"]),
    ],
)
def test_statistics_are_recognised_without_labels(digits, above, below):
    known = pd.concat([MANY.describe(), MANY.agg(["sum", "median", "sem", "var"])])
    text = pd.concat([known.loc[above], MANY, known.loc[below]]).to_csv(float_format=digits)
    table = pd.read_csv(io.StringIO(text), index_col=0)
    expected = np.flatnonzero(~table.index.str.isdecimal()).tolist()
    assert computed_rows(list(table.to_numpy().T)) == expected


@pytest.mark.parametrize("rows", [4, 8, 50])
@pytest.mark.parametrize("width", [1, 2, 6])
def test_real_draws_are_not_taken_for_statistics(rows, width):
    rng = np.random.default_rng(rows + width)
    normal = rng.normal(size=(width, rows))
    for columns in (
        normal,
        normal.round(1),
        np.repeat(normal, 3, axis=1),
        (normal[0] + normal / 20).round(2),
        rng.poisson(3, (width, rows)),
        rng.random((width, rows)) < 0.3,
        np.ones((width, rows)),
    ):
        assert computed_rows(list(columns.astype(float))) == []


@pytest.mark.parametrize("words", [["Total", "Men", "Women"], ["mean"], ["N", *"Y" * 28, "N"]])
def test_categories_are_not_summaries(save_text, words):
    text = MANY.assign(group=np.resize(words, len(MANY))).to_csv(index=False)
    pd.testing.assert_frame_equal(read_draws(save_text(text)), MANY)


def test_categories_do_not_slow_a_large_file(tmp_path, monkeypatch):
    MANY.assign(treated=np.resize([*"YN"], len(MANY))).to_csv(tmp_path / "draws.csv")
    monkeypatch.setattr(reader, "HEAD_BYTES", 2000)
    monkeypatch.delattr(reader, "read_bytes")
    pd.testing.assert_frame_equal(read_draws(tmp_path / "draws.csv"), MANY)


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ('a,b,note\n0.1,10,ok\n0.2,20,"odd\n0.3,30,"fine"\n0.4,40,ok\n', 3),
        ('a,b,note\n0.1,10,ok\n0.2,20,"\n0.3,30,"\n0.4,40,ok\n0.5,50,ok\n', 3),
        ('a,b,"note\n0.1,10,ok\n0.2,20,5"\n0.3,30,ok\n0.4,40,ok\n', 1),
    ],
)
def test_stray_quotes_are_refused(save_text, text, row):
    for columns in (["a", "b"], None):
        with pytest.raises(ValueError, match=f"row {row}.*quotation mark"):
            read_draws(save_text(text), columns=columns)


def test_unused_columns_may_be_in_any_code_page(tmp_path):
    path = tmp_path / "draws.csv"
    path.write_bytes("a,léčba,účel\n0.5,1,čas\n0.7,2,čas\n".encode("cp1250"))
    assert read_draws(path, columns="a").shape == (2, 1)
    for columns in (None, "léčba"):
        with pytest.raises(ValueError, match=r"row 1, column 2: .*encoding="):
            read_draws(path, columns=columns)


def test_draws_without_names(save_text):
    path = save_text("1\t0.25\t0.5\n2\t0.35\t0.6\n3\t0.45\t0.7\n")
    expected = {"a": [0.25, 0.35, 0.45], "b": [0.5, 0.6, 0.7]}
    default = {"V1": [1, 2, 3], "V2": expected["a"], "V3": expected["b"]}
    assert read_with_note(path, "no row of names.*names=") == default
    for names in (["iteration", "a", "b"], ["a", "b"]):
        assert read_draws(path, names=names).to_dict("list") == expected
    with pytest.raises(ValueError, match="3 columns but 1 in names="):
        read_draws(path, names="a")
    with pytest.raises(ValueError, match="row 1: this row is a draw"):
        read_draws(path, header_row=1)


@pytest.mark.parametrize(
    "text", [PLAIN, f"Draws\n\n{PLAIN}", PLAIN.replace(",", ";").replace(".", ",")]
)
def test_names_for_bare_numbers(save_text, text):
    assert read_draws(save_text(text), names=["a", "b"]).to_dict("list") == FOUR


def test_bare_numbers_in_a_workbook(save_workbook):
    assert read_draws(save_workbook(PLAIN), names=["a", "b"]).to_dict("list") == FOUR


def test_two_columns_are_not_always_a_coda_chain(save_text):
    draws = read_with_note(save_text("1200\t0.5\n900\t0.7\n1100\t0.6\n"), "no row of names")
    assert draws["V1"] == [1200, 900, 1100]


def test_one_comma_in_each_row_is_ambiguous(save_text):
    path = save_text("7,25\n1,5\n2,75\n")
    with pytest.raises(ValueError, match="decimal=','"):
        read_draws(path)
    assert read_draws(path, names="a").to_dict("list") == {"a": [7.25, 1.5, 2.75]}
    assert read_draws(path, names=["a", "b"]).shape == (3, 2)


def test_numbers_as_names_are_never_a_draw_in_silence(save_text):
    path = save_text(f"0,1\n{PLAIN}")
    with pytest.raises(ValueError, match="header_row=1, and if it is a draw, give names="):
        read_draws(path)
    assert read_with_note(path, "taken as names", header_row=1)["1"] == FOUR["b"]
    assert len(read_with_note(path, "read as a draw", names=["a", "b"])["a"]) == 5


def test_names_replace_a_header_only_when_it_is_pointed_out(save_text):
    path = save_text(f"x,y\n{PLAIN}")
    with pytest.raises(ValueError, match="row 1: this row has names already"):
        read_draws(path, names=["a", "b"])
    assert read_draws(path, names=["a", "b"], header_row=1).to_dict("list") == FOUR


def test_empty_columns(save_text, save_workbook):
    text = "a,gap,,b,last\n" + PLAIN.replace(",", ",NA,,").replace("\n", ",\n")
    for save in (save_text, save_workbook):
        assert read_with_note(save(text), "empty, and left out: 'gap', 'last'") == FOUR
    with pytest.raises(ValueError, match="row 2, column 'last': the cell is empty"):
        read_draws(save_text(text), columns="last")


def test_a_column_that_fills_late_is_not_lost(save_text):
    with pytest.raises(ValueError, match="row 302, column 'b': this column is empty in the first"):
        read_draws(save_text("a,b\n" + "0.5,\n" * 300 + "0.5,2\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STAN.replace("= sample", "= log_prob"), "log_prob method"),
        ("lp__,g_a,g_b\n-7.1,0.5,0.2\n-7.2,0.1,0.3\n", "output of log_prob"),
        (STAN.replace("accept_stat__,a", "a,p_a,g_a").replace("\n-", "\n1,-"), "diagnostic file"),
        (STAN[: STAN.index("-7.1")], "stopped in warm-up"),
        (STAN[: STAN.index("lp__")], "stopped in warm-up"),
        (STAN.replace("warmup = 2", "warmup = 8").replace("up = 0", "up = 1"), "in warm-up"),
    ],
)
def test_stan_files_without_draws(save_text, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_draws(save_text(text))


@pytest.mark.parametrize("cut", [0, 1, 2, 8, 15])
def test_a_stan_chain_that_was_cut_short(save_text, cut):
    with warnings.catch_warnings(record=True, action="always") as notes:
        draws = read_draws(save_text(STAN[: len(STAN) - cut]))
    assert list(draws["a"]) == [0.25, 0.375, 0.125][: 2 if cut else 3]
    said = " ".join(str(note.message) for note in notes)
    assert ("2 draws, but the settings promise 3" in said) == (cut > 0)
    assert ("row 10: the line was not finished" in said) == (0 < cut < 15)
