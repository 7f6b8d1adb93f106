import datetime
import re
import zipfile

import openpyxl
import pytest
from readers.clean_table import CLEAN, PAIRS, assert_clean

from mlmcevppi.readers.cells import workbook
from mlmcevppi.readers.parameters.reader import read_parameters

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def clean_rows():
    def typed(text):
        return float(text) if text[-1:].isdigit() else text or None

    return [[typed(text) for text in line.split(",")] for line in CLEAN.splitlines()]


def save_workbook(path, sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    book.save(path)
    return path


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


def test_workbook_with_notes_and_correlations(tmp_path):
    def as_percent(sheet):
        sheet["C2"].number_format = "0%"

    sheets = {"Inputs": clean_rows(), "Read me": [["Notes"]], "Correlations": PAIRS}
    path = save_workbook(tmp_path / "book.xlsx", sheets, as_percent)
    parameters = read_parameters(path)
    assert_clean(parameters)
    assert parameters.correlation == PAIRS
    assert read_parameters(path, correlation=False).correlation == []


def test_choice_of_sheets(tmp_path):
    sheets = {"Base": clean_rows(), "Scenario": clean_rows()[:2], "Rho": PAIRS}
    path = save_workbook(tmp_path / "book.xlsx", sheets)
    with pytest.raises(ValueError, match=r"'Base', 'Scenario' all hold parameters; .* sheet="):
        read_parameters(path)
    assert list(read_parameters(path, sheet="scenario")) == ["p_cure"]
    assert read_parameters(path, sheet="Base", correlation="Rho").correlation == PAIRS
    with pytest.raises(ValueError, match="Did you mean 'Base'"):
        read_parameters(path, sheet="Bse")


def test_merged_group_label_covers_its_rows(tmp_path):
    sheets = {"Inputs": clean_rows()}
    path = save_workbook(tmp_path / "book.xlsx", sheets, lambda sheet: sheet.merge_cells("F2:F4"))
    assert read_parameters(path).groups == {"Trial": ["p_cure", "coût", "gain"]}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=2*200", "formula has no saved result"),
        (datetime.date(2024, 5, 1), "holds the date or time 2024-05-01"),
        ("#DIV/0!", "shows the error #DIV/0!"),
        (True, "'TRUE' is not a finite number"),
    ],
)
def test_workbook_cells_that_are_not_numbers(tmp_path, cell, message):
    rows = clean_rows()
    rows[2][3] = cell
    path = save_workbook(tmp_path / "book.xlsx", {"Inputs": rows})
    with pytest.raises(ValueError, match=f"sheet 'Inputs', row 3, column 'sd': .*{message}"):
        read_parameters(path)


def test_saved_result_of_a_formula_is_used_unless_it_is_a_placeholder(tmp_path):
    rows = clean_rows()
    rows[4][4] = "=2*10000"
    path = save_workbook(tmp_path / "book.xlsx", {"Inputs": rows})
    with zipfile.ZipFile(path) as archive:
        formula = re.search(rb"</f><v ?(/>|></v>)", archive.read("xl/worksheets/sheet1.xml"))[0]
    rewrite(path, formula, b"</f><v>20000</v>")
    assert_clean(read_parameters(path))
    rewrite(path, b"<v>20000</v>", b"<v>0</v>")
    with pytest.raises(ValueError, match="no saved result"):
        read_parameters(path)
    rewrite(path, b'fullCalcOnLoad="1"', b"")
    assert read_parameters(path)["wtp"] == 0


def test_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    path = save_workbook(tmp_path / "book.xlsx", {"Inputs": clean_rows()})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2_000_000))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="unpacks to 2 MB, over the limit of 1 MB"):
        read_parameters(path)


def test_a_percent_format_in_a_workbook_is_seen(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "distribution", "mean", "se"], ["cost", "gamma", 2000, 0.2]):
        book.active.append(row)
    book.active["D2"].number_format = "0%"
    book.save(tmp_path / "book.xlsx")
    assert read_parameters(tmp_path / "book.xlsx")["cost"].std() == pytest.approx(400)
