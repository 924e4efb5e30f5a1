"""Generated requests to every route: none may crash it, or get a reply off its schema.

TEST_FUZZ_SECONDS makes a long run of it, and TEST_FUZZ_SEED another one.
"""

import os
import subprocess
import sys

import pytest

from service.examples import example_requests
from tests.server import running_server

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
# A generated id names no job, which would leave all but the 404 of this route untried.
CONFIGURATION = """
[[operations]]
include-operation-id = "plot_job"
parameters = {{ "path.id" = "{job}" }}
"""


def finished_job(server):
    request = example_requests("optimize")["lee"]
    with server.client() as client:
        job = client.post("/v1/optimize", json=request, headers={"Prefer": "respond-async"}).json()
        client.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=60"})
    return job["id"]


@pytest.mark.slow
def test_generated_requests_get_replies_that_the_specification_describes(tmp_path):
    seconds = os.environ.get("TEST_FUZZ_SECONDS")
    length = ["--max-time", seconds] if seconds else ["--phases", "examples,fuzzing", "-n", "12"]
    # A generated request may ask for hours of simulation.
    with running_server(SHOCKWISE_JOB_TIME_LIMIT="2") as server:
        server.await_workers()
        (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(job=finished_job(server)))
        run = subprocess.run(
            [
                *(sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"),
                *("--checks", ",".join(CHECKS), "--seed", os.environ.get("TEST_FUZZ_SEED", "1")),
                *("--generation-database", "none", "--suppress-health-check", "all"),
                *("--request-timeout", "120", "--output-truncate", "false"),
                *("--no-shrink", "--continue-on-failure", "--no-color", *length),
            ],
            cwd=tmp_path,
            env=os.environ | {"NO_PROXY": "127.0.0.1"},
            check=False,
        )
        log = server.log.read_text()
    # A job that crashes, or a warning from NumPy, shows only here.
    faults = [line for line in log.splitlines() if "Traceback" in line or "Warning:" in line]
    # The queue also logs each job that is refused on purpose.
    faults = [line for line in faults if "urn:shockwise:problem" not in line]
    assert not faults, "\n".join(faults)
    assert run.returncode == 0
