"""The subcommands and their flags. `run` names the module and function that carry one out."""

from argparse import ArgumentParser

from service import __version__

# The help for `service.operations.OPERATIONS`, which cannot be imported without the solvers.
SUMMARIES = {
    "optimize": "find the best replacement policy",
    "evaluate": "price a given policy",
    "compare": "rank the best policy of each family",
    "batch": "optimise each asset of a fleet",
    "sweep": "optimise at each value of one input",
    "decide": "say whether to keep a unit in service",
    "forecast": "forecast a fleet's replacements and costs",
    "fit_lifetime": "fit lifetime distributions to failures and survivors",
    "fit_shocks": "fit the laws of shocks and damage to an event log",
}
FITS = ("fit_lifetime", "fit_shocks")
TAKE_TABLES = ("batch", *FITS)


def parser() -> ArgumentParser:
    root = ArgumentParser(
        prog="shockwise",
        description="Find when to replace equipment that wears under shocks.",
        epilog="To begin: shockwise example lee | shockwise optimize -",
    )
    root.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = root.add_subparsers(title="commands", metavar="COMMAND", required=True)

    for operation, summary in SUMMARIES.items():
        name, description = operation.replace("_", "-"), f"{summary.capitalize()}."
        _add_question(commands.add_parser(name, help=summary, description=description), operation)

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

    openapi = commands.add_parser("openapi", help="print the OpenAPI specification")
    openapi.set_defaults(run=("serving", "print_specification"))
    return root


def _add_question(command: ArgumentParser, operation: str) -> None:
    command.set_defaults(run=("question", "ask"), operation=operation, base=None, model=None)
    add = command.add_argument
    formats = "JSON, YAML, CSV or xlsx" if operation in TAKE_TABLES else "JSON or YAML"
    add("file", nargs="?", metavar="FILE", help=f"{formats}; - or none reads standard input")
    add("--url", help="ask this service, with any key in SHOCKWISE_API_KEY (default: solve here)")
    add("--json", action="store_true", help="print the whole answer as JSON")
    add("--plot", metavar="FILE", help="draw the answer in an .svg or .png file")
    add("--picture", metavar="NAME", help="which picture to draw (default: the main one)")
    if operation in TAKE_TABLES:
        add("--base", metavar="FILE", help="JSON or YAML with the rest of a table's request")
        add(
            "-o",
            "--option",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="an option of the route, such as decimal=comma or ignore=notes; may be repeated",
        )
    if operation in FITS:
        add("--model", metavar="FILE", help="a model without the fitted part, to get its policy")
