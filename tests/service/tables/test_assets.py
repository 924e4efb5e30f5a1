"""A register, its failures, its costs and its budget, as a plan, a forecast or a ranking."""

import io
import json
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest
from openpyxl import load_workbook

import shockwise
from service.operations import OPERATIONS
from service.tables.table import TableError
from service.tables.upload import Upload
from solvers.errors import InputError
from tests.server import ROOT
from tests.service.tables.sheets import xlsx
from tests.solvers.questions.deciding import worn
from tests.solvers.questions.plan.planning import pump

UTILITY = Path(__file__).with_name("files") / "utility.xlsx"
DATES = {"observed_from": "2005-01-01", "observed_until": "2026-12-01"}
PUMP = json.dumps(pump())


def ask(table, question="plan", **options):
    operation = OPERATIONS[question]
    reader, content = operation.table_reader(), table.encode() if isinstance(table, str) else table
    upload = Upload(content, is_json=False)
    request, naming_cells = reader.request(operation.request, upload, reader.options(**options))
    with naming_cells():
        return operation.solve(request)


def utility(**changes):
    """The workbook, with each named sheet's rows passed through a function."""
    sheets = {each.title: list(map(list, each.values)) for each in load_workbook(UTILITY)}
    return xlsx(**{name: changes.get(name, list)(rows) for name, rows in sheets.items()})


def codes(answer):
    return [each.code for each in answer.warnings]


def test_the_utility_s_workbook_is_fitted_and_planned(client):
    query = DATES | {"distributions": "weibull", "time_unit": "years", "gap": 0.02}
    reply = client.post(
        "/v1/plan", params=query, content=UTILITY.read_bytes(), headers={"Prefer": "wait=100"}
    )
    plan = reply.json()
    lives = {name: each["lifetime"] for name, each in plan["models"].items()}
    assert {name: [life["shape"], life["scale"]] for name, life in lives.items()} == {
        "Transformer": pytest.approx([4.64708, 45.8863], rel=2e-3),
        "Breaker": pytest.approx([2.87099, 35.884], rel=2e-3),
        "Recloser": pytest.approx([2.20843, 24.8827], rel=2e-3),
    }
    assert [(each["year"], each["budget"]) for each in plan["periods"]] == [
        (year, 2e6) for year in range(2027, 2032)
    ]
    first = plan["assets"][0]
    days = (datetime.fromisoformat("2026-12-01") - datetime.fromisoformat("2020-01-24")).days
    assert (len(plan["assets"]), first["id"], first["site"]) == (300, "TR-0002", "Sub 19")
    assert (first["age"], first["preventive_cost"]) == (pytest.approx(days / 365.25), 250_000)
    assert plan["warnings"] == []


@pytest.mark.slow
def test_one_command_writes_a_workbook_and_overwrites_none(tmp_path):
    (tmp_path / "utility-plan.xlsx").write_text("mine")
    command = [sys.executable, "-m", "service", "plan", str(UTILITY)]
    done = subprocess.run(
        command, cwd=tmp_path, env={"PYTHONPATH": str(ROOT)}, capture_output=True, check=True
    )
    assert b"`observed_until`" in done.stdout
    assert b"`observed_from`" in done.stdout
    assert (tmp_path / "utility-plan.xlsx").read_text() == "mine"
    header, *rows = load_workbook(tmp_path / "utility-plan-2.xlsx")["assets"].values
    assert {row[header.index("year")] for row in rows} == {None, *range(2027, 2032)}


def test_a_forecast_and_a_ranking_take_the_same_workbook():
    options = DATES | {"distributions": ["weibull"]}
    forecast = ask(UTILITY.read_bytes(), "forecast", service_level=0.9, **options)
    assert [each.year for each in forecast.periods] == list(range(2027, 2032))
    assert list(forecast.groups) == ["Transformer", "Breaker", "Recloser"]
    assert forecast.total.spares > forecast.total.preventive + forecast.total.failures
    ranking = ask(UTILITY.read_bytes(), "decide", horizon=1, **options)
    assert (len(ranking.units), ranking.units[0].model) == (300, "Transformer")


def test_a_table_gives_the_plan_of_the_same_json():
    table = (
        "Asset;Age (years);Site;Failure cost;lifetime.scale;Earliest;Latest\n"
        "007;38,5;north;90;;;\nB;30;North;;30;2031;\nC;5;south;;;;2031\n"
    )
    options = {"periods": 3, "first_year": 2030, "budget": 20, "setup_cost": 2}
    assets = [
        {"id": "007", "age": 38.5, "site": "north", "set": {"costs.failure": 90}},
        {"id": "B", "age": 30, "site": "north", "set": {"lifetime.scale": 30}, "earliest": 1},
        {"id": "C", "age": 5, "site": "south", "latest": 1},
    ]
    wanted = shockwise.plan({"models": {"all": pump()}, "assets": assets, "period": 1} | options)
    found = ask(table, model=PUMP, **options)
    assert (found.assets, found.periods, found.warnings) == (wanted.assets, wanted.periods, ())


def test_a_ranking_is_the_main_table_of_its_answer(client):
    query = {"model": PUMP, "horizon": 1, "format": "csv"}
    reply = client.post("/v1/decide", params=query, content="id,age\nA,5\nB,50\n")
    assert [row[:3] for row in reply.text.splitlines()[1:]] == ["1,B", "2,A"]


def test_a_warning_of_the_file_is_listed_once(client):
    table = "id,age,Speed\nA,1,7\nB,30,9\n"
    query = {"model": PUMP, "horizon": 1, "format": "xlsx"}
    book = load_workbook(io.BytesIO(client.post("/v1/decide", params=query, content=table).content))
    assert [row[0] for row in book["warnings"].values] == ["code", "unused_column"]
    assert [row[-1] for row in book.active.values] == ["warnings", *["unused_column"] * 2]


def test_a_column_that_may_hold_types_is_not_passed_over_in_silence():
    table = "id,age,Breed\n" + "".join(f"U{n},{n},{'xy'[n % 2]}z\n" for n in range(12))
    assert codes(ask(table, "decide", model=PUMP, horizon=1)) == ["unused_categories"]
    ranked = ask(table, "decide", model=PUMP, horizon=1, group_column="Breed")
    assert ({each.model for each in ranked.units}, codes(ranked)) == ({"xz", "yz"}, [])


def test_what_was_measured_is_used():
    table = "id,age,damage,shocks\nA,2,,\nB,2,8,\nC,2,,1\n"
    ranked = ask(table, "decide", model=json.dumps(worn()), horizon=1).units
    assert [each.id for each in ranked] == ["B", "A", "C"]


def test_one_table_may_hold_the_failed_assets_too():
    table = (ROOT / "examples/plan/pumps.csv").read_text()
    plan = ask(table, observed_until="2026-12-31", periods=2, budget=50_000)
    in_service = [row.split(",")[0] for row in table.splitlines() if ",," in row]
    assert [each.id for each in plan.assets] == in_service
    assert plan.models["Borehole"].costs.failure == 120_000


def test_a_history_counts_each_age_from_the_last_renewal():
    orders = [("A", 2010), ("A", 2020), ("B", 2012), ("B", 2018), ("C", 2015)]
    book = xlsx(
        Register=[["Asset", "Install date"], *([name, "2000-01-01"] for name in "ABCD")],
        Orders=[
            ["Asset", "Date", "Order type"],
            *([name, f"{year}-01-01", "Breakdown"] for name, year in orders),
        ],
        Costs=[["Planned cost", "Failure cost"], [1, 5]],
    )
    options = {"layout": "history", "failed_values": ["Breakdown"], "distributions": ["weibull"]}
    plan = ask(book, observed_until="2024-01-01", periods=2, budget=2, **options)
    assert [each.age for each in plan.assets] == pytest.approx([4, 6, 9, 24], abs=0.01)
    assert "few_failures" in codes(plan)


def test_an_asset_that_is_still_listed_after_its_failure_is_not_planned():
    gone = ["TR-0001", "Transformer", "Sub 19", "1997-04-21"]
    forecast = ask(utility(Assets=lambda rows: [*rows, gone]), "decide", horizon=1, **DATES)
    assert len(forecast.units) == 300


def test_budgets_may_be_in_thousands_and_in_any_order():
    book = xlsx(
        Assets=[["id", "Age (months)", "Remark", "Weight"], ["A", 500, "old", 3], ["B", 9, "", 4]],
        Money=[["Year", "Budget (k€)", "Max replacements"], [2031, 0.5, 1], [2030, 2, 0]],
    )
    plan = ask(book, model=json.dumps(pump(0.003, scale=480)))
    assert [(p.year, p.start, p.budget, p.max_replacements) for p in plan.periods] == [
        (2030, 0, 2000, 0),
        (2031, 12, 500, 1),
    ]
    assert (plan.assets[0].year, codes(plan)) == (2031, ["unused_column"])
    assert plan.table.ignored_columns == ("Remark", "Weight")


def changed(row, column, value):
    def change(rows):
        rows[row - 1][column] = value
        return rows

    return change


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Assets": changed(5, 1, "Transfomer")}, "Assets, row 5, column Type: .* Transfomer"),
        ({"Assets": changed(5, 1, None)}, "Assets, row 5, column Type"),
        ({"Assets": changed(5, 0, "TR-0002")}, "Assets, row 5, column Asset ID"),
        ({"Assets": changed(5, 3, "2031-01-01")}, "Assets, row 5, column Install date"),
        ({"Assets": changed(5, 3, None)}, "Assets, row 5, column Install date"),
        ({"Costs": changed(3, 2, "dear")}, "Costs, row 3, column Failure cost"),
        ({"Costs": changed(3, 0, "Transformer")}, "Costs, row 3, column Type"),
        ({"Budget": changed(4, 0, 2035)}, "Budget, row 5, column Year"),
        ({"Budget": changed(4, 1, None)}, "Budget, row 4, column Budget"),
        ({"Failures": lambda rows: rows[:10]}, "No failure of Breaker"),
    ],
)
def test_a_fault_in_a_workbook_is_pointed_at(changes, words):
    with pytest.raises(InputError, match=words):
        ask(utility(**changes), distributions=["weibull"], **DATES)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("id,installed\nA,2001-02-03\n", {"model": PUMP}, "`time_unit`"),
        ("id,Age (hours)\nA,5\n", {"model": PUMP}, "`period`"),
        ("id,Age (years),Planned cost,Failure cost\nA,5,1,2\n", {}, "No life is known"),
        ("id,Age (years),Quantity\nA,5,3\n", {"model": PUMP}, "a row of its own"),
    ],
)
def test_what_a_table_leaves_open_is_asked(table, options, words):
    with pytest.raises(TableError, match=words):
        ask(table, periods=2, **options)


def test_an_option_for_a_table_is_refused_with_json(client):
    body = json.loads((ROOT / "examples/plan/waterworks.json").read_text())
    reply = client.post("/v1/plan?budget=5", json=body)
    assert (reply.status_code, "`budget` is for a table" in reply.text) == (422, True)
