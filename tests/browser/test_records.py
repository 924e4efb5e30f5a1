import math

import pytest
from playwright.sync_api import expect

from tests.server import ROOT

RECORDS = ROOT / "examples/fit"
WAIT = {"Prefer": "wait=60"}


@pytest.fixture
def records(bench):
    """The view of records, with an example and its costs left open in the other view."""
    bench.go("Fit my records")
    return bench


def test_a_fit_is_handed_on_with_its_unit_and_with_no_cost(records):
    records.refusals_expected = True
    records.page.get_by_label("API key").fill("sesame")
    rows = "".join(f"{age},{int(age < 80)},x\n" for age in range(10, 101, 10))
    records.drop("<b>lives.csv", f"Age (days),failed,<b>site</b>\n{rows}")
    expect(records.headline).to_contain_text("7 failures and 3 survivors")
    expect(records.page.locator(".file-name:visible")).to_have_text("<b>lives.csv")
    expect(records.results).to_contain_text("Not used: <b>site</b>")
    assert len(records.pictures()) == 1
    records.press("Use Exponential for lifetimes")
    expect(records.field("/model/costs/preventive")).to_be_focused()
    assert records.request()["model"]["costs"] == {}
    records.press("Solve")
    expect(records.part("/model/costs/failure")).to_contain_text("required")
    records.field("/model/costs/preventive").fill("100")
    records.field("/model/costs/failure").fill("550")
    records.field("/measured_in/money").fill("EUR")
    records.press("Solve")
    # 7 failures in a total time of 550.
    expect(records.headline).to_have_text("Run to failure: 7 EUR per day")
    records.pictures()
    assert {call.headers.get("authorization") for call in records.calls("")} == {"Bearer sesame"}


def test_records_may_be_json(records):
    records.drop("lives.json", '{"records": [{"time": 3}, {"time": 5}, {"time": 9, "count": 4}]}')
    expect(records.headline).to_contain_text("6 failures and 0 survivors")


def test_a_question_is_settled_and_then_groups_and_conditions_are_fitted(records):
    records.choose(RECORDS / "lifetime/pumps.csv")
    expect(records.page.locator(".problem:visible")).to_contain_text("“Records end on”")
    records.labelled("Records end on").fill("2024-12-31")
    expect(records.headline).to_contain_text("37 failures and 23 survivors")
    records.press("Type or group: Site")
    expect(records.results.locator(".groups strong")).to_have_text(["North", "South"])
    records.results.locator(".groups summary").first.click()
    expect(records.page.get_by_role("button", name="best policy for North")).to_be_visible()
    records.labelled("Use of Site").select_option("covariate")
    assert [row[0] for row in records.rows("Conditions")] == ["Site is South"]
    records.press("Find the best policy at my costs")
    records.field("/model/lifetime/covariates/Site").fill("South")
    life = records.request()["model"]["lifetime"]
    assert (life["kind"], life["covariates"]) == ("regression", {"Site": "South"})


def test_work_orders_are_read_with_ticks(records):
    orders = [
        ("A", 100, "X1"),
        ("A", 250, "X2"),
        ("A", 420, "X1"),
        ("B", 90, "X1"),
        ("B", 300, "X1"),
    ]
    rows = "".join(f"{asset},{hours},{kind},500\n" for asset, hours, kind in orders)
    records.drop("orders.csv", f"Asset,Hour meter,Order type,Final reading\n{rows}")
    question = records.page.locator(".problem:visible")
    question.get_by_role("group", name="mean a failure").get_by_label("X1").check()
    question.get_by_role("group", name="mean a replacement").get_by_label("X2").check()
    records.press("Each row is: a work order or other event")
    chosen = records.page.locator(".chips:visible")
    expect(chosen).to_contain_text("Values that mean a failure: X1")
    expect(chosen).to_contain_text("Values that mean a replacement: X2")
    records.page.get_by_text("More ways to read the file").click()
    records.labelled("Installed at").fill("0")
    records.press("Apply these")
    # Each life ends at X1, at X2, or at the final reading.
    expect(records.headline).to_contain_text("4 failures and 3 survivors")


def test_each_failure_mode_is_shown(records):
    rows = "12,seal\n40,seal\n71,seal\n55,bearing\n68,bearing\n75,bearing\n"
    records.drop("modes.csv", f"Age,Cause\n{rows}")
    records.labelled("Use of Cause").select_option("mode")
    expect(records.headline).to_contain_text("The failure modes were fitted to 6 failures")
    records.results.locator("summary", has_text="seal").click()
    expect(records.results.get_by_role("table", name="Lifetimes")).to_have_count(2)
    assert len(records.pictures()) == 2


def test_a_log_of_shocks_gives_both_laws(records, client):
    log = RECORDS / "shocks/presses.csv"
    records.page.get_by_role("radio", name="Shocks").check()
    records.choose(log)
    assert len(records.pictures()) == 1
    records.press("Use Poisson for shocks")
    records.go("Fit my records")
    records.press("Use Gamma for damage")
    answer = client.post("/v1/fit/shocks", content=log.read_bytes(), headers=WAIT).json()
    model = records.request()["model"]
    assert (model["shocks"]["kind"], model["damage"]["kind"]) == ("poisson", "gamma")
    assert model["damage"] in [fit["distribution"] for fit in answer["damage_fits"]]
    assert math.isclose(model["shocks"]["rate"], 42 / answer["data"]["exposure"])
    assert (model["costs"], model["strength"]) == ({}, {"kind": "constant"})


def test_readings_of_wear_give_a_process_in_the_file_s_units(records):
    records.page.get_by_role("radio", name="Wear").check()
    records.press("Try a synthetic sample")
    expect(records.headline).to_contain_text("mm by age 11.8 years")
    assert len(records.pictures()) == 1
    records.press("Find the best policy at my costs")
    request = records.request()
    assert (request["model"]["kind"], request["model"]["costs"]) == ("degradation", {})
    assert request["measured_in"] == {"time": "years", "damage": "mm"}
