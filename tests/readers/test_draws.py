import numpy as np
import openpyxl
import pandas as pd
import pytest

from mlmcevppi.readers.draws import reader as draws_module
from mlmcevppi.readers.draws import values
from mlmcevppi.readers.draws.reader import MAX_BYTES, read_draws

EXPECTED = pd.DataFrame({"mu[5]": [0.25, -1.5, 0.07], "d[1,2]": [1200.5, 2000.0, 3.0]})
CLEAN = 'mu[5],"d[1,2]"\n0.25,1200.5\n-1.5,2000\n0.07,3\n'
FROM_R = '"","mu[5]","d[1,2]"\n"1",0.25,1200.5\n"2",-1.5,2000\n"3",0.07,3\n'
FROM_R_CSV2 = '"";"mu[5]";"d[1,2]"\n"1";0,25;1200,5\n"2";-1,5;2000\n"3";0,07;3\n'
STAN = """# stan_version_major = 2
# method = sample (Default)
#   sample
#     num_warmup = 3
#     save_warmup = {saved}
#     thin = 2
lp__,accept_stat__,mu.5,d.1.2
{warmup}# Adaptation terminated
# Diagonal elements of inverse mass matrix:
# 0.5, 0.3
-7.1,0.9,0.25,1200.5
-7.2,nan,-1.5,2000
-7.3,1,0.07,3
#\x20
#  Elapsed Time: 0.01 seconds (Warm-up)
"""
WARMUP = "-90,0,55,55\n-80,0,44,44\n"
INDEX = "mu[5]\t1\t3\nd[1,2]\t4\t6\n"
CHAIN = "1001\t0.25\n1002\t-1.5\n1003\t7.0E-2\n1001\t1200.5\n1002\t2000.0\n1003\t3.0\n"


@pytest.fixture
def save(tmp_path):
    def write(content, name="draws.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def assert_equal(draws, expected=EXPECTED):
    pd.testing.assert_frame_equal(draws, expected, rtol=1e-14, atol=0)


SAVED_FORMS = {
    "clean": CLEAN,
    "write.csv": FROM_R,
    "write.csv2": FROM_R_CSV2,
    "write.table": FROM_R.removeprefix('"",'),
    "text row labels": FROM_R.replace('\n"', '\n"run '),
    "saved twice by pandas": FROM_R.replace('""', "Unnamed: 0"),
    "posterior package": FROM_R.replace('""', ".draw"),
    "numpy.savetxt": "# mu[5]\td[1,2]\n0.25\t1200.5\n-1.5\t2000\n0.07\t3\n",
    "utf-16": FROM_R_CSV2.replace(";", "\t").encode("utf-16"),
    "byte-order mark and crlf": FROM_R.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": CLEAN.replace("\n", "\r"),
    "pounds": CLEAN.replace("1200.5", '"£1,200.50"').encode("cp1252"),
    "euros": FROM_R_CSV2.replace("2000", "2.000 €").encode("cp1252"),
    "thousands points alone": FROM_R_CSV2.replace("2000", "2.000"),
    "percent": CLEAN.replace("0.07", "7%"),
    "title": "Posterior; final\nSeed,42\n\n" + CLEAN,
    "title just above": "Posterior draws\n" + CLEAN,
    "empty rows": CLEAN.replace("\n-", "\n,\n  \n-") + ",\n\n",
    "margins": "\n".join(f",{line}," for line in CLEAN.splitlines()),
    "spaces": FROM_R_CSV2.replace(";", " ; "),
    "stan": STAN.format(saved="0 (Default)", warmup=""),
    "stan with warm-up": STAN.format(saved="true", warmup=WARMUP),
    "stan without adaptation": STAN.format(saved=1, warmup=WARMUP).replace("Adaptation", ""),
    "stan variational": STAN.format(saved=0, warmup="0,0,9,9\n").replace(
        "= sample", "= variational"
    ),
}


@pytest.fixture(params=["small file", "large file"])
def either_size(request, save, monkeypatch):
    """Save a file that is read whole, or one that counts as large and goes straight to pandas."""

    def write(content):
        path = save(content)
        if request.param == "large file":
            monkeypatch.setattr(draws_module, "HEAD_BYTES", max(path.stat().st_size - 1, 1))
        return path

    return write


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_give_the_same_draws(either_size, form):
    assert_equal(read_draws(either_size(SAVED_FORMS[form])))


@pytest.mark.parametrize("content", [FROM_R, FROM_R_CSV2, "Title\n\n" + CLEAN, SAVED_FORMS["stan"]])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_large_plain_file_is_not_held_as_text(save, monkeypatch, content, line_end):
    path = save(content.replace("\n", line_end))
    monkeypatch.setattr(draws_module, "HEAD_BYTES", path.stat().st_size - 1)
    monkeypatch.delattr(draws_module, "read_bytes")
    draws = read_draws(path)
    assert_equal(draws)
    draws.iloc[0, 0] = 1  # the result is the caller's to change


@pytest.mark.parametrize(
    "content", ["x\n1.5\n7.25\n", "x\n1,5\n7,25\n", '"x"\n"1",1.5\n"2",7.25\n', "x,\n1.5,\n7.25,\n"]
)
def test_one_column(save, content):
    assert_equal(read_draws(save(content)), pd.DataFrame({"x": [1.5, 7.25]}))


def test_whole_numbers_and_logicals_become_floats(save):
    expected = pd.DataFrame({"n": [1.0, 2.0], "cured": [1.0, 0.0]})
    assert_equal(read_draws(save("n,cured\n1,TRUE\n2,FALSE\n")), expected)
    assert_equal(read_draws(save("n,cured\n£1,TRUE\n£2,FALSE\n")), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "nothing in it"),
        ("a,b\n", "no row of names with rows of numbers"),
        ("a,0.2\n0.3,0.4\n", "no row of names"),
        (CLEAN.replace("-1.5", ""), r"row 3, column 'mu\[5\]': the cell is empty"),
        (CLEAN.replace("0.25,1200.5", "NA,NA"), r"row 2, column 'mu\[5\]': 'NA' is not"),
        (CLEAN.replace("-1.5", "#N/A"), r"row 3, column 'mu\[5\]': '#N/A' is not"),
        (CLEAN.replace("2000", "Inf"), r"row 3, column 'd\[1,2\]': 'Inf' is not a finite"),
        (CLEAN.replace("2000", "2\x00#0"), "row 3"),
        (CLEAN.replace("2000", "2,000"), "row 3, column 3: this cell has no heading"),
        (CLEAN.replace(",2000", ""), r"row 3, column 'd\[1,2\]': the row has 1 cells"),
        (CLEAN.replace("mu[5]", ""), "row 2, column 1: this column has no name"),
        (CLEAN.replace('"d[1,2]"', "mu[5]"), "row 1, .*columns 1 and 2 have the same name"),
        (FROM_R_CSV2 + "4;1.5;2\n", "row 5, .*has a decimal point"),
        (FROM_R + "4,1\x00x,2\n", "row 5"),
        (FROM_R.replace("\n", "\nunit,-,pounds\n", 1), "either this row or row 2"),
        ('"",a,b\n"x",1.5,2\n"y,3,4\n"z",5,6\n', "row 3: a quotation mark"),
        (SAVED_FORMS["stan"].replace("-7.2,nan,-1.5", "#N/A,1,#N/A"), "row 12"),
        (FROM_R_CSV2.replace("-1,5", "-1.5"), "row 3, .*'-1.5' has a decimal point, but '0,25'"),
        ("a,.log_weight\n1.5,-3\n2.5,-1\n", "weighted"),
        (STAN.format(saved=0, warmup="").replace("= sample", "= optimize"), "has no draws"),
    ],
)
def test_faults_are_located(either_size, content, message):
    with pytest.raises(ValueError, match=rf"draws\.csv.*{message}"):
        read_draws(either_size(content))


def test_ambiguous_numbers_need_the_decimal_option(save):
    path = save("a;b\n1.234;5\n2.500;6\n")
    with pytest.raises(ValueError, match=r"row 2, column 'a'.*decimal="):
        read_draws(path)
    assert list(read_draws(path, decimal=",")["a"]) == [1234, 2500]
    assert list(read_draws(path, decimal=".")["a"]) == [1.234, 2.5]


def test_two_rows_of_headings_need_the_header_option(save):
    path = save(CLEAN.replace("\n", "\nlog odds,pounds\n", 1))
    with pytest.raises(ValueError, match=r"row 1: either this row or row 2 .* header_row="):
        read_draws(path)
    assert_equal(read_draws(path, header_row=1))


def test_columns_that_are_not_chosen_may_hold_anything(save):
    assert list(read_draws(save("a,note\n1.5,first\n2.5,\n"))) == ["a"]
    path = save("a,note,b\n1.5,1st,2\n2.5,,3\n")
    with pytest.raises(ValueError, match="row 2, column 'note'"):
        read_draws(path)
    assert_equal(
        read_draws(path, columns=["b", "a"]), pd.DataFrame({"b": [2.0, 3], "a": [1.5, 2.5]})
    )
    with pytest.raises(ValueError, match="no draws of 'notes'"):
        read_draws(path, columns="notes")


def test_files_are_stacked_by_name(save):
    first, second = save("a,b\n1,2\n", "1.csv"), save("b,a\n4,3\n", "2.csv")
    assert_equal(read_draws([first, second]), pd.DataFrame({"a": [1.0, 3], "b": [2.0, 4]}))
    with pytest.raises(ValueError, match=r"3\.csv: 'b' is not in both"):
        read_draws([first, save("a,c\n1,2\n", "3.csv")])


def test_blocks_join_up_and_only_odd_ones_are_read_cell_by_cell(save, monkeypatch):
    monkeypatch.setattr(values, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(values, "_SMALL_BLOCK_BYTES", 500)
    slow_rows = []
    original = values.values_of_rows

    def counting(*arguments):
        slow_rows.extend(values := original(*arguments))
        return values

    monkeypatch.setattr(values, "values_of_rows", counting)
    expected = pd.DataFrame(np.random.default_rng(1).uniform(1, 2, (300, 2)), columns=["a", "b"])
    lines = (
        expected.assign(note='two\n"lines"').to_csv(index=False, lineterminator="\n").split("\n")
    )
    assert_equal(read_draws(save("\n".join(lines)), columns=["a", "b"]), expected)
    assert not slow_rows

    lines[401] = "$" + lines[401]
    assert_equal(read_draws(save("\n".join(lines)), columns=["a", "b"]), expected)
    assert 0 < len(slow_rows) < 20

    lines[501] = "about " + lines[501]
    with pytest.raises(ValueError, match="row 502, column 'a': 'about "):
        read_draws(save("\n".join(lines)), columns=["a", "b"])


@pytest.mark.parametrize(
    ("index", "chain"),
    [("CODAindex.txt", "CODAchain1.txt"), ("codaIndex.txt", "coda1.txt"), ("a.ind", "a.out")],
)
def test_coda_from_either_file(save, index, chain):
    paths = save(INDEX.replace("\t", " "), index), save(CHAIN.replace("\n", "\r\n"), chain)
    for path in paths:
        assert_equal(read_draws(path))


def test_coda_index_brings_in_every_chain_in_order(save):
    for number in (10, 1, 2):
        last = save(CHAIN.replace("0.25", str(number)), f"CODAchain{number}.txt")
    assert list(read_draws(save(INDEX, "CODAindex.txt"))["mu[5]"][::3]) == [1, 2, 10]
    assert len(read_draws(last)) == 3


def test_coda_files_under_other_names(save):
    index, chain = save(INDEX, "names.txt"), save(CHAIN, "values.txt")
    for path in (index, chain):
        with pytest.raises(ValueError, match="give a list of the index and chains"):
            read_draws(path)
    assert_equal(read_draws([index, chain]))


def test_the_chain_that_jags_pools_belongs_to_its_own_index(save):
    index, pooled = save("p 1 3\n", "CODAindex.txt"), save("pD 1 3\n", "CODAindex0.txt")
    chain = save("1  1.9\n2  0.02\n3  4.4\n", "CODAchain0.txt")
    save("1  0.26\n2  0.24\n3  0.31\n", "CODAchain1.txt")
    save("1  0.25\n2  0.22\n3  0.32\n", "CODAchain2.txt")
    assert_equal(read_draws(index), pd.DataFrame({"p": [0.26, 0.24, 0.31, 0.25, 0.22, 0.32]}))
    for path in (pooled, chain):
        assert_equal(read_draws(path), pd.DataFrame({"pD": [1.9, 0.02, 4.4]}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1003\t3.0\n", "", "has 5 lines but its index describes 6"),
        ("2000.0", "NA", r"row 5, column 'd\[1,2\]'"),
        ("1003\t3.0", "1004\t3.0", "not monitored at the same iterations"),
    ],
)
def test_faulty_coda_chain(save, old, new, message):
    save(CHAIN.replace(old, new), "CODAchain1.txt")
    with pytest.raises(ValueError, match=rf"CODAchain1\.txt.*{message}"):
        read_draws(save(INDEX, "CODAindex.txt"))


def test_workbook(tmp_path):
    path = tmp_path / "draws.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"About": ["Posterior draws"]}).to_excel(
            writer, sheet_name="Notes", index=False
        )
        EXPECTED.to_excel(writer, sheet_name="Draws", startrow=2, startcol=1)
    assert_equal(read_draws(path))

    book = openpyxl.load_workbook(path)
    book.copy_worksheet(book["Draws"])["C5"] = None
    book.save(path)
    with pytest.raises(ValueError, match="choose one with sheet="):
        read_draws(path)
    assert_equal(read_draws(path, sheet="Draws"))
    with pytest.raises(
        ValueError, match=r"'Draws Copy', row 5, column 'mu\[5\]': the cell is empty"
    ):
        read_draws(path, sheet="Draws Copy")


def test_missing_and_oversized_files(save, tmp_path):
    with pytest.raises(FileNotFoundError):
        read_draws(tmp_path / "absent.csv")
    with pytest.raises(TypeError, match="name of a file"):
        read_draws(EXPECTED.to_dict())
    sparse = save("")
    with sparse.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit of 1,000 MB"):
        read_draws(sparse)


def test_a_total_over_too_few_rows_costs_no_draw_and_never_passes_in_silence(tmp_path):
    draws, path = np.random.default_rng(1).gamma(5, size=(200, 3)), tmp_path / "draws.csv"
    np.savetxt(path, [*draws, draws[:-5].sum(axis=0)], delimiter=",", header="a,b,c", comments="")
    with pytest.warns(UserWarning, match=r"not draws: row 202 \([^,]*$"):
        np.testing.assert_allclose(read_draws(path), draws)
    np.savetxt(path, [*draws, draws[:-50].sum(axis=0)], delimiter=",", header="a,b,c", comments="")
    with pytest.warns(UserWarning, match="remove any that is a total: row 202$"):
        read_draws(path)
