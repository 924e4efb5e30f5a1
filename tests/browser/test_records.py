from playwright.sync_api import expect

from tests.server import ROOT

RECORDS = ROOT / "examples/fit"
WAIT = {"Prefer": "wait=60"}


def drop(bench, name, text):
    files = bench.page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [name, text],
    )
    bench.page.locator("#drop").dispatch_event("drop", {"dataTransfer": files})


def test_a_dropped_file_is_fitted_and_its_law_used(bench):
    bench.page.get_by_label("API key").fill("sesame")
    rows = "".join(f"{age},{int(age < 80)},x\n" for age in range(10, 101, 10))
    drop(bench, "<b>lives.csv", f"time,failed,<b>site</b>\n{rows}")
    expect(bench.headline).to_contain_text("7 failures and 3 survivors")
    expect(bench.results).to_contain_text("<b>lives.csv")
    expect(bench.results).to_contain_text("Not used: <b>site</b>")
    assert len(bench.pictures()) == 1
    bench.press("Use Exponential as the lifetime")
    bench.press("Solve")
    # 7 failures in a total time of 550, at Lee's cost of 1,000 each.
    expect(bench.headline).to_have_text("Run to failure: 12.73 per unit time")
    bench.pictures()
    calls = [request for request in bench.requests if "/v1/" in request.url]
    assert {call.headers.get("authorization") for call in calls} == {"Bearer sesame"}


def test_records_may_be_json(bench):
    drop(bench, "lives.json", '{"records": [{"time": 3}, {"time": 5}, {"time": 9, "count": 4}]}')
    expect(bench.headline).to_contain_text("6 failures and 0 survivors")


def test_a_file_that_needs_an_option_says_so(bench):
    bench.refusals_expected = True
    bench.page.locator("#file").set_input_files(RECORDS / "lifetime/pumps.csv")
    expect(bench.headline).to_contain_text("observed_until")
    bench.page.get_by_label("Observed until").fill("2024-12-31")
    bench.press("Fit")
    expect(bench.headline).to_contain_text("37 failures and 23 survivors")


def test_a_log_of_shocks_gives_both_laws(bench, client):
    log = RECORDS / "shocks/presses.csv"
    before = bench.request()["model"]
    bench.page.get_by_label("The records are").select_option("shocks")
    with bench.page.expect_request("**/v1/plots/fit-shocks*", timeout=60_000) as plot:
        bench.page.locator("#file").set_input_files(log)
    assert plot.value.post_data_json["answer"]["observed"]["mean_counts"]
    assert len(bench.pictures()) == 1
    for name in ("Shocks", "Damage"):
        bench.results.get_by_role("table", name=name).get_by_role("button").first.click()
    answer = client.post("/v1/fit/shocks", content=log.read_bytes(), headers=WAIT).json()
    assert bench.request()["model"] == before | {
        "shocks": answer["fits"][0]["shocks"],
        "damage": answer["damage_fits"][0]["distribution"],
    }
