import re

import pytest
from playwright.sync_api import expect

from tests.browser.workbench import LEE


@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("optimize/age-replacement", "Replace at age"),
        ("optimize/boundary", "Replace when damage reaches the boundary"),
        # The mean cost (12000 + cost) / length is least at the fifth entry.
        ("optimize/cost-ratio", "Replace at entry 5 of the table: 4,800 per unit time"),
        ("optimize/minimal-repair", "Replace at age"),
        ("optimize/next-shock", "Replace at the first shock after age"),
        ("evaluate/battery", "Replace at age 73.4 or after 28 shocks, whichever comes first"),
        ("optimize/block-replacement", "Replace all units every 478: 0.00364 per unit time"),
        ("optimize/degradation", ", and replace at a reading of"),
        ("optimize/failure-finding", "Inspect every 106: 1.46 per unit time"),
        # A gamma life of shape 2 and rate 1 is renewed t/2 − 1/4 + exp(−2t)/4 times by t = 5.
        ("forecast/renewals", "expect 225 failures and 0 planned replacements, at a cost of 1,125"),
        ("compare/lee", "Replace at damage"),
    ],
)
def test_each_kind_of_answer_gets_its_words_and_the_pictures_that_apply(bench, example, words):
    bench.start_from(example)
    bench.press("Solve")
    expect(bench.headline).to_contain_text(words)
    assert bench.pictures()


def test_the_units_are_used_and_the_letters_explained(bench):
    for name, unit in {"time": "days", "money": "EUR", "damage": "mm"}.items():
        bench.field(f"/measured_in/{name}").fill(unit)
    bench.page.get_by_label("Question", exact=True).select_option("compare")
    bench.press("Solve")
    expect(bench.headline).to_contain_text(re.compile(r"damage [\d.]+ mm: [\d.]+ EUR per day"))
    assert ["N", "Replace after 5 shocks", "50.67", "72%"] in bench.rows("The policies compared")
    expect(bench.results).to_contain_text("Cost rate (EUR per day)")
    expect(bench.results.locator(".key dt")).to_have_text(["T", "N", "Z"])


def test_an_answer_at_an_example_s_costs_says_so(bench):
    bench.start_from("optimize/age-replacement")
    for cost, words in [("failure", "at the example's costs"), ("preventive", "Some of these")]:
        bench.press("Solve")
        expect(bench.results.locator(".note")).to_contain_text(words)
        bench.field(f"/model/costs/{cost}").fill("7" if cost == "failure" else "2")
    bench.press("Solve")
    expect(bench.headline).to_contain_text("Replace at age")
    expect(bench.results.locator(".note")).to_have_count(0)


def test_a_limit_is_not_rounded_past_a_jump_in_the_cost(bench):
    life = {"kind": "uniform", "low": 9.9996, "high": 9.9997}
    costs = {"preventive": 1, "failure": 5}
    bench.enter({"model": {"kind": "age_replacement", "lifetime": life, "costs": costs}})
    bench.press("Solve")
    expect(bench.headline).to_contain_text("Replace at age 9.9996:")
    # Below the jump the cost is 1/T, so the band is from 9.9996/1.01 to 9.9996.
    expect(bench.results.locator(".facts")).to_contain_text("9.91 to 9.99")


def test_a_unit_is_decided_and_forecast_from_the_same_model(bench):
    bench.start_from("optimize/age-replacement")
    question = bench.page.get_by_label("Question", exact=True)
    question.select_option("forecast")
    question.select_option("decide")
    bench.field("/unit/age").fill("600")
    bench.field("/horizon").fill("400")
    bench.press("Solve")
    # It is past the best age of 493, and 1 − exp(0.6^2.5 − 1) is 51%.
    expect(bench.headline).to_have_text(
        "Replace it now: left alone, its chance of failing within 400 is 51%"
    )
    question.select_option("forecast")
    for pointer, value in {"/units/0/age": "600", "/period": "10", "/periods": "1"}.items():
        bench.field(pointer).fill(value)
    bench.press("Solve")
    expect(bench.results).to_contain_text("The policy: Replace at age 493")
    assert bench.rows("Periods")[0][:2] == ["0 to 10", "1"]


def test_units_are_ranked(bench, client):
    bench.start_from("decide/ranking")
    answer = client.post("/v1/decide", json=bench.request(), headers={"Prefer": "wait=60"}).json()
    bench.press("Solve")
    assert [row[0] for row in bench.rows("Units by urgency")] == [u["id"] for u in answer["units"]]


def test_a_job_is_followed_to_its_answer(bench):
    bench.enter(bench.request() | {"method": "simulation", "simulation": {"precision": 0.01}})
    bench.press("Solve")
    expect(bench.headline).to_contain_text("Replace after 5 shocks")
    expect(bench.results).to_contain_text("95% error")
    expect(bench.results.get_by_role("button", name="by simulation")).to_be_visible()
    assert len(bench.pictures()) == 3


def start_a_long_job(bench):
    endless = {"precision": 1e-7, "max_cycles": 10**12}
    bench.enter(bench.request() | {"method": "simulation", "simulation": endless})
    with bench.page.expect_response("**/v1/optimize") as reply:
        bench.press("Solve")
    expect(bench.headline).to_contain_text(re.compile(r"is running.*% done"))
    return reply.value.headers["location"]


def test_a_job_shows_progress_and_is_cancelled_with_the_key(bench, client):
    bench.page.get_by_label("API key").fill("sesame")
    job = start_a_long_job(bench)
    expect(bench.page.get_by_role("progressbar", name="Progress of the job")).to_be_visible()
    bench.press("Cancel")
    expect(bench.headline).to_have_text("The job was cancelled.")
    assert client.get(job).json()["status"] == "cancelled"
    calls = [request for request in bench.requests if "/v1/" in request.url]
    assert {call.headers.get("authorization") for call in calls} == {"Bearer sesame"}


def test_a_new_question_cancels_the_job_of_the_last(bench, client):
    job = start_a_long_job(bench)
    bench.start_from("optimize/lee")
    bench.press("Solve")
    assert client.get(job, headers={"Prefer": "wait=30"}).json()["status"] == "cancelled"
    expect(bench.headline).to_have_text(LEE)


def test_a_lost_connection_is_explained_and_loses_nothing(bench):
    bench.page.context.set_offline(True)
    bench.press("Solve")
    expect(bench.headline).to_contain_text("The service did not answer")
    assert bench.errors.pop() == "Failed to load resource: net::ERR_INTERNET_DISCONNECTED"
    bench.page.context.set_offline(False)
    bench.press("Solve")
    expect(bench.headline).to_have_text(LEE)


def test_the_keyboard_alone_solves_a_model(bench):
    keys = bench.page.keyboard
    bench.page.get_by_label("Start from").focus()
    for target in (
        bench.field("/model/shocks/rate"),
        bench.page.get_by_role("button", name="Solve"),
    ):
        for _ in range(40):
            if target.evaluate("node => node === document.activeElement"):
                break
            keys.press("Tab")
        expect(target).to_be_focused()
        keys.type("4")
    keys.press("Enter")
    # Twice the shocks of Lee's example: the same count, at twice the cost.
    expect(bench.headline).to_contain_text("Replace after 5 shocks: 101 per unit time")


def test_it_fits_a_phone(bench):
    bench.page.set_viewport_size({"width": 360, "height": 720})
    bench.press("Solve")
    expect(bench.headline).to_have_text(LEE)
    expect(bench.headline).to_be_in_viewport()
    bench.pictures()
    assert bench.overflow() <= 0
