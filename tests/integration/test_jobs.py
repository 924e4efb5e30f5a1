"""A job's whole life. Other clients may be using the service, so only our own jobs are judged."""

import time
import uuid

import pytest

from tests.integration.known_model import BEST_SHOCK_LIMIT, MODEL, cost_rate

EVALUATION = {"model": MODEL, "policy": {"N": BEST_SHOCK_LIMIT}}
SIMULATION = EVALUATION | {"method": "simulation", "simulation": {"seed": 7, "precision": 0.005}}
ENDLESS = SIMULATION | {"simulation": {"seed": 7, "precision": 1e-5, "max_cycles": 10**9}}


def submit(api, request, route="evaluate", headers=None):
    reply = api.post(f"/v1/{route}", json=request, headers=headers)
    assert reply.status_code == 202, reply.text
    return reply


def await_job(api, location, is_ready):
    deadline = time.monotonic() + 90
    while not is_ready(job := api.get(location).raise_for_status().json()):
        assert job["status"] in {"queued", "running"}, job
        assert time.monotonic() < deadline, job
        time.sleep(0.05)
    return job


def finished(api, accepted):
    return await_job(api, accepted.headers["Location"], lambda job: job["status"] == "succeeded")


def listed_ids(api, **filters):
    page = api.get("/v1/jobs", params=filters).raise_for_status().json()
    return [job["id"] for job in page["jobs"]]


def test_a_simulation_is_accepted_run_and_listed(api):
    accepted = submit(api, SIMULATION)
    assert int(accepted.headers["Retry-After"]) >= 0

    job = finished(api, accepted)
    result = job["result"]
    assert (job["id"], job["error"]) == (accepted.json()["id"], None)
    assert job["request"]["policy"]["N"] == BEST_SHOCK_LIMIT
    assert all(job["times"][event] for event in ("created", "started", "finished"))
    assert (result["method"], result["simulation"]["seed"]) == ("simulation", 7)
    assert 0 < result["cost_rate_error"] <= 0.005 * result["cost_rate"]
    assert abs(result["cost_rate"] - cost_rate(BEST_SHOCK_LIMIT)) <= 2 * result["cost_rate_error"]

    assert job["id"] in listed_ids(api, status="succeeded")
    assert job["id"] not in listed_ids(api, status="queued")


def test_a_seed_gives_one_answer_whether_polled_or_waited_for(api):
    polled = finished(api, submit(api, SIMULATION))
    waited = api.post("/v1/evaluate", json=SIMULATION, headers={"Prefer": "wait=60"})
    assert waited.status_code == 200
    assert waited.json() == polled["result"]


def test_an_analytic_request_forced_into_a_job_gets_the_same_answer(api):
    request = {"model": MODEL, "optimize": ["N"]}
    job = finished(api, submit(api, request, "optimize", {"Prefer": "respond-async"}))
    at_once = api.post("/v1/optimize", json=request).json()
    assert job["result"]["policy"] == at_once["policy"]
    assert job["result"]["cost_rate"] == pytest.approx(at_once["cost_rate"], rel=1e-9)


def test_an_idempotency_key_names_one_job_and_one_request(api):
    key = {"Idempotency-Key": str(uuid.uuid4())}
    first = submit(api, SIMULATION, headers=key)
    assert submit(api, SIMULATION, headers=key).json()["id"] == first.json()["id"]
    other = api.post("/v1/evaluate", json=SIMULATION | {"policy": {"N": 6}}, headers=key)
    assert other.status_code == 409
    assert finished(api, first)["result"]["policy"]["N"] == BEST_SHOCK_LIMIT


def test_a_running_job_shows_progress_and_cancelling_it_frees_the_worker(api):
    location = submit(api, ENDLESS).headers["Location"]
    try:
        running = await_job(api, location, lambda job: (job["progress"] or {}).get("estimate"))
    finally:
        cancelled = api.post(f"{location}/cancel")
    assert running["status"] == "running"
    assert 0 <= running["progress"]["fraction"] < 1
    assert cancelled.raise_for_status().json()["status"] == "cancelled"

    finished(api, submit(api, SIMULATION))
    job = api.get(location).json()
    assert (job["status"], job["result"]) == ("cancelled", None)
