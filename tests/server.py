"""Real `shockwise` processes on free loopback ports, for tests and benchmarks."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).parent.parent
_START_SECONDS = 60


@dataclass(frozen=True)
class Command:
    """A running `shockwise` command."""

    process: subprocess.Popen[bytes]
    log: Path

    @property
    def pid(self) -> int:
        return self.process.pid

    def await_log(self, pattern: str, count: int = 1) -> str:
        """Wait until the log matches for the `count`-th time, and give that match's group."""
        deadline = time.monotonic() + _START_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            if len(found := re.findall(pattern, self.log.read_text())) >= count:
                return str(found[count - 1])
            time.sleep(0.02)
        raise RuntimeError(f"The log never said {pattern!r}:\n{self.log.read_text()}")

    def await_workers(self, count: int = 1) -> None:
        self.await_log(r"Worker \S+ is ready", count)


@dataclass(frozen=True)
class Server(Command):
    """A running service."""

    url: str

    def client(self) -> httpx.Client:
        return httpx.Client(base_url=self.url, timeout=120, trust_env=False)


def free_port() -> str:
    """For a server that must come back on the same port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return str(probe.getsockname()[1])


def metric_total(text: str, name: str, **labels: str) -> float:
    """The sum of the samples of `shockwise_<name>` in /metrics that have the labels."""
    return sum(
        sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name == f"shockwise_{name}" and labels.items() <= sample.labels.items()
    )


def command_and_environment() -> tuple[list[str], dict[str, str]]:
    """How to run `shockwise`: this checkout's, or the one that TEST_SHOCKWISE_COMMAND names."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SHOCKWISE_")}
    if installed := environment.get("TEST_SHOCKWISE_COMMAND"):
        environment.pop("PYTHONPATH", None)
        return [installed], environment
    return [sys.executable, "-m", "service"], environment | {"PYTHONPATH": str(ROOT)}


@contextmanager
def running_command(*arguments: str, **variables: str) -> Iterator[Command]:
    """Start a command in an empty folder, which also takes its data, and stop it afterwards."""
    command, environment = command_and_environment()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "server.log")
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, *arguments],
                cwd=folder,
                env=environment | {"SHOCKWISE_DATA_DIR": folder} | variables,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            yield Command(process, log)
        finally:
            process.terminate()
            try:
                process.wait(timeout=20)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


@contextmanager
def running_server(*flags: str, **variables: str) -> Iterator[Server]:
    """Start the service, and stop it afterwards."""
    with running_command("serve", "--port", "0", *flags, **variables) as command:
        command.await_log("startup complete")
        yield Server(command.process, command.log, command.await_log(r"running on (http://\S+) "))
