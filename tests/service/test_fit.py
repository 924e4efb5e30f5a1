"""The routes that fit records."""

import csv
import json

import pytest

from tests.server import ROOT

LIFETIME = "/v1/fit/lifetime"
SHOCKS = "/v1/fit/shocks"
WAIT = {"Prefer": "wait=100"}
TABLE = b"Age;Status;Entry\n10;F;2\n20;S;0\n14;F;0\n5;F;1\n"
RECORDS = [
    {"time": 10, "entry": 2},
    {"time": 20, "failed": False},
    {"time": 14},
    {"time": 5, "entry": 1},
]
# The exponential's mean is the time under observation over the number of failures.
MEAN = (8 + 20 + 14 + 4) / 3


def mean_of(answer):
    (fit,) = answer["fits"]
    return fit["distribution"]["mean"]


@pytest.mark.parametrize(
    "how",
    [
        {"content": TABLE, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"content": TABLE, "headers": {"Content-Type": "text/csv"}},
        {"files": {"file": TABLE}},
        {"json": {"records": RECORDS}},
        {"content": json.dumps(RECORDS)},
        {"files": {"file": json.dumps({"records": RECORDS}).encode("utf-16")}},
    ],
)
def test_records_give_one_fit_however_they_are_sent(client, how):
    reply = client.post(LIFETIME, params={"distributions": "Exponential"}, **how)
    assert mean_of(reply.json()) == pytest.approx(MEAN)


@pytest.mark.parametrize(
    ("path", "table", "rows"),
    [(LIFETIME, TABLE, 4), (SHOCKS, b"time,end\n1,9\n2,\n4,\n7,\n8,", 5)],
)
def test_a_job_says_how_its_file_was_read(client, path, table, rows):
    job = client.post(path, content=table, headers={"Prefer": "respond-async"})
    result = client.get(job.headers["Location"], headers=WAIT).json()["result"]
    assert result["table"]["rows_used"] == rows
    assert result == client.post(path, content=table, headers=WAIT).json()


def test_the_example_of_late_entry_gives_its_exposure_per_failure(client):
    file = ROOT / "examples/fit/lifetime/late-entry.csv"
    rows = list(csv.DictReader(file.read_text().splitlines()))
    exposure = sum(float(row["time"]) - float(row["entry"]) for row in rows)
    reply = client.post(f"{LIFETIME}?distributions=exponential", content=file.read_bytes())
    assert mean_of(reply.json()) == pytest.approx(exposure / sum(int(r["failed"]) for r in rows))


def test_the_example_log_gives_its_rate_and_a_policy(client):
    model = json.loads((ROOT / "examples/optimize/lee.json").read_bytes())["model"]
    del model["shocks"], model["damage"]
    answer = client.post(
        SHOCKS,
        params={"base": '{"optimize": ["N"], "bootstrap": {"samples": 0}}'},
        files={"file": (ROOT / "examples/fit/shocks/presses.csv").read_bytes()},
        data={"model": json.dumps(model)},
        headers=WAIT,
    ).json()
    (poisson,) = (fit["shocks"] for fit in answer["fits"] if fit["shocks"]["kind"] == "poisson")
    assert poisson["rate"] == pytest.approx(42 / (10 + 8 + 10 + 0.5))
    pasted = {"model": answer["policy"]["model"], "optimize": ["N"]}
    assert answer["policy"]["optimum"] == client.post("/v1/optimize", json=pasted).json()


@pytest.mark.parametrize(
    ("path", "body", "start"),
    [
        (LIFETIME, "Title\nAge,Entry\n0.5,0\n\n-1,0", "Row 5, column Age: "),
        (LIFETIME, "Age,failed,Entry age\n0,0,0\n5,1,7", "Row 3, column Entry age: "),
        (LIFETIME, "Age,Qty\n5,1.5", "Row 2, column Qty: "),
        (SHOCKS, "unit,Age,end\nB,,4\nA,1,5\nA,6,", "Row 4, column Age: "),
        (SHOCKS, "unit,Age,start,Stop\nA,1,0,5\nB,,4,3", "Row 3, column Stop: "),
        (f"{LIFETIME}?model={{", "time\n1\n2", "/model: Invalid JSON"),
        (f"{LIFETIME}?distributions=weibul", "time\n1\n2", "/distributions/0: "),
        (f"{LIFETIME}?entry_colum=a", "time\n1\n2", "entry_colum: "),
        (f"{LIFETIME}?confidence=0.9", '{"confidence": 0.8}', "/confidence: `confidence` is given"),
        (f"{LIFETIME}?time_unit=days", '{"records": []}', "The option `time_unit` is for a table"),
        (LIFETIME, '{"records": [{"time": -1}]}', "/records/0/time: "),
    ],
)
def test_a_fault_is_placed_as_the_caller_wrote_it(client, path, body, start):
    assert client.post(path, content=body).json()["detail"].startswith(start)


def test_the_json_example_gives_the_mean_of_its_damages(client):
    request = json.loads((ROOT / "examples/fit/shocks/wear.json").read_bytes())
    damages = [event["damage"] for event in request["events"]]
    best = client.post(SHOCKS, json=request, headers=WAIT).json()["damage_fits"][0]
    assert best["distribution"]["mean"] == pytest.approx(sum(damages) / len(damages))
    body = client.get("/openapi.json").json()["paths"][SHOCKS]["post"]["requestBody"]
    assert body["content"]["application/json"]["examples"]["wear"]["value"] == request
