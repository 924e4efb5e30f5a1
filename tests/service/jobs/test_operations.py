"""What an operator sees of real processes: logs, metrics, readiness, starting and stopping."""

import json
import signal
import socket
import time
from collections import Counter

import psutil
import pytest

from service.cli.startup import setting_warnings
from service.settings import Settings
from tests.server import metric_total, running_command, running_server
from tests.service.jobs.asking import BRIEF, QUICK, finished, has_ended, problem_name, submit, until


def log_of(command):
    return [json.loads(line) for line in command.log.read_text().splitlines()]


def test_a_request_id_leads_to_its_lines_and_its_job(server, client):
    reply = client.post("/v1/evaluate", json=BRIEF, headers={"X-Request-ID": "plan-42"})
    assert reply.headers["X-Request-ID"] == "plan-42"
    server.await_log("plan-42", 2)
    queued, answered = (line for line in log_of(server) if line.get("request_id") == "plan-42")
    assert queued["job_id"] == reply.json()["id"]
    assert (answered["method"], answered["path"], answered["status"]) == (
        "POST",
        "/v1/evaluate",
        202,
    )


@pytest.mark.parametrize("given", ["", 'two "words"', "x" * 129])
def test_an_unusable_request_id_is_replaced(client, given):
    assert (
        len(client.get("/nowhere", headers={"X-Request-ID": given}).headers["X-Request-ID"]) == 32
    )


@pytest.mark.slow
def test_metrics_add_up_over_processes_and_none_outlives_a_killed_parent(database):
    with running_server("--workers", "2", **database) as server, server.client() as client:
        server.await_log("startup complete", 2)
        client.headers["Connection"] = "close"
        family = psutil.Process(server.pid).children(recursive=True)
        started = [server.await_log(r"Started server process \[(\d+)", n) for n in (1, 2)]
        for idle in (psutil.Process(int(pid)) for pid in started):
            idle.suspend()
            try:
                for _ in range(3):
                    assert client.post("/v1/optimize", json=QUICK).status_code == 200
                client.request("PURGE", f"/no/{idle.pid}")
            finally:
                idle.resume()
        assert finished(client, submit(client, BRIEF))["status"] == "succeeded"

        def has_every_count():
            nonlocal text
            text = client.get("/metrics").text
            waits = metric_total(text, "request_seconds_count", route="/v1/jobs/{id}")
            return waits and metric_total(text, "solves_total") >= 7

        # Each process passes on its counts within a moment.
        text = ""
        until(has_every_count)
        answered = Counter(line["process"] for line in log_of(server) if line.get("status") == 404)
        assert list(answered.values()) == [1, 1]
        assert metric_total(text, "requests_total", route="/v1/optimize", status="200") == 6
        assert metric_total(text, "requests_total", route="other", method="other") == 2
        assert metric_total(text, "request_seconds_count", route="/v1/jobs/{id}") == 1
        assert metric_total(text, "solves_total", operation="optimize", outcome="answered") == 6
        assert metric_total(text, "solves_total", place="job", outcome="answered") == 1
        assert metric_total(text, "jobs_submitted_total") == 1
        assert metric_total(text, "jobs", status="succeeded") == metric_total(text, "jobs") == 1

        server.process.kill()
        until(lambda: all(map(has_ended, family)), seconds=15)


@pytest.mark.slow
def test_readiness_and_the_queue_follow_the_workers(database):
    with running_server("--job-workers", "0", **database) as server, server.client() as client:
        job_id = submit(client, BRIEF)
        reply = client.get("/readyz")
        assert (reply.status_code, problem_name(reply.json())) == (503, "no-workers")
        assert metric_total(client.get("/metrics").text, "queue_depth") == 1
        with running_command("worker", **database):
            finished(client, job_id)
            assert client.get("/readyz").json()["workers"] == 1
            assert metric_total(client.get("/metrics").text, "queue_depth") == 0
        assert client.get("/readyz").status_code == 503
        assert client.get("/healthz").status_code == 200


@pytest.mark.slow
def test_with_no_database_it_is_alive_but_not_ready_and_logs_no_password():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:open%20sesame@127.0.0.1:{closed.getsockname()[1]}/jobs"
        variables = {"SHOCKWISE_DATABASE_URL": url, "SHOCKWISE_LOG_LEVEL": "debug"}
        with running_server(**variables) as server, server.client() as client:
            assert problem_name(client.get("/readyz").json()) == "jobs-unavailable"
            assert "shockwise_database_up 0.0" in client.get("/metrics").text
            assert client.post("/v1/optimize", json=QUICK).status_code == 200
            client.get("/open%20sesame", headers={"X-Request-ID": "misplaced"})
            server.await_log("misplaced")
            server.await_log("Waiting for the job database")
            assert "sesame" not in server.log.read_text()


def refusal(*arguments, **variables):
    with running_command(*arguments, **variables) as command:
        assert command.process.wait(30) in (1, 2)
        (line,) = command.log.read_text().splitlines()
    return line


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        assert f"Port {port} on 127.0.0.1 is in use" in refusal("serve", "--port", str(port))


@pytest.mark.parametrize("command", [("serve", "--port", "0"), ("worker",)])
def test_an_unwritable_data_folder_is_named(tmp_path, command):
    (tmp_path / "file").touch()
    folder = str(tmp_path / "file" / "data")
    line = refusal(*command, SHOCKWISE_DATA_DIR=folder)
    assert line.startswith(f"shockwise: SHOCKWISE_DATA_DIR: Cannot write to {folder}")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SHOCKWISE_API_KEYS", " , "),
        ("SHOCKWISE_ROOT_PATH", "sesame"),
        ("SHOCKWISE_ROOT_PATH", "/v1/sesame"),
        ("SHOCKWISE_CORS_ORIGINS", "https://example.com/sesame"),
        ("SHOCKWISE_TRUSTED_PROXIES", "sesame"),
        ("SHOCKWISE_API_KEYS", "open sesame"),
        ("SHOCKWISE_API_KEYS", '["sesame"]'),
        ("SHOCKWISE_DATABASE_URL", "postgresql://me:open@sesame@127.0.0.1/jobs"),
    ],
)
def test_a_bad_setting_is_named_but_not_shown(name, value):
    line = refusal("worker", "--job-workers", "0", **{name: value})
    assert line.startswith(f"shockwise: {name}: ")
    assert "sesame" not in line


@pytest.mark.parametrize(
    ("host", "keys", "count"),
    [("0.0.0.0", None, 1), ("::", None, 1), ("0.0.0.0", "k" * 16, 0), ("::1", None, 0)],
)
def test_an_open_address_with_no_keys_is_warned_of(host, keys, count):
    assert len(setting_warnings(Settings(host=host, api_keys=keys))) == count


@pytest.mark.slow
@pytest.mark.parametrize("command", [("serve", "--port", "0"), ("worker", "--job-workers", "2")])
@pytest.mark.parametrize("delay", [0, 0.3])
def test_sigterm_just_after_the_start_stops_it(command, delay):
    with running_command(*command) as started:
        process, deadline = psutil.Process(started.pid), time.monotonic() + 30
        while process.num_threads() == 1:
            assert time.monotonic() < deadline
        time.sleep(delay)
        family = process.children()
        process.send_signal(signal.SIGTERM)
        assert started.process.wait(30) == 0
        assert all(map(has_ended, family))
