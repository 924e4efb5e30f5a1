"""Units are labels: they change no figure, and appear wherever a figure is shown."""

import csv
import io
import json

import pytest
from python_calamine import CalamineWorkbook

import shockwise
from service.cli.reports import report
from service.examples import example_requests
from service.plots import draw
from service.tables.export import table_file
from solvers.core.measures import Measures, UnitLabels
from tests.server import ROOT

UNITS = {"time": "weeks", "money": "EUR", "damage": "mm"}
NO_BOOTSTRAP = {"bootstrap": {"samples": 0}}
AGE = example_requests("optimize")["age-replacement"]
PLAN = "observed_until=2026-12-31&first_year=2027&periods=2&budget=90000"
QUESTIONS = {
    "optimize": example_requests("optimize")["lee"] | {"optimize": ["Z"]},
    "evaluate": {"model": AGE["model"], "policy": {"T": 1}},
    "compare": example_requests("compare")["age-or-block"],
    "decide": example_requests("decide")["damage-seen"],
    "forecast": example_requests("forecast")["renewals"],
    "plan": example_requests("plan")["waterworks"],
    "fit_lifetime": example_requests("fit/lifetime")["survivors-and-inspections"],
    "fit_shocks": example_requests("fit/shocks")["wear"] | NO_BOOTSTRAP,
    "fit_degradation": example_requests("fit/degradation")["lasers"],
}


def ask(operation, **more):
    return getattr(shockwise, operation)(QUESTIONS[operation] | more)


def without_units(node):
    if isinstance(node, dict):
        return {key: without_units(part) for key, part in node.items() if key != "measured_in"}
    return list(map(without_units, node)) if isinstance(node, list) else node


def sheets(answer):
    book = CalamineWorkbook.from_filelike(io.BytesIO(table_file(answer, "xlsx").read()))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def send(client, route, table):
    content = (ROOT / "examples" / table).read_bytes() if table.endswith(".csv") else table.encode()
    headers = {"Content-Type": "text/csv", "Prefer": "wait=100"}
    return client.post(f"/v1/{route}", content=content, headers=headers)


@pytest.mark.parametrize("operation", QUESTIONS)
def test_units_come_back_and_change_nothing_else(operation):
    plain, named = ask(operation), ask(operation, measured_in=UNITS)
    assert (plain.measured_in, named.measured_in) == (None, Measures(**UNITS))
    assert without_units(named.model_dump(mode="json")) == without_units(
        plain.model_dump(mode="json")
    )
    assert "week" in report(operation, named)
    assert "week" not in report(operation, plain)


@pytest.mark.parametrize(
    ("units", "age", "rate"),
    [
        ({}, "3", "3"),
        ({"time": "days", "money": "EUR"}, "3 days", "3 EUR per day"),
        ({"time": "running hour"}, "3 running hours", "3 per running hour"),
        ({"time": "ms"}, "3 ms", "3 per ms"),
        ({"money": "₩"}, "3", "3 ₩ per unit time"),
    ],
)
def test_a_unit_reads_well_beside_a_figure(units, age, rate):
    labels = UnitLabels.of(Measures(**units))
    assert (labels.figure("3", "time"), labels.figure("3", "cost_rate")) == (age, rate)


@pytest.mark.parametrize("name", ["", " ", "two\nlines", "x" * 25, 7])
def test_a_name_that_is_no_label_is_refused(client, name):
    reply = client.post("/v1/optimize", json=AGE | {"measured_in": {"time": name}})
    assert [fault["pointer"] for fault in reply.json()["errors"]] == ["/measured_in/time"]


@pytest.mark.parametrize("count", [2, 40], ids=["one by one", "as columns"])
def test_every_result_of_a_batch_has_the_units_of_its_base(count):
    items = [{"set": {"model.costs.failure": 50 + extra}} for extra in range(count)]
    own = {"set": {"measured_in.time": "days"}}
    answer = shockwise.batch({"base": AGE | {"measured_in": UNITS}, "items": [*items, own]})
    *solved, refused = answer.items
    assert {item.result.measured_in for item in solved} == {answer.measured_in, Measures(**UNITS)}
    assert refused.error.errors[0].pointer == f"/items/{count}/set/measured_in.time"


def test_a_sweep_has_the_units_of_its_base():
    base = AGE | {"measured_in": UNITS}
    answer = shockwise.sweep({"base": base, "parameter": "model.costs.failure", "values": [50]})
    assert answer.measured_in == answer.items[0].result.measured_in == Measures(**UNITS)


def test_a_decision_says_when_to_inspect_in_them():
    model = example_requests("optimize")["inspected-damage"]["model"]
    asked = {"model": model, "policy": {"I": 2, "Z": 5}, "unit": {"age": 1}, "measured_in": UNITS}
    assert shockwise.decide(asked).explanation.endswith("Inspect it in 1 week.")


@pytest.mark.parametrize(
    ("operation", "picture", "shown"),
    [
        ("optimize", "cost", "EUR per week"),
        ("optimize", "paths", "Total damage (mm)"),
        ("compare", "compare", "Cost per week (EUR)"),
        ("forecast", "forecast", "Time from now (weeks)"),
        ("plan", "plan", "Planned spend (EUR)"),
        ("fit_lifetime", "fit-lifetime", "Age (weeks)"),
        ("fit_shocks", "fit-shocks", "Damage of one shock (mm)"),
        ("fit_degradation", "fit-degradation", "(mm)"),
    ],
)
def test_a_picture_shows_them(operation, picture, shown):
    assert shown in draw(picture, QUESTIONS[operation] | {"measured_in": UNITS}).decode()


def test_a_picture_takes_a_name_that_its_font_lacks():
    request = QUESTIONS["compare"] | {"measured_in": {"time": "시간", "money": "$_{"}}
    assert "Cost per \ufffd\ufffd ($_{)" in draw("compare", request).decode()


def test_a_spreadsheet_has_them_in_its_headings_and_plain_csv_keeps_its_names():
    answer = ask("plan", measured_in=UNITS)
    found = sheets(answer)
    assert {"id", "age (weeks)", "delay_cost (EUR)", "failure_probability"} <= {*found["assets"][0]}
    units = {field: unit for field, _, unit in found["summary"]}
    assert (units["oldest_first.saving"], units["total.spend"], units["gap"]) == ("EUR", "EUR", "")
    plain = table_file(answer, "plain_csv").read().decode()
    assert {"age", "delay_cost"} <= {*next(csv.reader(io.StringIO(plain)))}


def test_a_chance_or_a_share_gets_no_unit():
    found = sheets(ask("optimize", measured_in=UNITS))
    units = {field: unit for field, _, unit in found["summary"]}
    assert (units["cycle.probabilities.Z"], units["saving"], units["policy.Z"]) == ("", "", "mm")
    assert {"Z (mm)", "N", "cost_rate (EUR per week)", "saving"} <= {*found["policy"][0]}


LIVES = "\n".join(f"{age},1" for age in (410, 655, 720, 800, 905))


@pytest.mark.parametrize(
    ("route", "table", "units"),
    [
        ("fit/lifetime", f"time,failed\n{LIVES}", {}),
        ("fit/lifetime", f"Age (h),failed\n{LIVES}", {"time": "hours"}),
        ("fit/lifetime?time_unit=days", f"Age (h),failed\n{LIVES}", {"time": "days"}),
        ("fit/lifetime?money_unit=CHF", f"time,failed\n{LIVES}", {"money": "CHF"}),
        ("fit/lifetime?observed_until=2026-12-31", "fit/lifetime/pumps.csv", {"time": "days"}),
        ("fit/degradation", "fit/degradation/pipe-walls.csv", {"time": "days", "damage": "mm"}),
        ("fit/degradation", "fit/degradation/lasers-wide.csv", {"time": "hours"}),
        (f"plan?{PLAN}&money_unit=EUR", "plan/pumps.csv", {"time": "years", "money": "EUR"}),
    ],
)
def test_a_file_gives_its_own(client, route, table, units):
    assert send(client, route, table).json()["measured_in"] == (
        Measures(**units).model_dump() if units else None
    )


def test_a_fit_passes_its_own_on_to_its_groups_and_their_policies(client):
    base = {"model": {"kind": "age_replacement", "costs": AGE["model"]["costs"]}} | NO_BOOTSTRAP
    query = f"observed_until=2026-12-31&group_column=Site&money_unit=EUR&base={json.dumps(base)}"
    groups = send(client, f"fit/lifetime?{query}", "fit/lifetime/pumps.csv").json()["groups"]
    parts = [part for group in groups.values() for part in (group, group["policy"]["optimum"])]
    assert parts
    assert all(p["measured_in"] == {"time": "days", "money": "EUR", "damage": None} for p in parts)


def test_a_label_may_not_contradict_the_file(client):
    base = json.dumps({"measured_in": {"time": "years"}})
    reply = send(client, f"fit/lifetime?base={base}", f"Age (h),failed\n{LIVES}")
    assert reply.status_code == 422
    assert "ages are in hours" in reply.json()["detail"]


@pytest.mark.parametrize(
    ("planned", "failure", "is_mixed"),
    [("EUR", "EUR", False), ("€", "k€", False), ("€", "EUR", False), ("EUR", "USD", True)],
)
def test_a_header_gives_the_currency_and_two_are_warned_of(client, planned, failure, is_mixed):
    table = (ROOT / "examples/plan/pumps.csv").read_text()
    table = table.replace("Planned cost", f"Planned cost ({planned})")
    table = table.replace("Failure cost", f"Failure cost ({failure})")
    answer = send(client, f"plan?{PLAN}", table).json()
    assert answer["measured_in"]["money"] == planned
    assert ("mixed_units" in [warning["code"] for warning in answer["warnings"]]) == is_mixed
