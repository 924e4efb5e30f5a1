"""Swagger UI at /docs, whose reading of references is our own."""

from playwright.sync_api import expect

from tests.server import running_server

KEY = "a-key-for-this-test-alone"


def test_a_route_shows_a_real_answer_and_can_be_tried_with_a_key(browser):
    errors = []
    with (
        running_server("--job-workers", "0", SHOCKWISE_API_KEYS=KEY) as server,
        browser.new_context() as context,
    ):
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto(f"{server.url}/docs")
        page.locator(".scheme-container .authorize").click()
        page.locator(".auth-container input").fill(KEY)
        page.locator(".auth-container .authorize").click()
        page.locator(".auth-container .btn-done").click()

        route = page.locator("#operations-policies-optimize")
        route.locator(".opblock-summary-control").click()
        examples = route.locator("select:has(option[value=lee])")
        examples.nth(0).select_option("lee")  # Of the request.
        examples.nth(1).select_option("lee")  # Of the answer.
        expect(route.locator(".response[data-code='200']")).to_contain_text('"cost_rate": 50.669')
        route.get_by_role("button", name="Execute").click()
        expect(route.locator(".live-responses-table")).to_contain_text('"cost_rate": 50.669')

        body = route.locator(".opblock-section-request-body")
        body.get_by_role("tab", name="Schema").click()
        expect(body).to_contain_text("max_failure_probability")
    assert errors == []
