"""The service among proxies, cleaners, log readers, and callers that stall or leave."""

import logging
import resource
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import psutil
import pytest

from service.client import Client
from service.logs import _Formatter
from service.settings import Settings
from tests.server import (
    command_and_environment,
    free_port,
    metric_total,
    running_command,
    running_server,
)
from tests.service.jobs.asking import BRIEF, QUICK, finished, submit, until, worker_of

KEY = "a-key-0123456789abcdef"
ORIGIN = "https://planning.example.com"


@pytest.fixture(scope="module")
def proxied(databases):
    variables = databases.fresh() | {
        "SHOCKWISE_ROOT_PATH": "/tools/shockwise/",
        "SHOCKWISE_CORS_ORIGINS": f"{ORIGIN}/, http://localhost:3000",
        "SHOCKWISE_TRUSTED_PROXIES": "127.0.0.2/31",
        "SHOCKWISE_API_KEYS": KEY,
    }
    with running_server("--job-workers", "0", **variables) as server:
        yield server


@contextmanager
def sending(server, text):
    url = httpx.URL(server.url)
    with socket.create_connection((url.host, url.port), timeout=30) as connection:
        connection.sendall(text.encode())
        yield connection


@pytest.mark.parametrize("kept", ["", "/tools/shockwise"], ids=["stripped", "kept"])
def test_everything_works_under_a_prefix(proxied, kept):
    with proxied.client() as client:
        assert client.get(f"{kept}/v1/jobs").status_code == 401
        client.headers["Authorization"] = f"Bearer {KEY}"
        reply = client.post(f"{kept}/v1/evaluate", json=BRIEF)
        assert reply.headers["Location"] == f"/tools/shockwise/v1/jobs/{reply.json()['id']}"
        assert client.get(reply.headers["Location"]).status_code == 200
        assert client.get(f"{kept}/openapi.json").json()["servers"] == [{"url": "/tools/shockwise"}]
        for page in ("/", "/web/main.js", "/docs", "/docs/assets/swagger-ui.css", "/healthz"):
            assert client.get(kept + page).status_code == 200, page
        for path, target in (("/tools/shockwise", "/"), (f"{kept}/docs/", "/docs")):
            assert client.get(path).headers["Location"].endswith(f"/tools/shockwise{target}")


def test_only_pages_of_the_named_origins_may_call(proxied):
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization, prefer, idempotency-key",
    }
    with proxied.client() as client:
        allowed = client.options("/v1/optimize", headers=asking | {"Origin": ORIGIN})
        other = client.options("/v1/optimize", headers=asking | {"Origin": "https://example.org"})
        refusal = client.get("/v1/jobs", headers={"Origin": ORIGIN})
    assert (allowed.status_code, allowed.headers["Access-Control-Allow-Origin"]) == (200, ORIGIN)
    assert "Access-Control-Allow-Origin" not in other.headers
    assert (refusal.status_code, refusal.headers["Access-Control-Allow-Origin"]) == (401, ORIGIN)
    assert "Location" in refusal.headers["Access-Control-Expose-Headers"]


@pytest.mark.parametrize(
    ("peer", "logged"), [("127.0.0.2", "192.0.2.7"), ("127.0.0.1", "127.0.0.1")]
)
def test_only_a_trusted_proxy_may_name_the_caller(proxied, peer, logged):
    with httpx.Client(transport=httpx.HTTPTransport(local_address=peer), trust_env=False) as client:
        client.get(f"{proxied.url}/from/{peer}", headers={"X-Forwarded-For": "192.0.2.7"})
    assert proxied.await_log(rf'/from/{peer}.*"client": "(.*?)"') == logged


def test_a_wait_ends_when_its_caller_leaves(proxied):
    with proxied.client() as client:
        client.headers["Authorization"] = f"Bearer {KEY}"
        job_id = submit(client, BRIEF)
    headers = f"Host: test\r\nAuthorization: Bearer {KEY}\r\nPrefer: wait=300\r\nX-Request-ID: gone"
    with sending(proxied, f"GET /v1/jobs/{job_id} HTTP/1.1\r\n{headers}\r\n\r\n"):
        time.sleep(0.3)
    assert proxied.await_log(r'"request_id": "gone".*"path": "(.*?)"').endswith(job_id)


@pytest.mark.slow
def test_a_kubernetes_service_link_is_not_a_port(monkeypatch):
    monkeypatch.setenv("SHOCKWISE_PORT", "tcp://192.0.2.7:80")
    assert Settings().port == 8000
    with running_command("worker", SHOCKWISE_PORT="tcp://192.0.2.7:80") as worker:
        worker.await_workers()


@pytest.mark.parametrize("secret", ["shockwise", "job", "200", "v1"])
def test_an_ordinary_word_as_a_secret_is_struck_out_only_as_a_credential(secret):
    def logged(text):
        return _Formatter([secret], as_json=False).format(logging.makeLogRecord({"msg": text}))

    assert logged("shockwise: GET /v1/job 200").endswith("shockwise: GET /v1/job 200")
    for form in ("postgresql://me:{}@host/db", "password={} port=5432", "Bearer {}"):
        assert logged(form.format(secret)).endswith(form.format("[secret]"))


@pytest.mark.slow
def test_metrics_outlast_their_folder(database, tmp_path):
    folder = tmp_path / "temporary"
    folder.mkdir()

    def jobs_counted():
        return metric_total(client.get("/metrics").text, "solves_total", place="job")

    with running_server(**database, TMPDIR=str(folder)) as server, server.client() as client:
        first = finished(client, submit(client, BRIEF))["id"]
        until(lambda: jobs_counted() == 1)
        # In its place goes a file, so that nothing can be written there.
        shutil.rmtree(folder.rename(tmp_path / "deleted"))
        folder.touch()
        worker_of(server, first).kill()
        assert finished(client, submit(client, BRIEF))["status"] == "succeeded"
        assert client.get("/metrics").status_code == 200
        folder.unlink()
        finished(client, submit(client, BRIEF))
        until(lambda: jobs_counted() == 2)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux limits another process")
def test_requests_are_answered_and_counted_with_no_room_for_metrics_or_the_log():
    with running_server("--job-workers", "0") as server, server.client() as client:
        process = psutil.Process(server.pid)
        process.rlimit(resource.RLIMIT_FSIZE, (0, process.rlimit(resource.RLIMIT_FSIZE)[1]))
        for _ in range(3):
            assert client.post("/v1/optimize", json=QUICK).status_code == 200
        assert metric_total(client.get("/metrics").text, "solves_total") == 3
        # Writing to a mapped file on a full disk kills a process.
        assert not [each.path for each in process.memory_maps() if "shockwise-" in each.path]


@pytest.mark.slow
def test_a_log_that_nobody_reads_holds_up_nothing(database):
    (command, environment), port = command_and_environment(), free_port()
    process = subprocess.Popen(
        [*command, "serve", "--port", port], env=environment | database, stderr=subprocess.PIPE
    )
    with process, httpx.Client(trust_env=False, timeout=60) as http:
        try:
            assert any(b"running on" in line for line in process.stderr)
            for _ in range(200):
                assert http.get(f"http://127.0.0.1:{port}/{'x' * 1000}").status_code == 404
            client = Client(f"http://127.0.0.1:{port}", http=http)
            assert client.evaluate(BRIEF, timeout=60).simulation.cycles == 1000
        finally:
            process.terminate()


@pytest.mark.slow
def test_a_stalled_upload_does_not_hold_up_a_stop():
    start = "POST /v1/batch HTTP/1.1\r\nHost: test\r\nContent-Length: 900\r\nExpect: 100-continue"
    with (
        running_server("--job-workers", "0") as server,
        sending(server, f"{start}\r\nContent-Type: application/json\r\n\r\n") as upload,
    ):
        assert upload.recv(100).startswith(b"HTTP/1.1 100")
        server.process.terminate()
        assert upload.recv(100).startswith(b"HTTP/1.1 503")
        assert server.process.wait(25) == 0


@pytest.mark.slow
def test_the_client_waits_through_a_restart(database):
    flags = ("--port", free_port())
    with ThreadPoolExecutor() as pool, httpx.Client(trust_env=False, timeout=60) as http:
        with running_server(*flags, "--job-workers", "0", **database) as server:
            client, seen = Client(server.url, http=http), []
            answer = pool.submit(client.evaluate, BRIEF, on_progress=seen.append, timeout=120)
            until(lambda: len(seen) > 1)
        time.sleep(10)
        with running_server(*flags, **database):
            assert answer.result().simulation.cycles == 1000
