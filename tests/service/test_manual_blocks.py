"""Every code block in the README and the manual is run.

A page's blocks run in order in one folder. A `console` block must print what it shows, and so must
a Python `print(...)  # comment`.
"""

import csv
import json
import re
import shlex
import shutil
import sys

import openpyxl
import pytest

from service.examples import example_requests
from tests.manual import ADDRESS, DOCS, PAGES, SHELLS, blocks, name_of, run_script, text_of
from tests.server import ROOT

LEE = example_requests("optimize")["lee"]["model"]
# Where the JSON blocks of a page go, in order, and the request of which each is a part.
REQUESTS = {
    "questions/fleet.md": [("batch", dict)],
    "questions/fit-lifetime.md": [("fit/lifetime", dict)] * 2,
    "questions/fit-modes.md": [("fit/lifetime", dict)],
    "questions/fit-covariates.md": [("fit/lifetime", dict), ("batch", dict)],
    "questions/fit-shocks.md": [
        ("fit/shocks", lambda shown: shown | {"bootstrap": {"samples": 0}})
    ],
    "questions/boundary.md": [("evaluate", lambda shown: {"model": LEE, "policy": shown})],
    "models/laws.md": [("evaluate", lambda shown: {"model": LEE | {"damage": shown}, "policy": {}})]
    * 2,
}
# These need containers, PostgreSQL or a package registry. The file named takes them by heading.
RUN_ELSEWHERE = {
    "index.md": ("tests/deployment/test_manual.py", {"Without make"}),
    "run/deployment.md": (
        "tests/deployment/test_manual.py",
        {"One container", "Compose", "Scaling", "SQLite", "PostgreSQL", "Upgrade"},
    ),
}
# tests/contract runs this page in a project of its own, and checks that no block of it escapes.
GENERATED_CLIENTS = DOCS / "integrate/generated-clients.md"


def blocks_run_here(page, *languages):
    if page == GENERATED_CLIENTS:
        return []
    _, headings = RUN_ELSEWHERE.get(name_of(page), ("", ()))
    return [block for block in blocks(page, *languages) if block.heading not in headings]


def pages_with(*languages):
    pages = [page for page in PAGES if blocks_run_here(page, *languages)]
    return pytest.mark.parametrize("page", pages, ids=name_of)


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
    return lambda script: run_script(script.replace(ADDRESS, server.url), tmp_path)


@pytest.mark.slow
@pages_with(*SHELLS)
def test_the_commands_of_a_page_succeed(page, run):
    strict_curl = 'curl() { command curl --fail-with-body "$@"; }\n'
    for block in blocks_run_here(page, *SHELLS):
        script, shown = block.without_make(), []
        if block.language == "console":
            lines = script.replace("\\\n", "").splitlines()
            shown = [line for line in lines if not line.startswith("$ ")]
            script = "\n".join(line[2:] for line in lines if line.startswith("$ "))
        shows_an_error = "urn:shockwise:problem" in (block.reply or "")
        printed = run(script if shows_an_error else strict_curl + script)
        assert not shown or printed.splitlines() == shown


@pytest.mark.slow
@pages_with("python")
def test_the_python_of_a_page_prints_what_it_says(page, run):
    code = "\n".join(block.text for block in blocks_run_here(page, "python"))
    printed = run(shlex.join([sys.executable, "-c", code])).splitlines()
    assert printed == re.findall(r"print\(.*\)  # (.*)", code)


@pages_with("json")
def test_a_request_shown_as_json_is_answered(client, page):
    shown = blocks_run_here(page, "json")
    for block, (route, complete) in zip(shown, REQUESTS[name_of(page)], strict=True):
        body = complete(json.loads(block.text))
        reply = client.post(f"/v1/{route}", json=body, headers={"Prefer": "wait=100"})
        assert reply.status_code == 200, reply.text
        assert not reply.json().get("failed")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_block_escapes(page):
    assert {block.language for block in blocks_run_here(page)} <= {*SHELLS, "python", "json"}
    # A fence that is indented, or of another form, would not be seen as a block.
    fences = re.findall(r"```|~~~", text_of(page))
    assert len(fences) == sum(4 if block.reply else 2 for block in blocks(page))


@pytest.mark.parametrize("page", RUN_ELSEWHERE)
def test_a_block_that_is_run_elsewhere_is_named_there(page):
    file, headings = RUN_ELSEWHERE[page]
    assert headings <= {block.heading for block in blocks(DOCS / page)}
    assert [heading for heading in headings if f'"{heading}"' not in text_of(ROOT / file)] == []
