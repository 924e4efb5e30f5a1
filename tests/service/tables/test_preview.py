"""The preview, and the second file, through the route, the client and the command."""

import json
from pathlib import Path

import pytest

from service.cli import main
from service.client import Client, TableFile
from service.tables.preview import PreviewOptions, preview
from service.tables.upload import Upload
from tests.service.tables.random_tables import random_table
from tests.service.tables.sheets import lives
from tests.service.tables.test_histories import HISTORY, ORDERS, REGISTER

FILES = Path(__file__).parent / "files"
PREVIEW = "/v1/tables/preview"


def shown(content, **options):
    return preview(Upload(content, False), PreviewOptions(**options))


def test_it_shows_each_column_the_records_and_the_options(client):
    table = "Pumpe;Laufzeit;Ausfall;Werk\na;410,5;J;N\nb;655;J;S\nc;720;N;N\nd;830;J;S"
    answer = client.post(f"{PREVIEW}?for=fit/lifetime", content=table).json()
    (sheet,) = answer["sheets"]
    assert [(each["part"], each["kind"], each["traits"]) for each in sheet["columns"]] == [
        ("unit", "text", ["unique"]),
        ("time", "number", ["unique"]),
        ("failed", "text", ["flags", "few_categories"]),
        (None, "text", ["flags", "few_categories"]),
    ]
    assert (answer["ready"], answer["record_count"]) == (True, 4)
    assert answer["records"][0] == {"time": 410.5, "failed": True}
    assert [each["code"] for each in answer["questions"]] == ["unused_categories"]
    assert answer["options"] == {
        "encoding": "utf-8",
        "delimiter": "semicolon",
        "decimal": "comma",
        "header_row": 1,
        "unit_column": "Pumpe",
        "time_column": "Laufzeit",
        "failed_column": "Ausfall",
        "failed_values": ["J"],
        "layout": "lives",
    }


@pytest.mark.parametrize(
    ("table", "query", "words"),
    [
        (ORDERS, "", "layout=history"),
        ("time,failed,start,since\n5,1,1,1", "", "entry_column=since"),
        ("time,entry\n5,7", "", "Row 2, column entry"),
        ("id,time\nНасос,1".encode("cp1251"), "", "`encoding`"),
        ("time,failed", "", "no rows below"),
        ("time\n1", "header_row=9", "This row is empty"),
        ("time\n1", "damage_column=time", "not for fit/lifetime"),
        ("unit,date\nA,2024-01-01", "for=fit/shocks", "observed_from"),
        ("id,Site\na,b", "for=batch", "ignore=Site"),
    ],
)
def test_what_the_route_would_refuse_is_a_question(client, table, query, words):
    answer = client.post(f"{PREVIEW}?{query}", content=table).json()
    assert not answer["ready"]
    assert answer["sheets"][0]["columns"]
    assert any(words in each["message"] for each in answer["questions"])


@pytest.mark.parametrize("body", [b"", b"\x89PNG\r\n\x1a\n\0\0\0\0", b'{"records": []}'])
def test_only_what_is_no_table_is_refused(client, body):
    assert client.post(PREVIEW, content=body).status_code == 422


@pytest.mark.parametrize("route", ["fit/lifetime", "fit/shocks", "batch"])
def test_every_file_has_a_preview_whose_options_repeat_it(route):
    for file in sorted(FILES.iterdir()):
        first = shown(file.read_bytes(), **{"for": route})
        assert first.sheets, file.name
        assert first.ready or first.questions, file.name
        if first.ready:
            again = shown(file.read_bytes(), **{"for": route}, **first.options)
            assert (again.ready, again.records) == (True, first.records), file.name


def test_the_options_of_a_random_table_repeat_its_reading():
    for seed in range(150):
        written = random_table(seed)
        if (first := shown(written.content, **written.options)).ready:
            again = lives(written.content, **first.options)
            assert again["records"] == lives(written.content, **written.options)["records"], seed


def test_a_history_that_does_not_say_so_is_shown_as_one():
    answer = shown(ORDERS.encode())
    assert (answer.ready, answer.options["layout"]) == (False, "history")
    parts = [column.part for column in answer.sheets[0].columns]
    assert parts == ["order", "unit", "time", "event", "cost"]


def test_a_workbook_shows_the_role_of_every_sheet():
    answer = shown((FILES / "utility.xlsx").read_bytes(), observed_until="2026-12-01")
    roles = {sheet.name: sheet.role for sheet in answer.sheets}
    assert roles == {"Assets": "register", "Failures": "records", "Costs": None, "Budget": None}
    assert (answer.record_count, answer.options["register_sheet"]) == (435, "Assets")


def test_the_client_sends_a_register(server, tmp_path):
    (tmp_path / "assets.csv").write_text(REGISTER)
    options = {"register": tmp_path / "assets.csv", "distributions": "exponential", **HISTORY}
    with Client(server.url) as client:
        fits = client.fit_lifetime(TableFile(ORDERS.encode(), **options))
        seen = client.preview(TableFile(ORDERS.encode(), for_="fit/shocks", **options))
    # The three assets were in service for 30, 27 and 29 days, and failed three times.
    assert fits.fits[0].distribution.mean == pytest.approx(86 / 3)
    assert fits.table.event_types["CM"].median_cost == 140
    assert (seen.record_count, [sheet.role for sheet in seen.sheets]) == (
        3,
        ["records", "register"],
    )


@pytest.mark.parametrize("is_remote", [False, True])
def test_the_commands_take_a_register(server, tmp_path, capsys, is_remote):
    orders, assets = tmp_path / "orders.csv", tmp_path / "assets.csv"
    orders.write_text(ORDERS)
    assets.write_text(REGISTER)
    flags = [str(orders), "--register", str(assets), *["--url", server.url] * is_remote]
    main(["preview", *flags])
    assert "Refused: The log, row 1: This log has" in capsys.readouterr().out
    for option in ("layout=history", "failed_values=CM", "replaced_values=PM"):
        flags += ["-o", option]
    flags += ["-o", "observed_until=2024-01-31"]
    main(["preview", *flags])
    assert "The first 8 of 8 records" in capsys.readouterr().out
    main(["fit-lifetime", *flags, "--json"])
    assert json.loads(capsys.readouterr().out)["data"]["survivors"] == 5
