"""A real `shockwise serve` process on a free loopback port, for tests and benchmarks."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

ROOT = Path(__file__).parent.parent
_START_SECONDS = 60


@dataclass(frozen=True)
class Server:
    """A running service."""

    url: str
    pid: int

    def client(self) -> httpx.Client:
        return httpx.Client(base_url=self.url, timeout=120, trust_env=False)


def command_and_environment() -> tuple[list[str], dict[str, str]]:
    """How to run `shockwise`: this checkout's, or the one that TEST_SHOCKWISE_COMMAND names."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SHOCKWISE_")}
    if installed := environment.get("TEST_SHOCKWISE_COMMAND"):
        environment.pop("PYTHONPATH", None)
        return [installed], environment
    return [sys.executable, "-m", "service"], environment | {"PYTHONPATH": str(ROOT)}


@contextmanager
def running_server(*flags: str) -> Iterator[Server]:
    """Start the service in an empty folder, and stop it afterwards."""
    command, environment = command_and_environment()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "server.log")
        with log.open("wb") as output:
            process = subprocess.Popen(
                [*command, "serve", "--port", "0", *flags],
                cwd=folder,
                env=environment,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            yield Server(_await_url(process, log), process.pid)
        finally:
            process.terminate()
            try:
                process.wait(timeout=20)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _await_url(process: subprocess.Popen[bytes], log: Path) -> str:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        text = log.read_text()
        address = re.search(r"running on (http://\S+) ", text)
        if address and "startup complete" in text:
            return address[1]
        time.sleep(0.05)
    raise RuntimeError(f"The service did not start:\n{log.read_text()}")
