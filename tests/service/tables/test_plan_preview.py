"""A plan's preview, the costs that a caller gives, and the schedule as a sheet."""

import io
import json

import pytest
from openpyxl import load_workbook

from service.tables.export import table_file
from service.tables.preview import PreviewOptions, preview
from service.tables.upload import Upload
from solvers.errors import InputError
from tests.server import ROOT
from tests.service.tables.sheets import xlsx
from tests.service.tables.test_assets import DATES, UTILITY, ask, changed, utility

WEIBULL = {"distributions": ["weibull"]}
LIFE = json.dumps({"lifetime": {"kind": "weibull", "shape": 3, "scale": 10}})


def shown(table, **options):
    content = table.encode() if isinstance(table, str) else table
    return preview(Upload(content, False), PreviewOptions(**{"for": "plan"} | options))


def test_it_shows_the_sheets_the_lives_the_costs_and_the_budget(client):
    query = {"for": "plan"} | DATES | WEIBULL
    answer = client.post("/v1/tables/preview", params=query, content=UTILITY.read_bytes()).json()
    assert {s["role"]: [c["part"] for c in s["columns"]] for s in answer["sheets"]} == {
        "register": ["unit", "group", "site", "installed"],
        "records": ["unit", "group", None, "installed", "failure_date"],
        "costs": ["group", "costs.preventive", "costs.failure"],
        "budget": ["period", "budget"],
    }
    assert (answer["ready"], answer["questions"], answer["record_count"]) == (True, [], 300)
    transformer = answer["fleet"].pop("types")[0]
    assert answer["fleet"] == {
        "time_unit": "years",
        "money_unit": None,
        "period": 1,
        "periods": 5,
        "first_year": 2027,
        "budget": [2e6] * 5,
        "max_replacements": None,
    }
    assert (transformer["name"], transformer["assets"]) == ("Transformer", 60)
    assert transformer["costs"] == {"preventive": 250_000, "failure": 900_000}
    # The median of the Weibull life of shape 4.64708 and scale 45.8863.
    median = transformer["fit"]["fits"][0]["quantiles"][1]
    assert (median["probability"], median["estimate"]) == (0.5, pytest.approx(42.406, rel=2e-3))


@pytest.mark.parametrize("file", [UTILITY, ROOT / "examples/plan/pumps.csv"])
def test_its_options_repeat_the_reading(file):
    first = shown(file.read_bytes(), periods=2, **WEIBULL)
    assert "assumed_until" in [each.code for each in first.questions]
    again = shown(file.read_bytes(), **first.options)
    assert "assumed_until" not in [each.code for each in again.questions]
    assert (again.ready, again.records, again.fleet) == (True, first.records, first.fleet)


def test_what_is_missing_is_refused_and_the_rest_is_still_shown():
    book = utility(Costs=changed(2, 2, None), Failures=lambda rows: rows[:15])
    found = shown(book, **DATES, **WEIBULL)
    transformer, breaker, _ = found.fleet.types
    assert (transformer.costs, transformer.not_fitted) == ({"preventive": 250_000}, None)
    assert (breaker.fit, "No failure of Breaker" in breaker.not_fitted) == (None, True)
    assert (found.ready, found.records) == (False, ())
    with pytest.raises(InputError, match="no failure cost for Transformer") as refusal:
        ask(book, **DATES, **WEIBULL)
    assert found.questions[0].message == refusal.value.message


def test_a_bare_register_has_its_types_and_nothing_else():
    fleet = shown("Asset,Type,Age (hours)\nA,Fan,5\nB,Pump,7\nC,Fan,9\n").fleet
    assert [(t.name, t.assets, t.costs, t.fit) for t in fleet.types] == [
        ("Fan", 2, {}, None),
        ("Pump", 1, {}, None),
    ]
    assert (fleet.time_unit, fleet.period, fleet.budget) == ("hours", None, None)


def test_the_currency_is_that_of_the_headers():
    fleet = shown("Asset,Age (years),Planned cost (k€)\nA,5,2\n").fleet
    assert (fleet.money_unit, fleet.types[0].costs) == ("€", {"preventive": 2000})


def test_a_fault_in_a_cell_leaves_the_columns_in_sight():
    found = shown(utility(Assets=changed(5, 3, "2031-01-01")), **DATES)
    assert (found.fleet, found.sheets[0].columns[3].part) == (None, "installed")
    assert "row 5, column Install date" in found.questions[0].message


def test_the_failures_may_have_a_name_of_their_own_for_the_id():
    found = shown(utility(Failures=changed(1, 0, "Thing")), unit_column="Thing", **DATES, **WEIBULL)
    assert [sheet.columns[0].part for sheet in found.sheets[:2]] == ["unit", "unit"]


def test_an_option_of_a_plan_is_not_for_a_fit():
    found = preview(Upload(b"time\n1\n2", False), PreviewOptions(budget=5))
    assert "`budget` is not for fit/lifetime" in found.questions[0].message


def test_given_costs_replace_those_of_the_sheet_and_of_the_register():
    rows = [["A", "Fan", 9, 2], ["B", "Fan", 9, 4], ["C", "Pump", 9, 6], ["D", "Pump", 9, None]]
    book = xlsx(
        Assets=[["Asset", "Type", "Age (years)", "Planned cost"], *rows],
        Costs=[["Type", "Planned cost", "Failure cost"], ["Fan", 1, 50], ["Pump", 7, 60]],
    )
    costs = json.dumps({"fan": {"preventive": 3}, "Pump": {"failure": 90}})
    plan = ask(book, model=LIFE, costs=costs, periods=2)
    assert [each.preventive_cost for each in plan.assets] == [3, 3, 6, 7]
    assert [each.costs.failure for each in plan.models.values()] == [50, 90]
    types = shown(book, model=LIFE, costs=costs).fleet.types
    assert [each.has_asset_costs for each in types] == [False, True]
    for bad, words in [('{"Fen": {}}', "The types are Fan, Pump"), ('{"Fan": 3}', "JSON object")]:
        with pytest.raises(InputError, match=words):
            ask(book, model=LIFE, costs=bad, periods=2)


def test_the_workbook_opens_on_the_schedule_by_year():
    table = "Asset,Age (years)\nNew,0\nOld,8\nOldest,12\n"
    costs = json.dumps({"all": {"preventive": 1, "failure": 3}})
    plan = ask(table, model=LIFE, costs=costs, periods=2, first_year=2030, budget=1)
    sheet = load_workbook(io.BytesIO(table_file(plan, "xlsx").read())).active
    assert sheet.title == "schedule"
    assert [row[:3] for row in sheet.values] == [
        ("year", "period", "id"),
        (2030, 0, "Oldest"),
        (2031, 1, "Old"),
    ]
