"""From a workbook to a schedule."""

import io
import json
import math
import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.service.tables.test_assets import DATES, UTILITY, changed, utility

# A life of which half is over by the age 10, with the Weibull shape 3.
SCALE = 10 / math.log(2) ** (1 / 3)


def sheets_in(content):
    return {each.title: list(each.values) for each in load_workbook(io.BytesIO(content))}


def downloaded(bench):
    with bench.page.expect_download() as download:
        bench.press("Download the workbook")
    return sheets_in(download.value.path().read_bytes())


def planned(client, content, **options):
    query = {"format": "xlsx", "gap": 0.01} | options
    reply = client.post("/v1/plan", params=query, content=content, headers={"Prefer": "wait=100"})
    assert reply.status_code == 200, reply.text
    return sheets_in(reply.content)


def bare_register(bench, table):
    """Go as far as the budget, with a file that has only ages."""
    bench.go("Plan my fleet")
    bench.choose({"name": "fans.csv", "mimeType": "text/csv", "buffer": table.encode()})
    bench.press("Confirm the columns")
    bench.page.get_by_label(re.compile("Age by which half fail")).fill("10")
    for name, value in {
        "Wear-out shape": "3",
        "Planned cost": "1,000",
        "Failure cost": "5000",
    }.items():
        bench.labelled(f"{name} of All assets").fill(value)
    bench.labelled("First year").fill("2030")


def test_a_workbook_becomes_the_api_s_schedule_in_eight_actions(home, client):
    files = []
    actions = [
        lambda: home.page.locator("main").get_by_role("link", name="Plan my fleet").click(),
        lambda: home.drop(UTILITY.name, UTILITY.read_bytes()),
        lambda: home.labelled("Records begin on").fill(DATES["observed_from"]),
        lambda: home.labelled("Records end on").fill(DATES["observed_until"]),
        lambda: home.press("Confirm the columns"),
        lambda: home.press("Confirm the costs and plan"),
        lambda: home.labelled("Budget each year").fill("1,500,000"),
        lambda: files.append(downloaded(home)),
    ]
    assert len(actions) <= 8
    for action in actions[:5]:
        action()
    expect(home.labelled("Failure cost of Transformer")).to_have_value("900,000")
    expect(home.page.locator(".types")).to_contain_text("fitted to 14 failures and 60 survivors")
    assert home.calls("plan") == []
    actions[5]()
    before = home.rows("By year")
    actions[6]()
    # The plan for the old budget goes at once.
    assert home.results.get_by_role("table").count() == 0
    after = home.rows("By year")
    actions[7]()

    expected = planned(client, UTILITY.read_bytes(), **DATES, budget=1_500_000)
    for name in ("schedule", "assets", "periods"):
        assert files[0][name] == expected[name]
    _, *schedule = expected["schedule"]
    assert [row[0] for row in schedule] == sorted(row[0] for row in schedule)
    assert [row[:2] for row in home.rows("Schedule")] == [[str(r[0]), r[2]] for r in schedule[:15]]
    expect(home.headline).to_contain_text(
        f"Replace {len(schedule)} of 300 assets from 2027 to 2031"
    )
    assert [{row[3] for row in rows} for rows in (before, after)] == [{"2,000,000"}, {"1,500,000"}]
    assert sum(float(row[4]) for row in after) > sum(float(row[4]) for row in before)
    expect(home.results).to_contain_text("more than the first plan")


def test_columns_are_corrected_and_missing_costs_are_asked_for(home, client):
    book = utility(Assets=changed(1, 3, "Since"), Costs=changed(3, 2, None))
    home.go("Plan my fleet")
    home.drop("odd.xlsx", book)
    home.press("Confirm the columns")
    expect(home.page.get_by_text("First settle what is marked in red")).to_be_visible()
    home.labelled("Use of Since in Assets").select_option("installed")
    expect(home.page.locator(".problem:visible")).to_have_count(0)
    home.labelled("Records end on").fill(DATES["observed_until"])
    home.press("Confirm the columns")
    home.press("Confirm the costs and plan")
    cost = home.labelled("Failure cost of Breaker")
    expect(cost).to_be_focused()
    for doubtful in ("2,5", "250.000", "-4"):
        cost.fill(doubtful)
        cost.press("Enter")
        expect(home.page.locator(".fault:visible")).to_contain_text("Write a number")
    assert home.calls("plan") == []
    cost.fill("300 000")
    home.labelled("Planned cost of Recloser").fill("9000")
    home.labelled("Currency").fill("EUR")
    home.press("Confirm the costs and plan")
    expect(home.headline).to_contain_text(re.compile(r"for [\d,]+ EUR"))
    costs = json.dumps({"Breaker": {"failure": 300_000}, "Recloser": {"preventive": 9000}})
    until = {"observed_until": DATES["observed_until"]}
    expected = planned(client, UTILITY.read_bytes(), costs=costs, money_unit="EUR", **until)
    assert downloaded(home)["schedule"] == expected["schedule"]
    home.press("Costs and budget")
    cost.fill("1")
    expect(home.page.get_by_role("button", name="Plan", exact=True)).to_be_disabled()


def test_a_file_of_ages_alone_is_planned_year_by_year_on_a_phone(home):
    home.page.set_viewport_size({"width": 360, "height": 720})
    bare_register(home, "Asset,Age (years)\nNew,0\n<b>Old,12\nOlder,14\nOldest,16\n")
    assert home.overflow() <= 0
    home.labelled("Years to plan").fill("2")
    home.labelled("Set each year on its own").check()
    home.labelled("Budget 2030").fill("1000")
    home.press("Confirm the costs and plan")
    expect(home.labelled("Budget 2031")).to_be_focused()
    home.page.keyboard.type("2000\n")
    rows = home.rows("Schedule")
    assert [row[:2] for row in rows] == [["2030", "Oldest"], ["2031", "<b>Old"], ["2031", "Older"]]
    assert rows[1][-2] == f"{1 - math.exp((12 / SCALE) ** 3 - (13 / SCALE) ** 3):.0%}"
    expect(home.headline).to_have_text("Replace 3 of 4 assets from 2030 to 2031, for 3,000")
    assert home.overflow() <= 0
    home.press("Cut the budget by 10%")
    expect(home.headline).to_have_text("Replace 1 of 4 assets from 2030 to 2031, for 1,000")
    home.labelled("Budget 2031").fill("lots")
    expect(home.headline).to_contain_text("The budget is not complete")
    expect(home.results.get_by_role("table")).to_have_count(0)


def test_running_hours_need_a_year_s_length_and_are_discounted_by_it(home):
    bare_register(home, "Asset,Age (hours)\nA,12\nB,2\n")
    home.labelled("How many hours an asset gains in a year").fill("4")
    home.page.get_by_text("More settings").click()
    home.labelled("Discount rate, % a year").fill("5")
    with home.page.expect_response("**/v1/plan?*") as reply:
        home.press("Confirm the costs and plan")
    expect(home.results).to_contain_text("Age now (hours)")
    expect(home.results).to_contain_text("No budget limits this plan")
    query = dict(parse_qsl(urlsplit(reply.value.url).query))
    assert float(query["period"]) == 4
    assert math.exp(4 * float(query["discount_rate"])) == pytest.approx(1.05)


def test_an_answer_that_comes_late_is_not_shown_for_a_newer_budget(home):
    bare_register(home, "Asset,Age (years)\nA,12\nB,14\nC,16\n")
    home.labelled("Years to plan").fill("1")
    home.labelled("Budget each year").fill("1000")
    held = []
    home.page.route("**/v1/plan?*", lambda route: route.continue_() if held else held.append(route))
    with home.page.expect_request("**/v1/plan?*"):
        home.press("Confirm the costs and plan")
    home.labelled("Budget each year").fill("2000")
    expect(home.headline).to_have_text("Replace 2 of 3 assets in 2030, for 2,000")
    with home.page.expect_request_finished(lambda request: request is held[0].request):
        held[0].continue_()
    home.labelled("Find an asset").fill("A")
    expect(home.headline).to_have_text("Replace 2 of 3 assets in 2030, for 2,000")


@pytest.mark.slow
def test_a_large_fleet_is_a_job_and_is_shown_a_page_at_a_time(home):
    ages = "".join(f"F-{n},{n / 1000}\n" for n in range(1, 20_001))
    bare_register(home, f"Asset,Age (years)\n{ages}")
    home.labelled("Budget each year").fill("1,000,000")
    home.press("Confirm the costs and plan")
    expect(home.page.get_by_role("progressbar", name="Progress of the job")).to_be_visible()
    expect(home.headline).to_contain_text("Replace 5,000 of 20,000 assets")
    assert home.page.locator("*").count() < 3000
    home.press("Next")
    expect(home.results).to_contain_text("16 to 30 of 5,000")
    home.labelled("Find an asset").fill("f-20000")
    assert [row[:2] for row in home.rows("Schedule")] == [["2030", "F-20000"]]
    assert len(downloaded(home)["schedule"]) == 1 + 5000
    assert len(home.calls("plan")) == 1
