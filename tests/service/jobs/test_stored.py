"""Databases that earlier releases wrote must still open. Add a fixture for each format; edit none.

Each `format-N` holds a job in every status, and was left by a service that was killed. Each
`format-N-sweep` holds one sweep: queued in format 2, and with some parts done in format 3.
"""

import gzip
from pathlib import Path

import pytest

from service.http.errors import ProblemError
from service.jobs import stored
from tests.server import running_server
from tests.service.jobs.asking import ASYNC, QUICK, finished, problem_name

FIXTURES = Path(__file__).parent / "fixtures"
LEES_COST_RATE = 50.6692974


def serving(name, folder):
    content = gzip.decompress((FIXTURES / f"{name}.sqlite.gz").read_bytes())
    (folder / "jobs.sqlite").write_bytes(content)
    return running_server(
        SHOCKWISE_DATA_DIR=str(folder),
        SHOCKWISE_JOB_RETENTION_DAYS="0",
        SHOCKWISE_JOB_TAKEOVER_SECONDS="4",
    )


@pytest.mark.slow
@pytest.mark.parametrize("version", range(2, stored.FORMAT + 1))
def test_a_stored_sweep_is_finished_and_found_by_its_quoted_key(tmp_path, version):
    with serving(f"format-{version}-sweep", tmp_path) as server, server.client() as client:
        (listed,) = client.get("/v1/jobs").json()["jobs"]
        job = finished(client, listed["id"])
        key = {"Idempotency-Key": '"monday"'}
        assert client.post("/v1/sweep", json=job["request"], headers=ASYNC | key).json() == job
    # Lee's model, with its own cost of failure each time.
    rates = [item["result"]["cost_rate"] for item in job["result"]["items"]]
    assert rates == pytest.approx([LEES_COST_RATE] * 8, rel=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, stored.FORMAT + 1))
def test_a_stored_database_is_read_and_its_jobs_are_finished(tmp_path, version):
    with serving(f"format-{version}", tmp_path) as server, server.client() as client:
        jobs = [finished(client, job["id"]) for job in client.get("/v1/jobs").json()["jobs"]]
        again = client.post(
            "/v1/optimize", json=QUICK, headers=ASYNC | {"Idempotency-Key": "succeeded"}
        )
    assert sorted(job["status"] for job in jobs) == ["cancelled", "failed", *["succeeded"] * 3]
    rates = [job["result"]["cost_rate"] for job in jobs if job["result"]]
    assert rates == pytest.approx([LEES_COST_RATE] * 3, rel=5e-3)
    assert [problem_name(job["error"]) for job in jobs if job["error"]] == ["infeasible"]
    assert again.json() in jobs


@pytest.mark.parametrize(("version", "operation"), [(stored.FORMAT + 1, "optimize"), (1, "divine")])
def test_a_job_from_a_later_release_is_refused_by_name(version, operation):
    with pytest.raises(ProblemError, match="later release"):
        stored.operation_of({"format": version, "operation": operation, "request": QUICK})
