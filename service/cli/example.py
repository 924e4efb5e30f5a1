"""`shockwise example`."""

import difflib
import sys
from argparse import Namespace

from service.cli.exits import CommandError
from service.cli.layout import table
from service.examples import example_files


def show(arguments: Namespace) -> None:
    files = example_files()
    if arguments.name is None:
        commands = (name.rpartition("/")[0].replace("/", "-") for name in files)
        print(table(("Example", "Command"), zip(files, commands, strict=True)))
    else:
        sys.stdout.buffer.write(files[_full_name(arguments.name, list(files))].read_bytes())


def _full_name(given: str, names: list[str]) -> str:
    """The folder may be left out. If several have the name, it is the one for `optimize`."""
    wanted = given.removesuffix(".json")
    if f"optimize/{wanted}" in names:
        return f"optimize/{wanted}"
    found = [name for name in names if f"/{name}".endswith(f"/{wanted}")]
    found = found or [name for name in names if f"/{name}".endswith(f"/{wanted}.csv")]
    if len(found) == 1:
        return found[0]
    if found:
        raise CommandError(
            f'Several examples are called "{given}". Choose from: {", ".join(found)}.'
        )
    spellings = [*names, *(name.rpartition("/")[2] for name in names)]
    near = difflib.get_close_matches(wanted.lower(), spellings, n=1)
    hint = f' Did you mean "{near[0]}"?' if near else ""
    raise CommandError(f'There is no example "{given}".{hint} `shockwise example` lists them.')
