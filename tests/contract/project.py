"""A caller's own project, which follows the steps of docs/integrate/generated-clients.md."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.server import ROOT

PAGE = ROOT / "docs/integrate/generated-clients.md"
SECTIONS = {
    "typescript": "TypeScript",
    "python": "Python, without Shockwise",
    "upgrade": "Code generated from release 0.1.0",
}
_ADDRESS = "http://127.0.0.1:8000"
_PROGRAMS = {"ts": "ask.mts", "python": "ask.py"}


def blocks_by_section():
    """The language and the text of each block of the page, under its heading."""
    sections = re.split(r"^## ", PAGE.read_text(encoding="utf-8"), flags=re.M)
    return {
        section.partition("\n")[0]: blocks
        for section in sections
        if (blocks := re.findall(r"^```(\w*)\n(.*?)^```", section, re.S | re.M))
    }


@dataclass(frozen=True)
class Project:
    folder: Path
    url: str
    variables: dict[str, str]

    def run(self, *command):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=environment | {"no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"} | self.variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout

    def follow(self, section, *languages):
        """Save a section's programs and run its commands, which must print what is shown."""
        blocks = [each for each in blocks_by_section()[SECTIONS[section]] if each[0] in languages]
        assert {language for language, _ in blocks} == set(languages)
        for language, text in blocks:
            text = text.replace(_ADDRESS, self.url)
            if language in _PROGRAMS:
                with (self.folder / _PROGRAMS[language]).open("a", encoding="utf-8") as program:
                    program.write(text)
            elif language == "sh":
                self.run("bash", "-ec", text)
            else:
                commands = "\n".join(re.findall(r"^\$ (.*)", text, re.M))
                printed = self.run("bash", "-ec", commands)
                assert printed == re.sub(r"(?m)^\$ .*\n", "", text), printed
