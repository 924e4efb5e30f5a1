"""Bootstraps and simulations, which split as they run, on real workers."""

import pytest

from tests.server import running_server
from tests.service.jobs.asking import (
    BRIEF,
    bootstrap,
    finished,
    fractions_until_done,
    problem_name,
    read,
    simulated_forecast,
    simulated_sweep,
    simulation,
    solved_here,
    starts,
    submit,
    until,
    worker_of,
)

EAGER = {"SHOCKWISE_JOB_SPLIT_SECONDS": "0.2"}
LONG = {
    "fit_shocks": bootstrap(200),
    "forecast": simulated_forecast(15_000_000),
    "evaluate": simulation(30_000_000),
}
ENDLESS = {"fit_shocks": bootstrap(10_000), "evaluate": simulation(10**12)}


@pytest.fixture(scope="module")
def variables(databases):
    return databases.fresh() | EAGER


@pytest.fixture(scope="module")
def server(variables):
    with running_server("--job-workers", "2", **variables) as running:
        running.await_workers(2)
        yield running


@pytest.fixture(scope="module")
def client(server):
    with server.client() as session:
        yield session


@pytest.fixture(scope="module", params=LONG)
def long(request):
    """An operation, a request to it, and the answer that the library gives."""
    return request.param, LONG[request.param], solved_here(request.param, LONG[request.param])


@pytest.mark.slow
@pytest.mark.parametrize("operation", ENDLESS)
def test_cancelling_stops_every_part(databases, variables, server, client, operation):
    job_id = submit(client, ENDLESS[operation], operation)
    until(lambda: len({process for _, process in starts(server, job_id)}) == 2)
    job = read(client, job_id)
    assert (job["status"], job["attempts"]) == ("running", 1)
    assert client.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    rows = f"SELECT status FROM workflow_status WHERE workflow_uuid LIKE '{job_id}%'"
    assert not {("ENQUEUED",), ("PENDING",)} & set(databases.execute(variables, rows))
    ends = rf"Job {job_id}\.\d+ ran for"
    until(lambda: server.await_log(ends, len(starts(server, job_id))))
    assert finished(client, submit(client, BRIEF))["status"] == "succeeded"
    assert read(client, job_id)["status"] == "cancelled"


@pytest.mark.slow
def test_two_workers_share_the_work_and_progress_adds_up(
    databases, variables, server, client, long
):
    operation, body, undisturbed = long
    job_id = submit(client, body, operation)
    fractions = fractions_until_done(client, job_id)
    assert fractions == sorted(fractions)
    assert len({round(fraction, 1) for fraction in fractions}) > 4
    job = finished(client, job_id)
    assert (job["result"], job["attempts"]) == (undisturbed, 1)
    assert len({process for _, process in starts(server, job_id)}) == 2
    rows = f"SELECT name FROM workflow_status WHERE workflow_uuid LIKE '{job_id}%'"
    until(lambda: databases.execute(variables, rows) == [("job",)], seconds=30)
    assert '"level": "error"' not in server.log.read_text()


@pytest.mark.slow
def test_one_worker_lets_a_small_job_pass_and_loses_only_a_part(database, long):
    operation, body, undisturbed = long
    with running_server(**database, **EAGER) as server, server.client() as client:
        large = submit(client, body, operation)
        worker_of(server, f"{large}.1").kill()
        small = submit(client, BRIEF)
        assert finished(client, large)["result"] == undisturbed
        log, parts = server.log.read_text(), [part for part, _ in starts(server, large)]
    assert log.index(f"Job {small} ran") < log.index(f"{large}.{parts[-1]} started")
    assert len(parts) <= len(set(parts)) + 1


@pytest.mark.slow
def test_the_job_and_its_parts_share_one_time_limit(database):
    database |= EAGER | {"SHOCKWISE_JOB_TIME_LIMIT": "10"}
    with running_server(**database) as server, server.client() as client:
        job_id = submit(client, ENDLESS["fit_shocks"], "fit_shocks")
        assert problem_name(finished(client, job_id)["error"]) == "time-limit"
        assert 1 < len(starts(server, job_id)) < 40


def test_a_worker_splits_jobs_in_advance_and_as_they_run_in_either_order(database):
    sweep = "sweep", simulated_sweep(3, 50_000)
    with running_server(**database, **EAGER) as server, server.client() as client:
        for operation, body in (sweep, ("fit_shocks", bootstrap(120)), sweep):
            job_id = submit(client, body, operation)
            assert finished(client, job_id)["status"] == "succeeded"
            assert f"Job {job_id}.1 started" in server.log.read_text()
