"""API keys, through a real server that has two."""

import hashlib
import re
import socket
from pathlib import Path

import httpx
import psycopg
import pytest

from service.examples import example_requests
from tests.server import running_command, running_server
from tests.service.jobs.asking import ASYNC, QUICK, finished, problem_name, read, submit

ONE, OTHER = "first-key-0123456789", "second-key-0123456789"
SWEEP = next(iter(example_requests("sweep").values()))


def bearing(server, key):
    client = server.client()
    client.headers["Authorization"] = f"Bearer {key}"
    return client


@pytest.fixture(scope="module")
def variables(databases):
    keys = {"SHOCKWISE_API_KEYS": f"{ONE}, {OTHER}", "SHOCKWISE_LOG_LEVEL": "debug"}
    return databases.fresh() | keys


@pytest.fixture(scope="module")
def server(variables):
    with running_server(**variables) as running:
        yield running


@pytest.fixture(scope="module")
def nobody(server):
    with server.client() as client:
        yield client


@pytest.fixture(scope="module")
def one(server):
    with bearing(server, ONE) as client:
        yield client


@pytest.fixture(scope="module")
def other(server):
    with bearing(server, OTHER) as client:
        yield client


def test_every_v1_route_needs_a_key_and_says_so(nobody):
    paths = nobody.get("/openapi.json").json()["paths"]
    guarded = [(path, *each) for path in paths if "/v1/" in path for each in paths[path].items()]
    assert len(guarded) >= 14
    for path, method, operation in guarded:
        reply = nobody.request(method, re.sub(r"\{\w+\}", "cost", path))
        assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer"), path
        assert problem_name(reply.json()) == "unauthorized"
        assert {"apiKey": []} in operation["security"]
        assert "401" in operation["responses"]


@pytest.mark.parametrize(
    ("header", "status"),
    [
        (f"bearer  {ONE}", 200),
        (f"Bearer {ONE[:-1]}", 401),
        (f"Bearer {ONE}, {OTHER}", 401),
        (f"Basic {ONE}", 401),
        (ONE, 401),
        ("Bearer", 401),
        ("Bearer clé".encode(), 401),
    ],
)
def test_only_a_whole_bearer_key_passes(nobody, header, status):
    assert nobody.get("/v1/jobs", headers={"Authorization": header}).status_code == status


@pytest.mark.parametrize("path", ["/", "/docs", "/healthz", "/readyz", "/metrics"])
def test_pages_and_probes_need_no_key(server, nobody, path):
    server.await_workers()
    assert nobody.get(path).status_code == 200


def test_the_refusal_does_not_wait_for_the_body(server):
    url = httpx.URL(server.url)
    with socket.create_connection((url.host, url.port), timeout=10) as connection:
        connection.sendall(b"POST /v1/batch HTTP/1.1\r\nHost: test\r\nContent-Length: 900\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 401"


def test_a_job_belongs_to_its_key(one, other):
    job_id = one.post("/v1/sweep", json=SWEEP, headers=ASYNC).json()["id"]
    assert finished(one, job_id)["status"] == "succeeded"
    for method, tail, accept, status in [
        ("GET", "", "application/json", 200),
        ("GET", "", "text/csv", 200),
        ("GET", "/plots/sweep", "*/*", 200),
        ("POST", "/cancel", "*/*", 409),
    ]:
        path, headers = f"/v1/jobs/{job_id}{tail}", {"Accept": accept}
        assert one.request(method, path, headers=headers).status_code == status
        hidden = other.request(method, path, headers=headers)
        absent = other.request(method, path.replace(job_id, "0" * 32), headers=headers)
        assert (hidden.status_code, hidden.json()) == (404, absent.json())
    assert job_id in one.get("/v1/jobs").text
    assert job_id not in other.get("/v1/jobs").text


def test_an_idempotency_key_belongs_to_its_key(one, other):
    headers = ASYNC | {"Idempotency-Key": "monday"}
    first = one.post("/v1/optimize", json=QUICK, headers=headers).json()["id"]
    assert other.post("/v1/sweep", json=SWEEP, headers=headers).json()["id"] != first
    assert one.post("/v1/optimize", json=QUICK, headers=headers).json()["id"] == first
    assert one.post("/v1/sweep", json=SWEEP, headers=headers).status_code == 409


@pytest.mark.slow
def test_a_job_stays_with_its_key_when_the_keys_change(variables, one):
    job_id = one.post("/v1/optimize", json=QUICK, headers=ASYNC).json()["id"]
    for keys, status in ((f"a-new-key,{ONE}", 200), ("", 404)):
        changed = variables | {"SHOCKWISE_API_KEYS": keys}
        with running_server("--job-workers", "0", **changed) as later, bearing(later, ONE) as again:
            assert again.get(f"/v1/jobs/{job_id}").status_code == status


def test_no_key_reaches_the_log_the_metrics_or_the_database(server, variables, one):
    headers = ASYNC | {"Idempotency-Key": ONE, "X-Request-ID": ONE}
    job_id = one.post("/v1/optimize", json=QUICK, headers=headers).json()["id"]
    finished(one, job_id)
    one.get(f"/v1/jobs/{ONE}?key={OTHER}", headers={"X-Request-ID": "misplaced"})
    server.await_log("misplaced")
    if url := variables.get("SHOCKWISE_DATABASE_URL"):
        with psycopg.connect(url) as connection:
            stored = str(connection.execute("SELECT * FROM dbos.workflow_status").fetchall())
    else:
        files = Path(variables["SHOCKWISE_DATA_DIR"]).glob("jobs.sqlite*")
        stored = "".join(file.read_text("latin-1") for file in files)
    # Jobs in every earlier database are owned by this digest.
    assert (
        hashlib.pbkdf2_hmac("sha256", ONE.encode(), b"shockwise job owner", 10**5).hex() in stored
    )
    everything = stored + server.log.read_text() + one.get("/metrics").text
    assert ONE not in everything
    assert OTHER not in everything


@pytest.mark.slow
def test_a_removed_keys_jobs_keep_nobody_out_and_can_be_cancelled(database):
    def orphans(*flags):
        with running_command("orphaned-jobs", *flags, **later) as command:
            assert command.process.wait(60) == 0
            return [line.split()[:3] for line in command.log.read_text().splitlines()]

    database |= {"SHOCKWISE_JOB_QUEUE_LIMIT": "1", "SHOCKWISE_JOB_WORKERS": "0"}
    first, later = (database | {"SHOCKWISE_API_KEYS": key} for key in (ONE, OTHER))
    with running_server(**first) as server, bearing(server, ONE) as client:
        orphan = submit(client, QUICK, "optimize")
    with running_server(**later) as server, bearing(server, OTHER) as client:
        own = submit(client, QUICK, "optimize")
        assert orphans() == [[orphan, "optimize", "queued"]]
        assert orphans("--cancel") == [[orphan, "optimize", "cancelled"]]
        assert read(client, own)["status"] == "queued"
