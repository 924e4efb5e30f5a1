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
        ("optimize/cost-ratio", "Replace at N = 5: 4,800 per unit time"),
        ("optimize/minimal-repair", "Replace at age"),
        ("optimize/next-shock", "Replace at the first shock after age"),
        ("evaluate/battery", "Replace at age 73.41 or after 28 shocks, whichever comes first"),
        ("compare/lee", "Replace at damage"),
    ],
)
def test_each_kind_of_answer_gets_its_words_and_the_pictures_that_apply(bench, example, words):
    bench.start_from(example)
    bench.press("Solve")
    expect(bench.headline).to_contain_text(words)
    assert bench.pictures()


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
    for target in (bench.field("/model/shocks/rate"), bench.page.get_by_text("Solve", exact=True)):
        for _ in range(40):
            if target.evaluate("node => node === document.activeElement"):
                break
            keys.press("Tab")
        expect(target).to_be_focused()
        keys.type("4")
    keys.press("Enter")
    # Twice the shocks of Lee's example: the same count, at twice the cost.
    expect(bench.headline).to_contain_text("Replace after 5 shocks: 101.3 per unit time")


def test_it_fits_a_phone(bench):
    bench.page.set_viewport_size({"width": 360, "height": 720})
    bench.press("Solve")
    expect(bench.headline).to_have_text(LEE)
    expect(bench.headline).to_be_in_viewport()
    bench.pictures()
    assert bench.overflow() <= 0
