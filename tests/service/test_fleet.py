import csv
import io
import json

import pytest

from tests.server import ROOT

BASE = (ROOT / "examples/optimize/age-replacement.json").read_text()
RATE = 0.00346204274
AS_CSV = {"Accept": "text/csv"}
TABLE = "Pumps\nID;Model.Lifetime.Scale\n007;\n=A1;500,0\n\nbad;lots\nslipped;1;5\n"


def rows_of(reply):
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    return list(csv.DictReader(io.StringIO(reply.text)))


def test_rows_may_hold_whole_requests(client):
    reply = client.post("/v1/batch", content=(ROOT / "examples/batch/pumps.csv").read_bytes())
    answer = reply.json()
    assert answer["items"][0]["result"]["cost_rate"] == pytest.approx(RATE)
    assert answer["items"][2]["result"]["outcome"] == "run_to_failure"
    assert (answer["failed"], answer["table"]["rows"], answer["table"]["decimal"]) == (
        0,
        4,
        "point",
    )


@pytest.mark.parametrize(
    "how",
    [
        {"content": TABLE, "params": {"base": BASE}},
        {"files": {"file": TABLE.encode("utf-16")}, "data": {"base": BASE}},
        {"files": {"file": TABLE.encode(), "base": BASE.encode()}},
    ],
)
def test_a_table_changes_a_base_and_its_errors_name_cells(client, how):
    same, halved, bad, slipped = client.post("/v1/batch", **how).json()["items"]
    assert (same["id"], same["result"]["cost_rate"]) == ("007", pytest.approx(RATE))
    assert halved["result"]["cost_rate"] == pytest.approx(2 * RATE)
    (fault,) = bad["error"]["errors"]
    assert (fault["row"], fault["column"]) == (6, "model.lifetime.scale")
    assert slipped["error"]["errors"][0]["row"] == 7


def test_a_job_gives_the_same_table(client):
    request = {"content": TABLE, "params": {"base": BASE}}
    rows = rows_of(client.post("/v1/batch", **request, headers=AS_CSV))
    assert [row["id"] for row in rows] == ["007", "'=A1", "bad", "slipped"]
    assert float(rows[0]["cost_rate"]) == pytest.approx(RATE)
    assert rows[2]["error"].startswith("Row 6, column model.lifetime.scale: ")
    job = client.post("/v1/batch", **request, headers=AS_CSV | {"Prefer": "respond-async"})
    assert job.status_code == 202
    later = client.get(job.headers["location"], headers=AS_CSV | {"Prefer": "wait=100"})
    assert rows_of(later) == rows
    assert client.get(job.headers["location"]).json()["result"]["failed"] == 2


def test_an_unknown_column_is_refused_until_it_is_ignored(client):
    table = "id,Site,optimize,bounds.t.max\nA,north,t,100\n"
    refused = client.post("/v1/batch", content=table, params={"base": BASE})
    assert refused.status_code == 422
    assert "ignore=Site" in refused.json()["detail"]
    answer = client.post("/v1/batch", content=table, params={"base": BASE, "ignore": "site"}).json()
    assert answer["items"][0]["result"]["policy"]["T"] == 100
    assert answer["table"]["ignored_columns"] == ["Site"]


@pytest.mark.parametrize(
    ("how", "status"),
    [
        ({"json": {"items": []}}, 422),
        ({"content": '// pumps\n{"items": [{}]}'}, 400),
        ({"json": {"items": [{}]}, "params": {"base": BASE}}, 422),
        ({"content": TABLE, "params": {"base": "{"}}, 400),
        ({"content": TABLE, "params": {"base": "[]"}}, 422),
        ({"content": TABLE, "params": {"bsae": BASE}}, 422),
        ({"content": TABLE, "params": {"encoding": "hex"}}, 422),
        ({"files": {"base": BASE.encode()}}, 422),
        ({"content": "id\nA", "headers": {"Content-Type": "multipart/form-data"}}, 400),
    ],
)
def test_a_bad_request_is_a_problem(client, how, status):
    reply = client.post("/v1/batch", **how)
    assert (reply.status_code, reply.json()["status"]) == (status, status)


def test_a_sweep_as_a_table(client):
    request = json.loads((ROOT / "examples/sweep/failure-cost.json").read_bytes())
    row = rows_of(client.post("/v1/sweep", json=request, headers=AS_CSV))[2]
    assert (row["model.costs.failure"], row["N"], row["T"]) == ("1000", "5", "")
