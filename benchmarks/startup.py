"""How long a new process takes to import the library or to answer, beside what it must import."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from tests.pages import markdown_table
from tests.server import ROOT, Server

_ROUNDS = 9
_EXAMPLE = "examples/optimize/lee.json"
# The first is the yardstick. `shockwise.optimize` imports its solver when it is first called.
_CASES = {
    "`import numpy, scipy.special, pydantic`": ["-c", "import numpy, scipy.special, pydantic"],
    "`from solvers import optimize`": ["-c", "from solvers import optimize"],
    "`from shockwise import optimize`": ["-c", "from shockwise import optimize"],
    "The same, and a first answer": [
        "-c",
        f"from shockwise import optimize; import json; optimize(json.load(open('{_EXAMPLE}')))",
    ],
    "`shockwise optimize lee.json`": ["-m", "service", "optimize", _EXAMPLE],
    "`shockwise --help`": ["-m", "service", "--help"],
}


def imports(_: Server) -> str:
    """The cases take turns. A first round compiles the bytecode, as installing does."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        laps = [
            [_seconds(case, environment) for case in _CASES.values()] for _ in range(_ROUNDS + 1)
        ]
    medians = [statistics.median(times) for times in zip(*laps[1:], strict=True)]
    rows = [
        [name, f"{seconds:.2f} s", f"{seconds / medians[0]:.2f}×"]
        for name, seconds in zip(_CASES, medians, strict=True)
    ]
    return markdown_table(["A new process that runs", "Time", "Ratio"], rows)


def _seconds(arguments: list[str], environment: dict[str, str]) -> float:
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start
