"""CI also runs this file against installed copies, which have no checkout beside them."""

import json
import subprocess

import pytest

from tests.server import command_and_environment


def test_an_example_is_printed_solved_and_drawn(tmp_path):
    command, environment = command_and_environment()

    def shockwise(*arguments, **options):
        command_line = [*command, *arguments]
        return subprocess.check_output(command_line, cwd=tmp_path, env=environment, **options)

    assert b"fit/lifetime/pumps.csv" in shockwise("example")
    printed = shockwise("optimize", "--json", "--plot=a.png", input=shockwise("example", "lee"))
    assert json.loads(printed)["cost_rate"] == pytest.approx(50.6692974)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
