"""The manual's calls of make, and the commands that stand in its prose, are run."""

import importlib.util
import re

import pytest

from tests.manual import (
    ADDRESS,
    FENCED,
    MAKE_LINE,
    PAGES,
    SHELLS,
    blocks,
    copy_checkout,
    run_script,
    running_script,
    text_of,
)
from tests.server import ROOT, free_port

_PROGRAM = r"(?:shockwise|make|python3?|pip|docker|podman|curl|openssl|npm|npx|node|git|pytest) "
_INLINE_OR_INDENTED = re.compile(
    rf"`((?:(?:\w+=\S+ )*{_PROGRAM}|\.ci/)[^`]*)`|^    ({_PROGRAM}.*)", re.MULTILINE
)
# Each takes many minutes, or changes the pinned versions.
ONLY_CHECKED_TO_EXIST = {
    "make bench",
    "make bench ARGS=--write",
    "make constraints",
    "make test-faults",
    "python -m benchmarks.survey",
    "python -m tests.solvers.fitting.bound_coverage",
    "python -m tests.solvers.fitting.steady_logs",
}


def run_by_ci():
    scripts = "".join(map(text_of, [ROOT / ".ci/run", ROOT / ".ci/containers"]))
    calls = re.findall(r"^(?:\w+=\S+ )*make ((?:[a-z-]+\b ?)+)", scripts, re.MULTILINE)
    targets = {f"make {target}" for call in calls for target in call.split()}
    return {".ci/run", *re.findall(r"^\.ci/\S+$", scripts, re.MULTILINE), *targets}


def commands():
    """Those that neither CI nor a block runs. Prose may name a block's command by its start."""
    scripts = [block for page in PAGES for block in blocks(page, *SHELLS)]
    lines = [
        f"{line.removeprefix('$ ')} " for b in scripts for line in b.without_make().splitlines()
    ]
    prose = "".join(FENCED.sub("", text_of(page)) for page in PAGES)
    named = {" ".join("".join(found).split()) for found in _INLINE_OR_INDENTED.findall(prose)}
    named = {name for name in named if not any(line.startswith(f"{name} ") for line in lines)}
    made = {line.partition("#")[0].strip() for b in scripts for line in MAKE_LINE.findall(b.text)}
    return (named | made) - run_by_ci()


COMMANDS = commands()
SERVING = {command for command in COMMANDS if command.startswith("make run")}


@pytest.mark.slow
@pytest.mark.parametrize("command", sorted(COMMANDS - SERVING - ONLY_CHECKED_TO_EXIST))
def test_a_command_succeeds_in_a_copy_of_the_checkout(command, server, tmp_path):
    checkout = copy_checkout(tmp_path)
    run_script(command.replace(ADDRESS, server.url), checkout)


@pytest.mark.slow
@pytest.mark.parametrize("command", sorted(SERVING))
def test_make_run_serves(command, tmp_path):
    port = free_port()
    script, flags = re.subn(r"--port \d+", f"--port {port}", command)
    variables = {"SHOCKWISE_DATA_DIR": str(tmp_path), "SHOCKWISE_PORT": "0" if flags else port}
    with running_script(script, ROOT, tmp_path / "log", **variables) as served:
        assert served.await_log(r"running on (http://\S+) ") == f"http://127.0.0.1:{port}"


@pytest.mark.parametrize("command", sorted(ONLY_CHECKED_TO_EXIST))
def test_a_long_command_exists(command):
    assert command in COMMANDS
    if command.startswith("make "):
        assert "python" in run_script(f"{command} --dry-run", ROOT)
    else:
        assert importlib.util.find_spec(command.removeprefix("python -m "))
