"""Answers as xlsx and CSV. Workbooks are read back by calamine, which did not write them."""

import codecs
import csv
import io
import zipfile

import pytest
from python_calamine import CalamineWorkbook

import shockwise
from service.examples import example_requests
from service.http.table_reply import prefers_xlsx
from service.operations import OPERATIONS
from service.tables.answers import sheets_of
from service.tables.output import OutputSheet
from service.tables.writer import write_spreadsheet_csv
from service.tables.xlsx import XLSX_MEDIA_TYPE, write_xlsx
from solvers.core.answers import Notice
from solvers.schema import Frozen

BASE = example_requests("optimize")["age-replacement"]
LEE = example_requests("optimize")["lee"]
RATE = pytest.approx(0.00346204274)
IDS = ["007", "Pompe à eau 펌프", "=1+1", "#N/A", "3-4"]
FLEET = {"base": BASE, "items": [{"id": name} for name in IDS]}
RELEASED_HEADER = (
    b"id,outcome,T,N,Z,boundary,cost_rate,cost_rate_error,run_to_failure_cost_rate,saving,"
    b"failure_probability,mean_cycle_length,T_min,T_max,N_min,N_max,Z_min,Z_max,availability,"
    b"method,warnings,error"
)


def cells_of(content):
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def column(rows, name):
    return [row[rows[0].index(name)] for row in rows[1:]]


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize(
    "how", [{"headers": {"Accept": XLSX_MEDIA_TYPE}}, {"params": {"format": "xlsx"}}]
)
def test_a_workbook_keeps_text_as_text_and_numbers_as_numbers(client, how):
    reply = client.post("/v1/batch", json=FLEET, **how)
    assert reply.headers["content-type"] == XLSX_MEDIA_TYPE
    assert reply.headers["content-disposition"].endswith('.xlsx"')
    items = cells_of(reply.content)["items"]
    assert (column(items, "id"), column(items, "cost_rate")) == (IDS, [RATE] * 5)
    page = zipfile.ZipFile(io.BytesIO(reply.content)).read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in page


def test_programs_get_the_released_csv_and_spreadsheets_their_own(client):
    plain = client.post("/v1/batch", json=FLEET, headers={"Accept": "text/csv"}).content
    assert plain.startswith(RELEASED_HEADER)
    assert column(rows_of(plain), "id") == ["007", IDS[1], "'=1+1", "#N/A", "3-4"]
    marked = client.post("/v1/batch?format=csv", json=FLEET).content
    assert marked.startswith(codecs.BOM_UTF8 + RELEASED_HEADER)
    assert column(rows_of(marked), "id") == ['="007"', IDS[1], "'=1+1", "#N/A", '="3-4"']


@pytest.mark.parametrize(
    ("cell", "written"),
    [
        *(
            (text, f'="{text}"')
            for text in ["0", "1E5", "1.10", "SEP-2", "12:30", "TRUE", "9" * 16]
        ),
        (10**17 + 1, '="100000000000000001"'),
        *((text, text) for text in ["12", "P-007", "Marker 1", '0"&A1&"', "07\n"]),
        ("-07", "'-07"),
        (-1.5, "-1.5"),
    ],
)
def test_only_harmless_text_is_quoted_for_a_spreadsheet(cell, written):
    content = b"".join(write_spreadsheet_csv(OutputSheet("s", ["id"], [[cell]])))
    assert rows_of(content) == [["id"], [written]]


def test_any_text_fits_in_a_workbook():
    texts = ["a\x1b[2Jb", "a\r\nb", "_x0041_", " padded ", "😀"]
    rows = [[cell] for cell in (*texts, 10**17 + 1, "😀" * 20_000, "\ud800")]
    *whole, number, cut, _ = column(
        cells_of(write_xlsx([OutputSheet("s", ["=a"], rows)]))["s"], "=a"
    )
    assert (whole, number) == (texts, "100000000000000001")
    assert cut.endswith("too long for a cell]")
    assert len(cut.encode("utf-16-le")) <= 2 * 32_767


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_answer_is_a_workbook_with_its_warnings(client, name):
    route = OPERATIONS[name].route
    examples = example_requests(route)
    fields = examples.get("lee") or next(iter(examples.values()))
    if name.startswith("fit"):
        fields = {key: value for key, value in fields.items() if key not in ("model", "optimize")}
    how = {"json": fields, "headers": {"Prefer": "wait=100"}}
    answer = client.post(f"/v1/{route}", **how).json()
    sheets = cells_of(client.post(f"/v1/{route}?format=xlsx", **how).content)
    main = next(iter(sheets))
    assert len(sheets[main]) > 1
    if isinstance(answer.get(main), list):
        assert len(sheets[main]) == 1 + len(answer[main])
    told = {notice["message"] for notice in answer.get("warnings", ())}
    assert told <= set(column(sheets["warnings"], "message"))


def test_a_curve_is_the_main_table_and_another_can_be_named(client):
    request = LEE | {"curve": 12}
    curve = rows_of(client.post("/v1/optimize?format=csv", json=request).content)
    rates = dict(zip(column(curve, "value"), map(float, column(curve, "cost_rate")), strict=True))
    assert min(rates.values()) == rates["5.0"] == pytest.approx(50.6692974)
    policy = client.post("/v1/optimize?format=csv&table=policy", json=request).content
    assert column(rows_of(policy), "N") == ["5"]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("format=pdf", "xlsx"),
        ("format=csv&table=cuvre", "Choose from: "),
        ("table=warnings", "needs format="),
    ],
)
@pytest.mark.parametrize(("route", "body"), [("optimize", BASE), ("batch", FLEET)])
def test_a_bad_choice_is_refused_by_name(client, route, body, query, words):
    reply = client.post(f"/v1/{route}?{query}", json=body)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


def test_the_client_and_a_finished_job_give_the_same_tables(server, client, monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with shockwise.Client(server.url) as caller:
        asked = cells_of(caller.table("batch", FLEET))
        job = caller.submit("batch", FLEET)
        assert cells_of(caller.job_table(job.id)) == asked
        shockwise.write_table(caller.batch(FLEET), tmp_path / "fleet.XLSX")
    assert column(asked["items"], "id") == IDS
    assert cells_of((tmp_path / "fleet.XLSX").read_bytes()) == asked
    assert cells_of(client.get(f"/v1/jobs/{job.id}?format=xlsx").content) == asked
    as_json = client.get(f"/v1/jobs/{job.id}?format=json", headers={"Accept": "text/csv"})
    assert as_json.json()["status"] == "succeeded"


def test_xlsx_is_sent_only_to_those_who_prefer_it():
    assert prefers_xlsx(f"text/csv;q=0.5, {XLSX_MEDIA_TYPE}, */*")
    assert not any(map(prefers_xlsx, ["*/*", f"application/json, {XLSX_MEDIA_TYPE}"]))


class Asset(Frozen):
    id: str
    period: int | None


class Spend(Frozen):
    spend: float


class Schedule(Frozen):
    assets: tuple[Asset, ...]
    periods: tuple[Spend, ...] = ()
    excess_cost: float = 1.5
    warnings: tuple[Notice, ...] = ()
    groups: dict[str, "Schedule"] | None = None


def test_the_tables_of_a_new_answer_follow_from_its_class():
    doubtful = Notice(code="low_accuracy", message="Rough.")
    north = Schedule(assets=[Asset(id="B", period=None)], warnings=[doubtful])
    answer = Schedule(
        assets=[Asset(id="A", period=2)], periods=[Spend(spend=10)], groups={"north": north}
    )
    assert [(sheet.name, [sheet.header, *sheet.rows]) for sheet in sheets_of(answer)] == [
        (
            "assets",
            [
                ["group", "id", "period", "warnings"],
                [None, "A", 2, ""],
                ["north", "B", None, "low_accuracy"],
            ],
        ),
        ("periods", [["spend"], [10]]),
        (
            "summary",
            [
                ["group", "field", "value"],
                [None, "excess_cost", 1.5],
                ["north", "excess_cost", 1.5],
            ],
        ),
        ("warnings", [["group", "code", "message"], ["north", "low_accuracy", "Rough."]]),
    ]
