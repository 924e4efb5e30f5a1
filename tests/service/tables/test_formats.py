"""Each format gives the same cells, and none hides a cell that could not be read."""

import io
import random
import zipfile
from contextlib import suppress
from datetime import date
from pathlib import Path

import pytest

from service.tables import TableError
from tests.service.tables.sheets import html, lives, ods, short, xlsx

XLS = (Path(__file__).parent / "files/three-sheets.xls").read_bytes()
ROWS = [
    ["Pump", "Type", "Installed", "Failed"],
    [1001, "Sump", date(2024, 1, 1), date(2024, 1, 31)],
    [1002, "Sump", date(2024, 2, 1), ""],
]
OPTIONS = {"observed_until": "2024-03-01", "group_column": "Type"}
SHEET = "xl/worksheets/sheet2.xml"


def last(cell):
    return [*ROWS[:2], [*ROWS[2][:3], cell]]


def edited(book, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(file, "w") as target:
        assert old in source.read(SHEET)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def excel_2003(rows):
    cells = (
        "".join(f'<Cell><Data ss:Type="String">{cell}</Data></Cell>' for cell in row)
        for row in rows
    )
    table = "".join(f"<Row>{row}</Row>" for row in cells)
    return f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="Good"><Table>{table}</Table>'


SPANNED = html(ROWS).replace("<td>Sump", '<td rowspan="2">Sump', 1).replace("<td>Sump</td>", "")
MERGED = [*ROWS[:2], [1002, None, date(2024, 2, 1)]]


@pytest.mark.parametrize(
    ("table", "options", "kind"),
    [
        (xlsx(Good=ROWS), {}, "xlsx"),
        (xlsx(merge="B2:B3", Good=MERGED), {}, "xlsx"),
        (XLS, {"sheet": "good"}, "xls"),
        (ods(Good=ROWS), {}, "ods"),
        (html(ROWS).encode("utf-16"), {}, "html"),
        (SPANNED.replace("</td>", "").replace("</tr>", ""), {}, "html"),
        (f"MIME-Version: 1.0\nContent-Type: text/html\n\n{html(ROWS)}", {}, "html"),
        (excel_2003(ROWS), {}, "html"),
        (
            '| Pump | Type | Installed | Failed |\n|---|---|--:|--:|\n| ="01" | Sump | 2024-01-01 |'
            " 2024-01-31 |\n| 2 | Sump | 2024-02-01 | |",
            {},
            "csv",
        ),
    ],
    ids=range(9),
)
def test_every_format_gives_the_same_records(table, options, kind):
    found = lives(table, **OPTIONS | options)
    assert (short(found), found["table"].format) == ("29+ Sump, 30 Sump", kind)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (xlsx(Data=last("=C3+7")), {}, '"=C3.7" has no saved value'),
        (xlsx(Data=last("#REF!")), {}, '"#REF!" is not a date'),
        (XLS, {"sheet": "Formula"}, "no saved value"),
        (XLS, {"sheet": "Error"}, "is not a date"),
        (ods(Data=last('<table:table-cell table:formula="of:=[.C3]+7"/>')), {}, "no saved value"),
        (
            ods(
                Data=last(
                    '<table:table-cell office:value-type="string" calcext:value-type="error"/>'
                )
            ),
            {},
            "is not a date",
        ),
    ],
    ids=range(6),
)
def test_an_error_or_an_unsolved_formula_is_no_survivor(table, options, message):
    with pytest.raises(TableError, match=f"Row 3, column Failed: .*{message}"):
        lives(table, **OPTIONS | options)


def test_a_formula_counts_by_its_saved_value():
    book = xlsx(Data=[["Hours", "Failure date"], [410, date(2024, 1, 1)], ["=A2+1", "=B9"]])
    book = edited(book, b"<f>A2+1</f><v />", b"<f>A2+1</f><v>411</v>")
    book = edited(book, b'<c r="B3"><f>B9</f><v />', b'<c r="B3" t="str"><f>B9</f><v></v>')
    assert short(lives(book)) == "410, 411+"


def test_a_total_with_no_saved_value_is_left_out():
    assert short(lives(xlsx(Data=[["Hours"], [410], [655], ["=SUM(A2:A3)"]]))) == "410, 655"


@pytest.mark.parametrize(
    "book",
    [
        edited(xlsx(Data=ROWS), b'r="C3"', b'r="XFD1000000"'),
        ods(
            Data=[['<table:table-cell office:value="1" table:number-columns-repeated="99999999"/>']]
        ),
    ],
    ids=["xlsx", "ods"],
)
def test_a_small_file_of_a_vast_sheet_is_refused(book):
    with pytest.raises(TableError, match="too large"):
        lives(book)


def test_a_damaged_xls_is_read_or_refused():
    rng = random.Random(0)
    with pytest.raises(TableError, match="not a sound xls"):
        lives(XLS[:2000])
    for _ in range(150):
        damaged = bytearray(XLS)
        for _ in range(3):
            damaged[rng.randrange(8, len(XLS))] = rng.randrange(256)
        with suppress(TableError):
            lives(bytes(damaged), sheet="Good", **OPTIONS)


def test_sheets_alike_need_a_choice_that_does_not_drop_survivors():
    with pytest.raises(
        TableError, match=r"`sheet` to one of: Good, Formula, Error.*register_sheet"
    ):
        lives(XLS, **OPTIONS)
