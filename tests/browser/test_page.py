"""What an installed service must serve."""

from playwright.sync_api import expect

from tests.browser.workbench import LEE


def test_it_opens_on_the_user_s_question(home):
    expect(home.page.get_by_role("heading", level=2)).to_have_text(
        ["Plan my fleet", "Fit my records", "Explore a model"]
    )
    assert home.calls("") == []


def test_the_sample_fleet_is_planned(home):
    home.go("Plan my fleet")
    home.press("Try a synthetic sample")
    home.press("Confirm the columns")
    home.press("Confirm the costs and plan")
    expect(home.headline).to_contain_text("of 300 assets from 2027 to 2032")
    expect(home.results).to_contain_text("This fleet is synthetic")
    expect(home.results.locator(".notice:visible")).to_have_count(0)


def test_every_example_has_a_title(client):
    for path, operations in client.get("/openapi.json").json()["paths"].items():
        body = operations.get("post", {}).get("requestBody", {}).get("content", {})
        for name, example in body.get("application/json", {}).get("examples", {}).items():
            assert " " in example["summary"], (path, name)


def test_an_example_is_answered_in_a_sentence_and_then_in_pictures(bench):
    bench.press("Solve")
    expect(bench.headline).to_have_text(LEE)
    cost, cost_map, paths, compared = bench.pictures()
    assert all(LEE in alt for alt in (cost, cost_map, paths))
    assert "N: 50.7" in compared


def test_the_page_allows_only_its_own_scripts(client):
    policy = client.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert "unsafe" not in policy
    for path in ("missing.js", "samples/missing.csv", "samples/titles.toml"):
        assert client.get(f"/web/{path}").status_code == 404


def test_the_api_docs_load(home):
    home.page.get_by_role("link", name="API docs").click()
    expect(home.page.locator('[data-path="/v1/optimize"]')).to_be_visible()
