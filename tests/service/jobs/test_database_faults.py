"""The database fills up, stalls, stays away for long, or comes back empty."""

import resource
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.examples import example_requests
from tests.server import running_command, running_server
from tests.service.jobs.asking import (
    ASYNC,
    BRIEF,
    ENDLESS,
    QUICK,
    SECONDS_LONG,
    UNSPLIT,
    finished,
    problem_name,
    read,
    solved_here,
    submit,
    until,
    worker_of,
)

pytestmark = pytest.mark.slow
SHORT_TAKEOVER = {"SHOCKWISE_JOB_TAKEOVER_SECONDS": "4"}


@pytest.fixture
def database(database):
    return database | UNSPLIT


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux limits another process")
def test_a_job_whose_worker_can_write_nothing_waits_and_then_ends(tmp_path):
    """A limit of 0 on the size of its files stands for a full disk, under the log too."""
    with (
        running_server(SHOCKWISE_DATA_DIR=str(tmp_path), **SHORT_TAKEOVER, **UNSPLIT) as server,
        server.client() as client,
    ):
        job_id = submit(client, SECONDS_LONG)
        worker = worker_of(server, job_id)
        limits = worker.rlimit(resource.RLIMIT_FSIZE)
        worker.rlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
        until(lambda: read(client, job_id)["status"] == "queued")
        assert client.get("/readyz").status_code == 503
        until(lambda: worker.cpu_percent(0.5) < 10)
        worker.rlimit(resource.RLIMIT_FSIZE, limits)
        job = finished(client, job_id)
        assert (job["result"], job["attempts"]) == (solved_here("evaluate", SECONDS_LONG), 1)
        assert client.get("/readyz").status_code == 200


def test_an_answer_that_did_not_fit_is_stored_once_there_is_room(databases, database):
    with running_server(**database, **SHORT_TAKEOVER) as server, server.client() as client:
        server.await_workers()
        with databases.refusing_answers(database):
            job_id = submit(client, BRIEF)
            server.await_log(f"outcome of job {job_id} was not stored")
        job = finished(client, job_id)
        assert (job["result"], job["attempts"]) == (solved_here("evaluate", BRIEF), 1)


def test_an_answer_that_never_fits_fails_its_job(databases, database):
    database |= SHORT_TAKEOVER | {"SHOCKWISE_JOB_TIME_LIMIT": "3"}
    with running_server(**database) as server, server.client() as client:
        server.await_workers()
        with databases.refusing_answers(database):
            job = finished(client, submit(client, BRIEF))
        assert problem_name(job["error"]) == "not-stored"
        assert finished(client, submit(client, QUICK, "optimize"))["status"] == "succeeded"


def test_stalls_make_no_worker_take_anothers_job(databases, database):
    database |= SHORT_TAKEOVER
    with running_server("--job-workers", "2", **database) as server, server.client() as client:
        jobs = [submit(client, ENDLESS), submit(client, ENDLESS)]
        workers = [worker_of(server, job_id) for job_id in jobs]
        for _ in range(2):
            with databases.stalled(database):
                time.sleep(5.5)
            time.sleep(3)
        assert [read(client, job_id)["attempts"] for job_id in jobs] == [1, 1]
        assert all(worker.is_running() for worker in workers)
        assert "is silent" not in server.log.read_text()


def test_a_new_worker_gives_the_others_time_to_report(databases, database):
    """As after a stall, the other worker's heartbeat is old, and about to be renewed."""
    database |= {"SHOCKWISE_JOB_TAKEOVER_SECONDS": "60"}
    with running_server("--job-workers", "0", **database) as server, server.client() as client:
        waiting = submit(client, BRIEF)
        databases.execute(database, "INSERT INTO shockwise_workers VALUES ('late', 0)")
        with running_command("worker", **database):
            finished(client, waiting)
            assert ("late",) in databases.execute(database, "SELECT id FROM shockwise_workers")


def test_work_resumes_at_once_after_a_long_outage(databases, database):
    """DBOS's pauses would by then have doubled to between 16 and 48 seconds."""
    with running_server(**database) as server, server.client() as client:
        running = submit(client, SECONDS_LONG)
        worker = worker_of(server, running)
        # Early on it looks for pieces from earlier runs, and would wait out the outage there.
        until(lambda: (read(client, running)["progress"]["fraction"] or 0) > 0.05)
        with databases.down(database):
            server.await_log(f"Job {running} ran for")
            time.sleep(35)
        back = time.monotonic()
        until(lambda: client.get("/readyz").status_code == 200)
        assert worker_of(server, submit(client, BRIEF)) == worker
        assert time.monotonic() - back < 10
        assert (read(client, running)["status"], read(client, running)["attempts"]) == (
            "succeeded",
            1,
        )


def test_a_database_that_comes_back_empty_is_made_anew(databases, database):
    with running_server(**database) as server, server.client() as client:
        lost = finished(client, submit(client, BRIEF))["id"]
        databases.empty(database)
        until(lambda: client.get(f"/v1/jobs/{lost}").status_code == 404)
        assert finished(client, submit(client, BRIEF))["status"] == "succeeded"


def test_a_job_of_unknown_status_is_read_and_never_deleted(databases, database):
    database |= {"SHOCKWISE_JOB_RETENTION_DAYS": str(1 / 86400)}
    with running_server("--job-workers", "0", **database) as server, server.client() as client:
        unknown = submit(client, BRIEF)
        change = "UPDATE workflow_status SET status = 'PAUSED', completed_at = 1, updated_at = 1"
        databases.execute(database, change)
        with running_command("worker", **database):
            later = submit(client, BRIEF)
            until(lambda: client.get(f"/v1/jobs/{later}").status_code == 404)
        assert read(client, unknown)["status"] == "queued"
        assert unknown in client.get("/v1/jobs?status=queued").text


def test_the_largest_batch_is_accepted_by_a_busy_api_beside_small_jobs(database):
    items = [{"id": n, "set": {"model.costs.failure": 2 + n / 1000}} for n in range(200_000)]
    body = {"base": example_requests("optimize")["age-replacement"], "items": items}
    with (
        running_server("--job-workers", "0", **database) as server,
        server.client() as client,
        ThreadPoolExecutor() as pool,
    ):
        submit(client, BRIEF)
        large = pool.submit(client.post, "/v1/batch", json=body, headers=ASYNC)

        def keep_busy(headers):
            statuses = set()
            while not large.done():
                statuses.add(client.post("/v1/optimize", json=QUICK, headers=headers).status_code)
            return statuses

        assert list(pool.map(keep_busy, [{}, {}, {}, ASYNC])) == [{200}, {200}, {200}, {202}]
        assert large.result().status_code == 202
        assert large.result().json()["request"] == body
