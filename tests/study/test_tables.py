import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from georisk import StudyError
from georisk._errors import collecting_warnings
from georisk.study.files import Files
from georisk.study.sites import Sites
from georisk.study.tables import Table

CLEAN = "site,depth [m],share\nNA,1200.5,0.35\n007,900,0.5\nGroß Schönebeck,4300,\n"
NAMES = ["NA", "007", "Groß Schönebeck"]


@pytest.fixture
def read(tmp_path):
    def read(data, key="site", **options):
        path = tmp_path / "sites.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        with collecting_warnings():
            return Files(tmp_path).table(path, key, **options)

    return read


def check(table):
    assert Sites.from_table(table).names == NAMES
    assert table.numbers(table.find("depth"), "m") == pytest.approx([1200.5, 900, 4300])
    assert table.numbers(table.find("share"), "") == pytest.approx(
        [0.35, 0.5, float("nan")], nan_ok=True
    )


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";")
        .replace("1200.5", "1.200,5")
        .replace("4300", "4.300")
        .replace("0.", "0,"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Prospects, 2026\n\n,,\n" + CLEAN + ",,\n\n",
        "".join(f",{line},,\n" for line in CLEAN.splitlines()),
        CLEAN.replace("site,depth [m],share", " SITE ,Depth (m),Share"),
        CLEAN.replace("1200.5", '"1,200.5"').replace("4300", "4 300").replace("0.35", "35%"),
        CLEAN.replace("site,depth [m],share", "SITE,DEPTH [M],SHARE"),
        CLEAN.replace("4300", "4.3 km").replace("0.5\n", "50 %\n"),
    ],
)
def test_files_as_people_save_them(read, data):
    check(read(data))


def test_a_workbook_with_a_choice_of_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["site"])
    sheet = book.create_sheet("Wells")
    for row in (
        ["Title"],
        [],
        ["site", "depth", "share"],
        ["NA", 1200.5, 0.35],
        [7, 900, 0.5],
        [NAMES[2], 4300],
    ):
        sheet.append(row)
    sheet["A5"].number_format, sheet["C4"].number_format = "000", "0%"
    book.save(path := tmp_path / "sites.xlsx")
    check(Files(tmp_path).table(path, "site", sheet="wells"))
    with pytest.raises(StudyError, match="more than one sheet"):
        Files(tmp_path).table(path, "site")
    sheet["B4"] = "=1+1"
    book.save(path)
    with pytest.raises(StudyError, match=r"B4.*no saved result"):
        Files(tmp_path).table(path, "site", sheet="Wells")


def test_a_dataframe_may_be_indexed_by_site():
    columns = {"depth": [1200.5, 900, 4300], "share": [0.35, 0.5, None]}
    check(Table.from_frame(pd.DataFrame(columns, index=pd.Index(NAMES, name="site")), "site"))


@pytest.mark.parametrize(
    ("cell", "unit", "value"),
    [
        ("$1,200", "USD", 1200),
        ("$1,200,000", "MUSD", 1.2),
        ("$9.2", "USD/MMBtu", 9.2),
        ("($5)", "USD", -5),
        ("$2.5M", "MUSD", 2.5),
        ("212 °F", "degC", 100),
        ("−5", "degC", -5),
        ("1.5E+03", "m", 1500),
    ],
)
def test_cells_with_signs_and_units(read, cell, unit, value):
    table = read(f'site,x\nA,"{cell}"\n')
    assert table.numbers(table.find("x"), unit) == pytest.approx([value])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("site;x\nA;1,200\n", "could be 1200 or 1.2"),
        ("site;x\nA;1.200\n", "decimal"),
        ("site,x\nA,1,200\n", "row 2.*no header"),
        ('site,x\n"A,1\nB,2\n', "quotes"),
        ("site,x,x\nA,1,2\n", "two columns"),
        ("site,x\nA,2020-01-05\n", "not a number"),
        ("site,x\nA,10-20\n", "not a number"),
        ("site,x\nA,nan\n", "not a number"),
        ("site,x\n", "no rows"),
        ("site,x\nПаужетка,1\n".encode("cp1251"), "encoding"),
        (b"\xd0\xcf\x11\xe0", "old or locked"),
    ],
)
def test_ambiguous_or_broken_files_name_the_cause(read, data, message):
    with pytest.raises(StudyError, match=message):
        table = read(data)
        table.numbers(table.find("x"), "")


@pytest.mark.parametrize(
    "data", ["flow\nn/a\n3\n", "well,flow\nA,n/a\nB,3\n", "Tests\nwell;flow\nA;n/a\nB;3,5\n"]
)
def test_a_bad_first_row_is_not_taken_for_the_header(read, data):
    assert read(data, key=None).find("flow").cells[0] == "n/a"


def test_a_stated_decimal_mark_settles_it(read):
    table = read("site;x\nA;1,200\n", decimal=",")
    assert table.numbers(table.find("x"), "") == [1.2]


PIECES = st.sampled_from([*'\n\r,;\t" .%$-()[]e01', "site", "x", "sep=", "km", "\xa0", "\0", "é"])


@settings(max_examples=500, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([b"", b"site,x\nA,", b"site;x\n", b"\xff\xfe", b"PK\x03\x04"]),
    st.lists(PIECES, max_size=25).map(lambda pieces: "".join(pieces).encode())
    | st.binary(max_size=30),
    st.sampled_from(["site", None]),
)
def test_any_bytes_give_a_table_or_a_clear_error(read, start, rest, key):
    try:
        table = read(start + rest, key)
        for column in table.columns[::-1]:
            assert len(table.numbers(column, "m")) == len(table)
    except StudyError as error:
        assert "sites.csv" in str(error)
