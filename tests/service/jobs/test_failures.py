"""Real processes are killed, frozen and cut off from their database in the middle of jobs."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from tests.server import command_and_environment, running_command, running_server
from tests.service.jobs.asking import (
    BRIEF,
    ENDLESS,
    QUICK,
    SECONDS_LONG,
    UNSPLIT,
    finished,
    has_ended,
    problem_name,
    read,
    solved_here,
    submit,
    under_way,
    until,
    worker_of,
)
from tests.service.jobs.databases import suspended

pytestmark = pytest.mark.slow

# A worker whose solver never reports, and so cannot be asked to stop.
DEAF_WORKER = """
import dataclasses, time
from service.jobs.__main__ import main
from service.operations import OPERATIONS
deaf = dataclasses.replace(OPERATIONS["evaluate"], solver=lambda request: time.sleep(600))
OPERATIONS["evaluate"] = deaf
main()
"""


@pytest.fixture
def database(database):
    return database | UNSPLIT


@pytest.fixture(scope="module")
def undisturbed():
    return solved_here("evaluate", SECONDS_LONG)


def test_killing_the_service_loses_no_job_and_leaves_no_worker(database, undisturbed):
    with running_server(**database) as server, server.client() as client:
        running, queued = submit(client, SECONDS_LONG), submit(client, BRIEF)
        worker = worker_of(server, running)
        server.process.kill()
        until(lambda: has_ended(worker), seconds=10)
    with running_server(**database) as server, server.client() as client:
        assert finished(client, running)["result"] == undisturbed
        assert finished(client, queued)["status"] == "succeeded"
        assert worker_of(server, running).pid != worker.pid


def test_a_job_survives_one_dead_worker_but_not_three(database, undisturbed):
    with running_server(**database) as server, server.client() as client:
        deadly, unlucky = submit(client, ENDLESS), submit(client, SECONDS_LONG)
        for attempt in (1, 2, 3):
            worker_of(server, deadly, attempt).kill()
        worker = worker_of(server, unlucky)
        under_way(client, unlucky)
        worker.kill()
        job = finished(client, deadly)
        assert (job["status"], job["attempts"]) == ("failed", 3)
        assert problem_name(job["error"]) == "worker-lost"
        job = finished(client, unlucky)
        assert (job["result"], job["attempts"]) == (undisturbed, 2)


def test_the_job_of_a_lost_machine_is_taken_over(databases, database, undisturbed):
    """By a worker that shares only the database. The first then comes back, too late."""
    database |= {"SHOCKWISE_JOB_TAKEOVER_SECONDS": "4"}
    with (
        running_server("--job-workers", "0", **database) as server,
        running_command("worker", **database) as lost,
        server.client() as client,
    ):
        job_id = submit(client, SECONDS_LONG)
        frozen = worker_of(lost, job_id)
        databases.freeze(frozen, database)
        with suspended(psutil.Process(lost.pid), frozen):
            until(lambda: read(client, job_id)["status"] == "queued")
            with running_command("worker", **database) as other:
                job = finished(client, job_id)
                assert (job["result"], job["attempts"]) == (undisturbed, 2)
                assert worker_of(other, job_id) != frozen
        assert finished(client, submit(client, BRIEF))["status"] == "succeeded"
        assert read(client, job_id) == job


def test_a_frozen_sole_worker_is_replaced(database, undisturbed):
    database |= {"SHOCKWISE_JOB_TAKEOVER_SECONDS": "4"}
    with running_server(**database) as server, server.client() as client:
        job_id = submit(client, SECONDS_LONG)
        frozen = worker_of(server, job_id)
        with suspended(frozen):
            assert finished(client, job_id)["result"] == undisturbed
            assert has_ended(frozen)


def test_sigterm_leaves_no_process_and_returns_the_job(database):
    takeover = {"SHOCKWISE_JOB_TAKEOVER_SECONDS": "4"}
    with (
        running_server("--workers", "2", **database, **takeover) as server,
        running_command("worker", **database, **takeover) as other,
        server.client() as client,
        ThreadPoolExecutor() as pool,
    ):
        jobs = [submit(client, ENDLESS), submit(client, ENDLESS)]
        for job_id in jobs:
            under_way(client, job_id)
        waiting = pool.submit(
            client.post, "/v1/evaluate", json=ENDLESS, headers={"Prefer": "wait=100"}
        )
        time.sleep(5)
        # A busy worker is not a silent one.
        assert [read(client, job_id)["attempts"] for job_id in jobs] == [1, 1]

        for command in (other, server):
            family = psutil.Process(command.pid).children(recursive=True)
            command.process.terminate()
            assert command.process.wait(30) == 0
            until(lambda family=family: all(map(has_ended, family)), seconds=10)
            if command is other:
                states = [read(client, job_id) for job_id in jobs]
                states = sorted((job["status"], job["attempts"]) for job in states)
                assert states == [("queued", 0), ("running", 1)]
        assert waiting.result().status_code == 202


def test_an_outage_refuses_only_submissions_and_loses_nothing(databases, database, undisturbed):
    def check_that_only_submissions_fail():
        assert client.post("/v1/optimize", json=QUICK).json()["policy"]["N"] == 5
        reply = client.post("/v1/evaluate", json=BRIEF, timeout=15)
        assert (reply.status_code, reply.headers["Retry-After"]) == (503, "5")
        assert problem_name(reply.json()) == "jobs-unavailable"
        return reply.elapsed.total_seconds()

    with ExitStack() as stack:
        with databases.down(database):
            server = stack.enter_context(running_server(**database))
            client = stack.enter_context(server.client())
            check_that_only_submissions_fail()
        job_id = submit(client, SECONDS_LONG)
        worker_of(server, job_id)
        with databases.down(database):
            assert check_that_only_submissions_fail() < 10
            assert client.post(f"/v1/jobs/{job_id}/cancel", timeout=15).status_code == 503
        assert finished(client, job_id)["result"] == undisturbed
        assert finished(client, submit(client, BRIEF))["status"] == "succeeded"
        assert len(client.get("/v1/jobs").json()["jobs"]) == 2


def test_a_job_ends_at_its_time_limit_and_is_deleted_after_its_retention(database):
    limits = {"SHOCKWISE_JOB_TIME_LIMIT": "0.5", "SHOCKWISE_JOB_RETENTION_DAYS": str(1.5 / 86400)}
    with running_server(**database, **limits) as server, server.client() as client:
        job = finished(client, submit(client, ENDLESS))
        assert (job["status"], problem_name(job["error"])) == ("failed", "time-limit")
        until(lambda: client.get(f"/v1/jobs/{job['id']}").status_code == 404)


def test_a_job_that_will_not_stop_ends_with_its_process(database):
    environment = command_and_environment()[1] | database | {"SHOCKWISE_JOB_TIME_LIMIT": "0.1"}
    command = [sys.executable, "-c", DEAF_WORKER, "deaf"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as worker,
        running_server("--job-workers", "0", **database) as server,
        server.client() as client,
    ):
        job = finished(client, submit(client, BRIEF))
        assert (job["status"], problem_name(job["error"])) == ("failed", "time-limit")
        assert worker.wait(30) == 0
        assert len(client.get("/v1/jobs?status=failed").json()["jobs"]) == 1
        assert client.get("/v1/jobs?status=cancelled").json()["jobs"] == []
