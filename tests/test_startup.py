"""A call loads what it needs and no more. benchmarks/startup.py measures the time."""

import subprocess
import sys

import pytest

from tests.server import ROOT, command_and_environment

NUMERICAL = {"numpy", "pydantic", "scipy"}
FOR_OTHER_CALLS = {
    "dbos",
    "fastapi",
    "httpx",
    "matplotlib",
    "openpyxl",
    "solvers.fitting",
    "sqlalchemy",
    "starlette",
    "yaml",
}


def loaded_by(code):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
    done = subprocess.run(
        [sys.executable, "-c", listing + code],
        cwd=ROOT,
        env=command_and_environment()[1],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def command(line):
    return f"from service.cli import main; main({line.split()})"


@pytest.mark.parametrize(
    "code", ["import shockwise, solvers", command("--help"), command("serve --help")]
)
def test_a_bare_import_and_help_load_no_numerical_library(code):
    loaded = loaded_by(code)
    assert "solvers.lazy" in loaded
    assert not loaded & (NUMERICAL | FOR_OTHER_CALLS)


def test_importing_optimize_loads_no_other_question():
    loaded = loaded_by("from shockwise import optimize; from solvers import optimize")
    assert "scipy.special" in loaded
    assert not loaded & FOR_OTHER_CALLS
    assert not loaded & {f"scipy.{each}" for each in ("interpolate", "linalg", "optimize", "stats")}


@pytest.mark.parametrize(
    "line",
    [
        "optimize examples/optimize/lee.json",
        "batch examples/batch/pumps.json",
        "forecast examples/forecast/aged-unit.json",
    ],
)
def test_a_command_loads_no_server_picture_or_fit(line):
    loaded = loaded_by(command(line))
    assert "scipy.special" in loaded
    assert not loaded & FOR_OTHER_CALLS
