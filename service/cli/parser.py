"""The subcommands and their flags. `run` names the module and function that carry one out."""

from argparse import ArgumentParser

from service import __version__
from service.entries import QuestionEntry, TableQuery
from service.operations import ENTRIES

_FORM_HELP = {
    "base": "JSON or YAML with the rest of a table's request",
    "costs": "JSON or YAML with the costs of some types, in place of the table's",
    "model": "a model without the fitted part, to get its policy",
    "register": "a table of all assets, to be joined by id to the failures in FILE",
}


def parser() -> ArgumentParser:
    root = ArgumentParser(
        prog="shockwise",
        description="Find when to replace equipment that wears under shocks.",
        epilog="To begin: shockwise example lee | shockwise optimize -",
    )
    root.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = root.add_subparsers(title="commands", metavar="COMMAND", required=True)

    for entry in ENTRIES.values():
        summary = entry.summary[0].lower() + entry.summary[1:]
        command = commands.add_parser(entry.command, help=summary, description=f"{entry.summary}.")
        _add_question(command, entry)

    example = commands.add_parser("example", help="print a request to start from, or list them")
    example.add_argument("name", nargs="?", metavar="NAME", help="such as lee or compare/lee")
    example.set_defaults(run=("example", "show"))

    serve = commands.add_parser("serve", help="run the HTTP service")
    serve.add_argument("--host", help="address to listen on (default: 127.0.0.1)")
    serve.add_argument("--port", type=int, help="port to listen on (default: 8000)")
    serve.add_argument("--workers", type=int, help="number of API processes (default: 1)")
    serve.set_defaults(run=("serving", "serve"))

    worker = commands.add_parser("worker", help="run jobs, with no HTTP service")
    worker.set_defaults(run=("serving", "work"))
    for command in (serve, worker):
        command.add_argument("--job-workers", type=int, help="number of job processes (default: 1)")

    orphaned = commands.add_parser(
        "orphaned-jobs", help="list the unfinished jobs of removed API keys"
    )
    orphaned.add_argument("--cancel", action="store_true", help="cancel them")
    orphaned.set_defaults(run=("serving", "show_orphaned_jobs"))

    openapi = commands.add_parser("openapi", help="print the OpenAPI specification")
    openapi.set_defaults(run=("serving", "print_specification"))
    return root


def _add_question(command: ArgumentParser, entry: QuestionEntry) -> None:
    command.set_defaults(run=("question", "ask"), operation=entry.name, option=[])
    add = command.add_argument
    formats = "JSON, YAML or a table" if entry.reader else "JSON or YAML"
    formats = "a table" if isinstance(entry, TableQuery) else formats
    add("file", nargs="?", metavar="FILE", help=f"{formats}; - or none reads standard input")
    add("--url", help="ask this service, with any key in SHOCKWISE_API_KEY (default: solve here)")
    printed = command.add_mutually_exclusive_group()
    printed.add_argument("--json", action="store_true", help="print the whole answer as JSON")
    if not isinstance(entry, TableQuery):
        printed.add_argument("--csv", action="store_true", help="print its main table as CSV")
        add("--save", metavar="FILE", help="also write the answer to an .xlsx or .csv file")
        add("--table", metavar="NAME", help="which table to print or save, such as warnings")
        add("--plot", metavar="FILE", help="draw the answer in an .svg or .png file")
        add("--picture", metavar="NAME", help="which picture to draw (default: the main one)")
    if entry.reader:
        add(
            "-o",
            "--option",
            action="append",
            metavar="NAME=VALUE",
            help="an option of the route, such as decimal=comma or ignore=notes; may be repeated",
        )
    for name in entry.form:
        add(f"--{name}", metavar="FILE", help=_FORM_HELP.get(name, f"JSON or YAML for `{name}`"))
