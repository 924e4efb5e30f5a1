import io
import re

import pytest
from openpyxl import Workbook

from service.http.table_reply import prefers_csv
from service.tables import Numbers, TableError, TableOptions, read_table
from service.tables.output import OutputSheet
from service.tables.writer import write_csv

CLEAN = "id,time\nKühler,1250.5\nB,2\n"


def read(raw, **options):
    table = read_table(raw, TableOptions(**options), {"id", "time"}.__contains__)
    numbers = Numbers(table, [1])
    return [(row.number, row.cells[0], numbers.read(row, 1)) for row in table.rows]


def workbook(**sheets):
    book, file = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "raw",
    [
        *map(CLEAN.encode, ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").encode(),
        "sep=;\r\nID;Time;;\r\nKühler;1.250,5;;\r\nB;2;;\r\n;;;".encode(),
        'id, time\n "Kühler" , "1,250.5"\nB , 2'.encode(),
        workbook(notes=[["Read me"]], data=[["ID", "Time"], ["Kühler", 1250.5], ["B", "２"]]),
    ],
    ids=range(11),
)
def test_a_file_as_people_save_it_reads_as_a_clean_one(raw):
    assert read(raw) == [(2, "Kühler", 1250.5), (3, "B", 2)]


def test_rows_keep_their_numbers_below_a_title_and_between_gaps():
    assert read(b"Pumps, north, 2026\n\nid;time\n\nA;1,5\n;\nB;1,250\n") == [
        (5, "A", 1.5),
        (7, "B", 1.25),
    ]
    rows = [["Pumps"], [], ["id", "time"], [], ["A", 1.5]]
    assert read(workbook(data=rows)) == [(5, "A", 1.5)]


TWO_SHEETS = workbook(a=[["id", "time"], ["A", 1]], b=[["id", "time"], ["B", 2]])


@pytest.mark.parametrize(
    ("raw", "message", "options", "right"),
    [
        (b"id;time\nA;1.250", "Row 2, column time.*decimal=", {"decimal": "comma"}, ("A", 1250)),
        (b'id,time\nA,"1,250"', "Row 2, column time.*decimal=", {"decimal": "comma"}, ("A", 1.25)),
        (
            "id,time\nНасос,1".encode("cp1251"),
            "Row 2, column id.*`encoding`",
            {"encoding": "cp1251"},
            ("Насос", 1),
        ),
        (TWO_SHEETS, "`sheet` to one of: a, b", {"sheet": "B"}, ("B", 2)),
    ],
    ids=range(4),
)
def test_a_doubt_names_the_option_that_settles_it(raw, message, options, right):
    with pytest.raises(TableError, match=message):
        read(raw)
    assert read(raw, **options) == [(2, *right)]


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "empty"),
        ("id,time\nKühler Süd Öl,1\n".encode() + b"\xe9,2", "Row 3: This is not utf-8"),
        ("id,time\n水泵,1".encode("gbk"), "`encoding`"),
        (b"id,time\n", "no rows"),
        (b'id,time\nA,1\n"B,2\nC,3\n', "Row 3, column 1: A quote"),
        (b"PK\x03\x04 cut short", "not a sound xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\0", "not a table"),
    ],
)
def test_a_broken_file_is_refused(raw, message):
    with pytest.raises(TableError, match=message):
        read(raw)


def test_a_formula_with_no_saved_value_is_not_an_empty_cell():
    raw = workbook(data=[["id", "time"], ["A", "=1+1"]])
    assert read_table(raw, TableOptions(), {"id"}.__contains__).rows[0].cells == ("A", "=1+1")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", " =1", "a;=1", "a\n=1"])
def test_written_text_is_never_a_formula(text):
    written = b"".join(write_csv(OutputSheet("s", ["a", "b"], [[text, -1.5]]))).decode()
    written = written.removeprefix("a,b\r\n")
    assert written.endswith(",-1.5\r\n")
    cells = re.split(r"[;\t\n]", written.removesuffix(",-1.5\r\n"))
    assert not any(cell.lstrip('" ').startswith(tuple("=+-@")) for cell in cells)


def test_csv_is_sent_only_to_those_who_prefer_it():
    assert all(map(prefers_csv, ["text/csv", "text/csv, */*", "application/json;q=0.5,TEXT/CSV"]))
    assert not any(map(prefers_csv, ["", "*/*", "text/csv;q=0", "application/json, text/csv"]))
