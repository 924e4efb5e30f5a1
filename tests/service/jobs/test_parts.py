"""Batches and sweeps, which are split in advance, on real workers."""

import pytest

from tests.server import running_command, running_server
from tests.service.jobs.asking import (
    BRIEF,
    QUICK,
    finished,
    fractions_until_done,
    problem_name,
    read,
    simulated_sweep,
    solved_here,
    starts,
    submit,
    until,
    worker_of,
)

COST = "model.costs.failure"
LONG = simulated_sweep(12, 400_000)
ENDLESS = simulated_sweep(12, 10**12)


@pytest.fixture(scope="module")
def variables(databases):
    return databases.fresh()


@pytest.fixture(scope="module")
def server(variables):
    with running_server("--job-workers", "2", **variables) as running:
        running.await_workers(2)
        yield running


@pytest.fixture(scope="module")
def client(server):
    with server.client() as session:
        yield session


@pytest.fixture(scope="module")
def undisturbed():
    return solved_here("sweep", LONG)


def test_a_split_batch_is_one_job_with_the_whole_answer(databases, variables, server, client):
    items = [{"id": n, "set": {COST: 500 + n if n % 7 else "dear"}} for n in range(50)]
    body = {"base": QUICK, "items": items}
    job = finished(client, submit(client, body, "batch"))
    assert (job["request"], job["result"]) == (body, solved_here("batch", body))
    assert (job["attempts"], job["progress"]["fraction"]) == (1, 1)
    assert job["times"]["created"] <= job["times"]["started"] <= job["times"]["finished"]
    assert len(starts(server, job["id"])) == 40
    assert [each["id"] for each in client.get("/v1/jobs").json()["jobs"]] == [job["id"]]
    assert client.get(f"/v1/jobs/{job['id']}.0").status_code == 404
    rows = f"SELECT name FROM workflow_status WHERE workflow_uuid LIKE '{job['id']}%'"
    until(lambda: databases.execute(variables, rows) == [("job",)])


def test_a_refusal_reads_as_it_would_unsplit(client):
    body = {"base": QUICK, "parameter": "model.costs.failur", "values": [1, 2, 3]}
    job = finished(client, submit(client, body, "sweep"))
    assert job["error"] == client.post("/v1/sweep", json=body).json()


def test_a_base_that_spoils_only_some_parts_is_not_refused(client):
    model = QUICK["model"] | {"costs": {"preventive": 100, "failure": -1}}
    body = {"base": QUICK | {"model": model}, "items": [{}, {"set": {COST: 1000}}, {}]}
    result = finished(client, submit(client, body, "batch"))["result"]
    assert (result["failed"], result) == (2, solved_here("batch", body))


def test_cancelling_stops_every_part(server, client):
    job_id = submit(client, ENDLESS, "sweep")
    until(lambda: len(starts(server, job_id)) == 2)
    until(lambda: job_id in client.get("/v1/jobs?status=running").text)
    assert client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    server.await_log(rf"Job {job_id}\.\d+ ran for", 2)
    assert finished(client, submit(client, BRIEF))["status"] == "succeeded"
    assert (read(client, job_id)["status"], len(starts(server, job_id))) == ("cancelled", 2)


@pytest.mark.slow
def test_two_workers_share_the_parts_and_progress_adds_up(server, client, undisturbed):
    job_id = submit(client, LONG, "sweep")
    fractions = fractions_until_done(client, job_id)
    assert fractions == sorted(fractions)
    assert len(set(fractions)) > 4
    assert finished(client, job_id)["result"] == undisturbed
    assert len({process for _, process in starts(server, job_id)}) == 2


@pytest.mark.slow
def test_one_worker_lets_small_jobs_pass_and_loses_only_a_part(database, undisturbed):
    with running_server(**database) as server, server.client() as client:
        large = submit(client, LONG, "sweep")
        worker_of(server, f"{large}.2").kill()
        small = {"base": QUICK, "parameter": COST, "values": list(range(500, 520))}
        passing = [submit(client, BRIEF), submit(client, small, "sweep")]
        assert finished(client, large)["result"] == undisturbed
        log = server.log.read_text()
        assert all(
            log.index(f"Job {each} ran") < log.index(f"{large}.6 started") for each in passing
        )
        assert len(starts(server, large)) <= 13


@pytest.mark.slow
def test_a_part_that_kills_three_workers_fails_its_job(database):
    with running_server(**database) as server, server.client() as client:
        job_id = submit(client, ENDLESS, "sweep")
        for attempt in (1, 2, 3):
            worker = worker_of(server, f"{job_id}.0", attempt)
            until(lambda attempt=attempt: read(client, job_id)["attempts"] == attempt)
            worker.kill()
        job = finished(client, job_id)
        assert (problem_name(job["error"]), job["attempts"]) == ("worker-lost", 3)


@pytest.mark.slow
def test_the_parts_share_one_time_limit_and_one_place_in_the_queue(database):
    database |= {"SHOCKWISE_JOB_TIME_LIMIT": "2", "SHOCKWISE_JOB_QUEUE_LIMIT": "2"}
    body = simulated_sweep(40, 1_000_000)
    with running_server("--job-workers", "0", **database) as server, server.client() as client:
        job_id = submit(client, body, "sweep")
        submit(client, BRIEF)
        assert client.post("/v1/sweep", json=body).status_code == 429
        with running_command("worker", **database) as worker:
            assert problem_name(finished(client, job_id)["error"]) == "time-limit"
            assert len(starts(worker, job_id)) < 40
