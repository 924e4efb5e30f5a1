"""The pages of the manual, their code blocks, and what is needed to run them as written."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.server import ROOT, Command, command_and_environment

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
ADDRESS = "http://127.0.0.1:8000"
SHELLS = ("sh", "bash", "console")
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
MAKE_LINE = re.compile(r"^(?:\w+=\S+ )*make .*", re.MULTILINE)
_STAMPS = [f"--assume-old={sys.prefix}/.{stamp}" for stamp in ("runtime", "dev", "benchmark")]
# A make that another calls takes the same flags, and none may install into the tests' environment.
_MAKE = ["make", *_STAMPS, f"VENV={sys.prefix}", "INSTALL=false"]
# `shockwise` is this checkout's. `python` and `make` use the running environment as it is.
_FUNCTIONS = f"""
shockwise() {{ {shlex.join(command_and_environment()[0])} "$@"; }}
python() {{ {shlex.quote(sys.executable)} "$@"; }}
make() {{ command {shlex.join([*_MAKE, f"MAKE={shlex.join(_MAKE)}"])} "$@"; }}
"""


@dataclass(frozen=True)
class Block:
    page: Path
    heading: str
    language: str
    text: str
    reply: str | None
    """The JSON that is shown as the reply to a curl command."""

    def without_make(self):
        """Calls of make need the checkout, and are run on their own."""
        return MAKE_LINE.sub("", self.text)


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(page, *languages):
    """A page's blocks in these languages, or in any. A reply is part of its command's block."""
    parts = FENCED.split(text_of(page))
    found, heading = [], ""
    for prose, language, text in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
        heading = headings[-1] if headings else heading
        last = found[-1] if found and not headings else None
        if language == "json" and last and last.text.startswith("curl ") and not last.reply:
            found[-1] = Block(page, heading, last.language, last.text, text)
        else:
            found.append(Block(page, heading, language, text, None))
    return [block for block in found if not languages or block.language in languages]


def copy_checkout(folder):
    """The files that git knows or would add, for commands that write to the checkout."""
    listed = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listed, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def _shell(script, folder, variables):
    environment = command_and_environment()[1]
    own = {"no_proxy": "127.0.0.1", "PYTHONUTF8": "1", "SHOCKWISE_DATA_DIR": str(folder / "data")}
    # Those of a make that runs these tests would reach the make of a page.
    own |= {"MAKEFLAGS": "", "ARGS": ""}
    return {
        "args": ["bash", "-euo", "pipefail", "-c", _FUNCTIONS + script],
        "cwd": folder,
        "env": environment | own | variables,
        "stdin": subprocess.DEVNULL,
    }


def run_script(script, folder, **variables):
    """What a script prints. It must succeed."""
    done = subprocess.run(**_shell(script, folder, variables), capture_output=True, timeout=900)
    output = done.stdout.decode(errors="replace")
    assert done.returncode == 0, f"{script}\n{output}\n{done.stderr.decode(errors='replace')}"
    return output


@contextmanager
def running_script(script, folder, log, **variables):
    """A script that serves until it is stopped."""
    with log.open("wb") as output:
        process = subprocess.Popen(
            **_shell(script, folder, variables),
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield Command(process, log)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)
        process.wait()
