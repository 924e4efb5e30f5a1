"""The commands of the deployment page, as written. `.ci/containers` makes what they need.

Podman stands in for Docker, on the host's network. So published ports, and the name by which
containers find the database, are not tested.
"""

import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
import yaml

from service.examples import example_requests
from tests.manual import DOCS, blocks, copy_checkout, run_script, running_script
from tests.server import free_port
from tests.service.jobs.databases import opened

HERE = Path(__file__).parent
DEPLOYMENT = DOCS / "run/deployment.md"


def scripts(heading, page=DEPLOYMENT):
    return [block.text for block in blocks(page) if block.heading == heading]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"{condition.__name__} did not come true"
        time.sleep(0.5)


class Service:
    """The service that a page's commands start, on a free port."""

    def __init__(self):
        self.port = free_port()

    def call(self, method, path, **arguments):
        url = f"http://127.0.0.1:{self.port}{path}"
        return httpx.request(method, url, timeout=120, trust_env=False, **arguments)

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.call("GET", "/readyz").is_success
        return False

    def status(self, job):
        wait_until(self.is_ready)
        return self.call("GET", job, headers={"Prefer": "wait=100"}).json()["status"]

    def run_job(self):
        wait_until(self.is_ready)
        request = example_requests("optimize")["lee"]
        reply = self.call("POST", "/v1/optimize", json=request, headers={"Prefer": "respond-async"})
        job = reply.headers["Location"]
        assert self.status(job) == "succeeded"
        return job


@pytest.fixture
def service():
    return Service()


@pytest.fixture
def checkout(tmp_path):
    return copy_checkout(tmp_path / "checkout")


@pytest.fixture
def run(checkout, service, tmp_path):
    variables = {
        "PATH": f"{HERE}{os.pathsep}{os.environ['PATH']}",
        "TEST_PORT": service.port,
        "DOCKER_HOST": f"unix://{tmp_path}/podman.sock",
    }
    return lambda script: run_script(script, checkout, **variables)


def check_backup(heading, service, run):
    """A job from before the backup is restored, and a later one is not. Gives the first."""
    back_up, restore = scripts(heading)
    earlier = service.run_job()
    run(back_up)
    later = service.run_job()
    run(restore)
    assert service.status(earlier) == "succeeded"
    assert service.status(later) == httpx.codes.NOT_FOUND
    service.run_job()
    return earlier


def test_one_container_serves_and_is_restored(service, run):
    (start,) = scripts("One container")
    try:
        run(start)
        check_backup("SQLite", service, run)
    finally:
        print(run("docker logs --tail 40 shockwise 2>&1 || true"))
        run("docker rm --force --ignore shockwise; docker volume rm --force shockwise-data")


def move_to_loopback(file, api_port):
    compose = yaml.safe_load(file.read_text())
    database_port = free_port()
    for settings in compose["services"].values():
        settings.pop("ports", None)
        settings["network_mode"] = "host"
        own = {"SHOCKWISE_HOST": "127.0.0.1", "SHOCKWISE_PORT": api_port, "PGPORT": database_port}
        settings["environment"] = settings["environment"] | own
    file.write_text(yaml.safe_dump(compose).replace("@database/", f"@127.0.0.1:{database_port}/"))
    return compose["services"]["database"]["image"]


@contextmanager
def podman_as_docker_engine(socket):
    """Its API on a socket, and the database's health check, which it runs only under systemd."""
    stop = threading.Event()

    def check_health():
        while not stop.wait(2):
            subprocess.run(["podman", "healthcheck", "run", "checkout_database_1"], check=False)

    checker = threading.Thread(target=check_health)
    with subprocess.Popen(["podman", "system", "service", "--time=0", f"unix://{socket}"]) as api:
        checker.start()
        try:
            wait_until(socket.exists)
            yield
        finally:
            stop.set()
            checker.join()
            api.terminate()


def test_compose_serves_and_is_restored_and_upgraded(checkout, service, run, tmp_path):
    (start,), (upgrade,) = scripts("Compose"), scripts("Upgrade")
    image = move_to_loopback(checkout / "docker-compose.yml", service.port)
    run(
        f"podman build --format docker --network host --tag docker.io/library/{image} "
        "--build-arg POSTGRES_BASE_IMAGE=$POSTGRES_BASE_IMAGE "
        "--file tests/deployment/postgres.Dockerfile tests/deployment"
    )
    with podman_as_docker_engine(tmp_path / "podman.sock"):
        try:
            run(start)
            job = check_backup("PostgreSQL", service, run)
            (checkout / "service/__init__.py").write_text('__version__ = "999"\n')
            run(upgrade)
            assert service.status(job) == "succeeded"
            assert service.call("GET", "/openapi.json").json()["info"]["version"] == "999"
        finally:
            print(run("docker compose logs --tail 40 2>&1 || true"))
            run("docker compose down --volumes")


def test_an_api_and_workers_share_postgres(service, tmp_path):
    (script,) = scripts("Scaling")
    export, serve, work = script.splitlines()
    with opened("postgres") as cluster:
        url = cluster.fresh()["SHOCKWISE_DATABASE_URL"]
        export = f"{export.partition('=')[0]}={url}\n"
        with (
            running_script(export + serve, tmp_path, tmp_path / "a", SHOCKWISE_PORT=service.port),
            running_script(export + work, tmp_path, tmp_path / "w"),
        ):
            service.run_job()


def test_pip_installs_the_command(checkout, tmp_path):
    (script,) = scripts("Without make", DOCS / "index.md")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    installed = f"unset -f shockwise; unset PYTHONPATH; . {tmp_path}/venv/bin/activate\n"
    *install, serve = script.splitlines()
    run_script(installed + "\n".join(install), checkout)
    with running_script(installed + serve, tmp_path, tmp_path / "log", SHOCKWISE_PORT="0") as run:
        url = run.await_log(r"running on (http://\S+) ")
        assert httpx.get(url, trust_env=False).is_success
