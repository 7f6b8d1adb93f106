"""Quotation marks and code pages, which tables of parameters and of draws share."""

from pathlib import Path

import pytest

from mlmcevppi.readers.cells.decoding import UNDECODED, decode
from mlmcevppi.readers.cells.delimited import split_rows
from mlmcevppi.readers.cells.location import Source
from mlmcevppi.readers.cells.rows import read_label

PATH = Path("table.csv")
DITTO = """name,distribution,mean,se,source
a,gamma,100,10,Trial
b,gamma,200,20,"
c,gamma,300,30,"
d,gamma,400,30,List
"""


def rows(text, delimiter=","):
    return list(split_rows(text.encode(), Source(PATH), delimiter))


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t"])
@pytest.mark.parametrize(
    "text",
    [
        DITTO,
        DITTO.replace('30,"', '30,a 5"').replace('20,"', '20,"Trial'),
        DITTO.replace('30,"', "30,").replace("List", '"'),
        'name,distribution,mean,se\na,gamma,100,10\nb,",200,20\nc,",300,30\n',
        'group,name,value\nx,a,1\n",b,2\n",c,3\n',
        'name,mean,alpha,note\na,1,,x\nb,2,,"\nc,,3,"\n',
    ],
)
def test_stray_quotes_never_swallow_rows(text, separator):
    with pytest.raises(ValueError, match=r"row 3, column \d: a quotation mark"):
        rows(text.replace(",", separator), separator[0])


@pytest.mark.parametrize(
    "note",
    [
        "two\nlines",
        "Smith, 2019\nJones, Wu, Lee, 2020, p. 4",
        "Smith, 2019\nLancet, 2020, 12, 33, 45",
        "was £2,800\nnow £3,400",
        "1\n2\n3",
        "\na,b,c,d,e\n",
    ],
)
def test_cells_may_hold_line_breaks(note):
    found = rows(f'"Name\n(short)",b,c\nx,1,"{note}"\n"{note}",2,3\n')
    assert [row.cells[1] for row in found] == ["b", "1", "2"]


def name_in(text, saved_as, encoding=None):
    content, source = decode(text.encode(saved_as), PATH, encoding)
    return read_label(source, list(split_rows(content, source, ","))[1], 0)


def test_a_central_european_name_needs_its_encoding():
    text = "name,distribution,mean,se,group\nléčba,gamma,100,10,Náklady léčby\n"
    with pytest.raises(ValueError, match=r"row 2, column 1: .*encoding=.*cp1250"):
        name_in(text, "cp1250")
    assert name_in(text, "cp1250", "cp1250") == "léčba"


CENTRAL = (
    "počet čas věk měsíc účinnost příjem roční nákladů całkowity śmierć ciąża dzień miesiąc "
    "będzie idő műtét valószínűség liječenje sreća vârstă populaţie"
)


@pytest.mark.parametrize("name", CENTRAL.split())
def test_other_languages_are_not_taken_for_western_ones(name):
    with pytest.raises(ValueError, match="encoding="):
        name_in(f"name,value\n{name},1\n", "cp1250")


WESTERN = (
    "coût fièvre décès élève deuxième arrêt être cœur œdème naïve sûreté où Größe Ärzte año "
    "niño ¿cuál? più perché lunedì può caffè ciència avaliação infecções mês frequência manhã "
    "død første sygepleje_læge knæoperation vård påvirkning meðferð þjónusta m³ nº £k €"
)


@pytest.mark.parametrize("name", WESTERN.split())
def test_western_words_are_read(name):
    assert name_in(f"name,value\n{name},£1\n", "cp1252") == name


def test_doubtful_words_spare_the_rest():
    content, _ = decode("náklady,5 €,léčba\n".encode("cp1250"), PATH, None)
    assert content.decode() == f"náklady,5 €,lé{UNDECODED}ba\n"
