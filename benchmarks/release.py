"""This checkout beside the last release, each in a process of its own, taking turns."""

import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.published.runner import Json
from tests.server import ROOT

RELEASE = "4e0b742"
_ANSWERER = Path(__file__).with_name("release_process.py")


@dataclass(frozen=True)
class Timed:
    """An answer, and the processor time from the request's JSON to the answer's."""

    seconds: float
    answer: Json


@dataclass(frozen=True)
class Version:
    """A process that answers with one version of the solvers."""

    process: subprocess.Popen[str]

    def ask(self, question: str, request: Json) -> Timed:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        print(json.dumps([question, request]), file=self.process.stdin, flush=True)
        return Timed(*json.loads(self.process.stdout.readline()))


@dataclass(frozen=True)
class SideBySide:
    released: Version
    current: Version

    def time(self, question: str, request: Json, rounds: int = 5) -> tuple[Timed, Timed]:
        """The release's median time and this checkout's. With one round, that includes imports."""
        versions = (self.released, self.current)
        laps = [[each.ask(question, request) for each in versions] for _ in range(rounds)]
        released, current = (
            Timed(statistics.median_low(lap.seconds for lap in own), own[-1].answer)
            for own in zip(*laps, strict=True)
        )
        return released, current


@contextmanager
def side_by_side() -> Iterator[SideBySide]:
    """Needs the git history, from which the release is taken."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "solvers"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        with _version(Path(folder)) as released, _version(ROOT) as current:
            yield SideBySide(released, current)


@contextmanager
def _version(root: Path) -> Iterator[Version]:
    with subprocess.Popen(
        [sys.executable, "-P", _ANSWERER],
        env=os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield Version(process)
