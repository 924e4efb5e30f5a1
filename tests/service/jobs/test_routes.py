"""Jobs as a caller meets them, on a service that stays well."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.examples import example_requests
from service.http.job_headers import Preferences
from service.operations import OPERATIONS
from tests.server import running_server
from tests.service.jobs.asking import (
    ASYNC,
    BRIEF,
    ENDLESS,
    QUICK,
    UNSPLIT,
    finished,
    problem_name,
    read,
    submit,
    under_way,
    worker_of,
)

AS_JOB_AND_WAIT = {"Prefer": "respond-async, wait=60"}


@pytest.fixture(scope="module")
def server(databases):
    with running_server(**databases.fresh(), **UNSPLIT) as running:
        yield running


@pytest.fixture(scope="module")
def client(server):
    with server.client() as session:
        yield session


def test_a_simulation_is_accepted_and_then_answered(client):
    reply = client.post("/v1/evaluate", json=BRIEF)
    assert (reply.status_code, reply.headers["Retry-After"]) == (202, "1")
    assert reply.headers["Location"] == f"/v1/jobs/{reply.json()['id']}"
    job = finished(client, reply.json()["id"])
    assert (job["status"], job["attempts"], job["error"]) == ("succeeded", 1, None)
    assert (job["operation"], job["request"]) == ("evaluate", BRIEF)
    assert job["progress"]["fraction"] == 1
    assert None not in job["times"].values()
    # Lee's closed form.
    assert abs(job["result"]["cost_rate"] - 50.6692974) < 2 * job["result"]["cost_rate_error"]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_job_gives_the_answer_that_a_request_does(client, operation):
    for body in example_requests(operation).values():
        direct = client.post(f"/v1/{operation}", json=body, headers={"Prefer": "wait=60"})
        by_job = client.post(f"/v1/{operation}", json=body, headers=AS_JOB_AND_WAIT)
        assert (by_job.status_code, by_job.json()) == (200, direct.json())


def test_a_job_gives_the_problem_that_a_request_does(server, client):
    body = QUICK | {"max_failure_probability": 0}
    direct = client.post("/v1/optimize", json=body)
    assert problem_name(direct.json()) == "infeasible"
    job = finished(client, client.post("/v1/optimize", json=body, headers=ASYNC).json()["id"])
    assert (job["status"], job["result"], job["error"]) == ("failed", None, direct.json())
    waited = client.post("/v1/optimize", json=body, headers=AS_JOB_AND_WAIT)
    assert (waited.status_code, waited.json()) == (422, direct.json())
    assert "JobFailedError" not in server.log.read_text()


@pytest.mark.parametrize(
    ("prefer", "status", "applied"),
    [
        ("", 200, None),
        ("wait=9, return=minimal", 200, None),
        ("respond-async", 202, "respond-async"),
        ('respond-async, wait="900"', 200, "wait=300"),
    ],
)
def test_a_reply_says_which_preferences_it_followed(client, prefer, status, applied):
    reply = client.post("/v1/optimize", json=QUICK, headers={"Prefer": prefer})
    assert (reply.status_code, reply.headers.get("Preference-Applied")) == (status, applied)
    assert "Prefer" in reply.headers["Vary"]
    if status == 202:
        reply = client.get(reply.headers["Location"], headers={"Prefer": "wait=60"})
        assert reply.headers["Preference-Applied"] == "wait=60"
        assert "Prefer" in reply.headers["Vary"]


def test_a_key_is_the_same_in_quotes(client):
    keys = [{"Idempotency-Key": key} for key in (r'"pump \"A\""', 'pump "A"', "pump A")]
    quoted, bare, other = (client.post("/v1/evaluate", json=BRIEF, headers=key) for key in keys)
    assert quoted.json()["id"] == bare.json()["id"] != other.json()["id"]


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics"])
def test_probes_answer_head(server, client, path):
    server.await_workers()
    reply = client.head(path)
    assert (reply.status_code, reply.content) == (200, b"")


def test_an_invalid_request_makes_no_job(client):
    assert client.post("/v1/optimize", json={}, headers=ASYNC).status_code == 422


def test_cancelling_frees_the_worker(server, client):
    reply = client.post("/v1/evaluate", json=ENDLESS, headers={"Prefer": "wait=1"})
    assert reply.status_code == 202
    running, queued = reply.json()["id"], submit(client, BRIEF)
    under_way(client, running)
    assert 0 < read(client, running)["progress"]["fraction"] < 1
    for job_id in (queued, running, running):
        assert client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    after = submit(client, BRIEF)
    assert finished(client, after)["status"] == "succeeded"
    assert worker_of(server, after) == worker_of(server, running)
    assert [read(client, job_id)["status"] for job_id in (queued, running)] == ["cancelled"] * 2
    assert read(client, queued)["attempts"] == 0


def test_a_finished_job_cannot_be_cancelled(client):
    job = finished(client, submit(client, BRIEF))
    reply = client.post(f"/v1/jobs/{job['id']}/cancel")
    assert (reply.status_code, problem_name(reply.json())) == (409, "job-finished")
    assert read(client, job["id"]) == job


def test_a_key_makes_one_job_and_fits_one_request(client):
    key = {"Idempotency-Key": "pump 7"}
    with ThreadPoolExecutor(6) as pool:
        replies = pool.map(lambda _: client.post("/v1/evaluate", json=BRIEF, headers=key), range(6))
    (job_id,) = {reply.json()["id"] for reply in replies}
    assert finished(client, job_id)["attempts"] == 1
    reordered = dict(reversed(BRIEF.items()))
    assert client.post("/v1/evaluate", json=reordered, headers=key).json()["id"] == job_id
    other = client.post("/v1/evaluate", json=BRIEF | {"policy": {"N": 6}}, headers=key)
    assert (other.status_code, problem_name(other.json())) == (409, "idempotency-conflict")


@pytest.mark.parametrize("job_id", ["0" * 32, "nothing", "%00"])
def test_an_unknown_job_is_not_found(client, job_id):
    assert client.get(f"/v1/jobs/{job_id}").status_code == 404
    assert client.post(f"/v1/jobs/{job_id}/cancel").status_code == 404


@pytest.mark.parametrize("query", ["status=done", "limit=0", "cursor=x", "operation=%00"])
def test_a_bad_filter_is_named(client, query):
    reply = client.get(f"/v1/jobs?{query}")
    assert reply.status_code == 422
    assert reply.json()["detail"].startswith(query.partition("=")[0])


@pytest.mark.slow
def test_the_queue_is_bounded_paged_and_filtered(database):
    with (
        running_server("--job-workers", "0", **database, SHOCKWISE_JOB_QUEUE_LIMIT="5") as server,
        server.client() as client,
    ):

        def listed(**query):
            page = client.get("/v1/jobs", params=query).json()
            return [job["id"] for job in page["jobs"]], page["next_cursor"]

        keyed = ASYNC | {"Idempotency-Key": "first"}
        first = client.post("/v1/optimize", json=QUICK, headers=keyed).json()["id"]
        with ThreadPoolExecutor(8) as pool:
            replies = list(pool.map(lambda _: client.post("/v1/evaluate", json=BRIEF), range(8)))
        refused = [reply for reply in replies if reply.status_code != 202]
        assert [(r.status_code, r.headers["Retry-After"]) for r in refused] == [(429, "5")] * 4
        assert client.post("/v1/optimize", json=QUICK, headers=keyed).json()["id"] == first

        client.post(f"/v1/jobs/{first}/cancel")
        assert listed(status="cancelled") == listed(operation="optimize") == ([first], None)
        assert listed(status="failed") == ([], None)
        everything, _ = listed(status=["queued", "cancelled"])
        seen, cursor = listed(limit=2)
        time.sleep(0.01)
        newest = submit(client, BRIEF)
        while cursor:
            more, cursor = listed(limit=2, cursor=cursor)
            seen += more
        assert (len(seen), seen) == (5, everything)
        assert listed(operation="evaluate", limit=1)[0] == [newest]


@pytest.mark.slow
def test_jobs_made_within_a_second_are_listed_newest_first(database):
    with running_server("--job-workers", "0", **database) as server, server.client() as client:
        made = [submit(client, BRIEF) for _ in range(6)]
        assert [job["id"] for job in client.get("/v1/jobs").json()["jobs"]] == made[::-1]


@pytest.mark.parametrize(
    ("header", "respond_async", "wait"),
    [
        ("", False, 0),
        ('Respond-Async; x=1 , WAIT = "5"', True, 5),
        ("return=minimal,wait=1,wait=2", False, 1),
        ("wait=soon, wait=-1", False, 0),
        ("wait=" + "9" * 5000, False, 300),
        ('note="a, respond-async, wait=9", wait=2', False, 2),
        (r'note="\", wait=9"; other=",wait=8", wait="\3"', False, 3),
        ('respond-async="", wait=0.500', True, 0.5),
        ('note="never closed, wait=9', False, 0),
    ],
    ids=range(9),
)
def test_preferences_are_read_leniently(header, respond_async, wait):
    assert Preferences.parse(header) == Preferences(respond_async, wait)
