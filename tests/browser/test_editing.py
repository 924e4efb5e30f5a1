import json
import os
import subprocess

import pytest
from playwright.sync_api import expect

from service.examples import example_requests
from tests.browser.workbench import LEE

MARKUP = "<img src=x><b>it's</b>"


def test_a_bad_field_is_marked_and_can_be_corrected(bench):
    bench.refusals_expected = True
    rate = bench.field("/model/shocks/rate")
    for bad, complaint in [("-2", "greater than 0"), ("2,5", "number"), ("", "required")]:
        rate.fill(bad)
        bench.press("Solve")
        expect(bench.part("/model/shocks/rate").locator(".fault")).to_contain_text(complaint)
        expect(rate).to_be_focused()
        expect(rate).to_have_attribute("aria-invalid", "true")
    rate.fill("2")
    rate.press("Enter")
    expect(bench.headline).to_have_text(LEE)
    expect(bench.page.locator(".fault, [aria-invalid]")).to_have_count(0)
    rate.fill("3")
    expect(bench.results.get_by_text("The request has changed")).to_be_visible()


def test_the_form_holds_every_example_unchanged(bench):
    for route in ("optimize", "evaluate", "compare", "decide", "forecast"):
        for name, request in example_requests(route).items():
            bench.start_from(f"{route}/{name}")
            expect(bench.page.locator("#form .wide > button")).to_have_count(0)
            assert bench.request() == request


def test_a_model_is_built_from_nothing(bench):
    bench.start_from("age_replacement")
    bench.field("/model/lifetime").select_option("Mixture")
    for index, mean in enumerate(["10", "30"]):
        bench.press("Add an item")
        bench.field(f"/model/lifetime/components/{index}/weight").fill("0.5")
        bench.field(f"/model/lifetime/components/{index}/distribution/mean").fill(mean)
    bench.field("/model/costs/preventive").fill("1")
    bench.field("/model/costs/failure").fill("5")
    bench.press("Solve")
    # Its hazard falls, so no age pays: a failure costs 5, and the mean life is 20.
    expect(bench.headline).to_have_text("Run to failure: 0.25 per unit time")
    bench.pictures()


def test_looking_at_another_kind_or_question_loses_nothing(bench):
    before = bench.request()
    bench.field("/model/damage").select_option("Weibull")
    bench.field("/model/damage").select_option("Exponential")
    bench.page.get_by_label("Question", exact=True).select_option("compare")
    bench.page.get_by_label("Question", exact=True).select_option("optimize")
    bench.page.get_by_text("More options").click()
    bench.field("/bounds/N/max").fill("3")
    assert bench.request() == before | {"bounds": {"N": {"max": 3}}}
    bench.field("/bounds/N/max").fill("")
    assert bench.request() == before


@pytest.mark.parametrize("text", ['{"model": ', "[]", '{"fixed": {"T": 1e999}}'])
def test_json_that_cannot_be_read_is_kept_for_mending(bench, text):
    bench.press("JSON")
    bench.json.fill(text)
    bench.press("Form")
    expect(bench.page.locator(".fault")).to_contain_text("cannot be read")
    expect(bench.json).to_have_value(text)


def test_a_users_text_is_shown_as_text(bench):
    bench.refusals_expected = True
    bench.enter(bench.request() | {MARKUP: 1})
    bench.press("Form")
    bench.press("Solve")
    expect(bench.page.locator(".fault")).to_contain_text(MARKUP)
    expect(bench.headline).to_contain_text(MARKUP)
    expect(bench.page.locator("main b, main img")).to_have_count(0)
    bench.press(f"Remove {MARKUP}")
    bench.press("Solve")
    expect(bench.headline).to_have_text(LEE)


def run_copied_command(bench):
    bench.press("Copy as curl")
    expect(bench.page.get_by_text("Copied")).to_be_visible()
    command = bench.page.evaluate("navigator.clipboard.readText()")
    environment = {"PATH": os.environ["PATH"], "SHOCKWISE_API_KEY": "from-the-shell"}
    return command, json.loads(subprocess.check_output(["sh", "-c", command], env=environment))


def test_the_curl_command_runs_and_holds_no_key(bench):
    bench.page.get_by_label("API key").fill("sesame")
    command, answer = run_copied_command(bench)
    assert answer["policy"]["N"] == 5
    assert "sesame" not in command
    assert '"Authorization: Bearer $SHOCKWISE_API_KEY"' in command
    bench.enter(bench.request() | {"it's $HOME": 1})
    _, problem = run_copied_command(bench)
    assert problem["errors"][0]["pointer"] == "/it's $HOME"
