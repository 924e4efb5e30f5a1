"""Every command, request and Python snippet in the README and the docs is run.

A page's blocks run in order in one folder. A `console` block must print what it shows, and so must
a Python `print(...)  # comment`.
"""

import csv
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

import openpyxl
import pytest

from service.cli.parser import parser
from service.examples import example_requests
from tests.server import ROOT, Command, command_and_environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
ADDRESS = "http://127.0.0.1:8000"
SHELLS = ("sh", "bash", "console")
# Its commands need a container engine or PostgreSQL; see `make test-container` and `test-postgres`.
DEPLOYMENT = ROOT / "docs/run/deployment.md"
LEE = example_requests("optimize")["lee"]["model"]


def blocks(page, *languages):
    """Each block's language and text, and whether the block after it shows an error."""
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)
    following = [text for _, text in found[1:]] + [""]
    return [
        (language, text, "urn:shockwise:problem" in after)
        for (language, text), after in zip(found, following, strict=False)
        if language in languages
    ]


def pages_with(*languages):
    pages = [page for page in PAGES if page != DEPLOYMENT and blocks(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def save_workbook(table, path):
    workbook = openpyxl.Workbook()
    for row in csv.reader(table.splitlines()):
        workbook.active.append(row)
    workbook.save(path)


@pytest.fixture
def run(tmp_path, server):
    """Runs a script beside the examples, and the files that the docs suppose a reader has."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    lives = "time,failed\n410,1\n655,1\n720,1\n800,1\n905,1\n900,0\n"
    (tmp_path / "lives.csv").write_text(lives)
    save_workbook(lives, tmp_path / "lives.xlsx")
    save_workbook("id,model.costs.failure\nA,900", tmp_path / "fleet.xlsx")
    model = {"kind": "age_replacement", "costs": {"preventive": 1, "failure": 5}}
    (tmp_path / "model.json").write_text(json.dumps(model))
    (tmp_path / "base.json").write_text(json.dumps({"model": LEE, "optimize": ["N"]}))
    environment = command_and_environment()[1] | {"no_proxy": "127.0.0.1", "PYTHONUTF8": "1"}

    def run(*command):
        *program, script = command
        done = subprocess.run(
            [*program, script.replace(ADDRESS, server.url)],
            cwd=tmp_path,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=200,
        )
        output = done.stdout.decode(errors="replace")
        assert done.returncode == 0, f"{script}\n{output}\n{done.stderr.decode()}"
        return output

    return run


@pytest.mark.slow
@pages_with(*SHELLS)
def test_the_commands_of_a_page_succeed(page, run):
    shockwise = f'shockwise() {{ {shlex.join(command_and_environment()[0])} "$@"; }}\n'
    strict_curl = 'curl() { command curl --fail-with-body "$@"; }\n'
    for language, script, shows_an_error in blocks(page, *SHELLS):
        if script.startswith("make "):
            continue  # `make run` is tested below, and `make test` is this.
        shown = []
        if language == "console":
            lines = script.replace("\\\n", "").splitlines()
            shown = [line for line in lines if not line.startswith("$ ")]
            script = "\n".join(line[2:] for line in lines if line.startswith("$ "))
        prelude = shockwise if shows_an_error else shockwise + strict_curl
        printed = run("bash", "-euo", "pipefail", "-c", prelude + script)
        assert not shown or printed.splitlines() == shown


@pytest.mark.slow
@pages_with("python")
def test_the_python_of_a_page_prints_what_it_says(page, run):
    code = "\n".join(text for _, text, _ in blocks(page, "python"))
    printed = run(sys.executable, "-c", code).splitlines()
    assert printed == re.findall(r"print\(.*\)  # (.*)", code)


@pytest.mark.parametrize(
    ("page", "route", "complete"),
    [
        ("questions/fleet.md", "batch", lambda shown: shown),
        ("questions/fit-lifetime.md", "fit/lifetime", lambda shown: shown),
        (
            "models/laws.md",
            "evaluate",
            lambda shown: {"model": LEE | {"damage": shown}, "policy": {}},
        ),
        ("methods/simulation.md", "evaluate", lambda shown: {"model": LEE, "policy": shown}),
    ],
)
def test_a_request_shown_as_json_is_answered(client, page, route, complete):
    found = blocks(ROOT / "docs" / page, "json")
    assert found
    for _, shown, _ in found:
        body = complete(json.loads(shown))
        reply = client.post(f"/v1/{route}", json=body, headers={"Prefer": "wait=100"})
        assert reply.status_code == 200, reply.text
        assert not reply.json().get("failed")


@pytest.mark.slow
def test_make_run_serves(tmp_path):
    log = tmp_path / "log"
    already_installed = [f"VENV={sys.prefix}", f"--assume-old={sys.prefix}/.runtime"]
    with log.open("wb") as output:
        process = subprocess.Popen(
            ["make", "run", *already_installed, "ARGS=--port 0 --job-workers 0"],
            cwd=ROOT,
            env=command_and_environment()[1] | {"SHOCKWISE_DATA_DIR": str(tmp_path)},
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        assert Command(process, log).await_log(r"running on (\S+)").startswith("http://127.0.0.1:")
    finally:
        os.killpg(process.pid, signal.SIGTERM)
        process.wait()


def test_the_deployment_commands_have_real_flags():
    commands = re.findall(r"^shockwise ([^#\n]*)", DEPLOYMENT.read_text(encoding="utf-8"), re.M)
    assert {parser().parse_args(line.split()).run[1] for line in commands} == {"serve", "work"}
