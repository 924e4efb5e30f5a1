"""What an installed service must serve."""

from playwright.sync_api import expect

from tests.browser.workbench import LEE


def test_an_example_is_answered_in_a_sentence_and_then_in_pictures(bench):
    bench.press("Solve")
    expect(bench.headline).to_have_text(LEE)
    cost, cost_map, paths, compared = bench.pictures()
    assert all(LEE in alt for alt in (cost, cost_map, paths))
    assert "N: 50.67" in compared


def test_the_page_allows_only_its_own_scripts(client):
    policy = client.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    assert client.get("/web/missing.js").status_code == 404


def test_the_api_docs_load(bench):
    bench.page.get_by_role("link", name="API docs").click()
    expect(bench.page.locator('[data-path="/v1/optimize"]')).to_be_visible()
