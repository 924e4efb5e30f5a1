"""The `shockwise` command. Each subcommand imports what it needs, so that --help is instant."""

import argparse
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from service import __version__

if TYPE_CHECKING:
    from service.settings import Settings

_BLAS_THREAD_VARIABLES = (
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command line."""
    arguments = _parser().parse_args(argv)
    limit_blas_threads()
    arguments.run(arguments)


def limit_blas_threads() -> None:
    """Give each process one BLAS thread, unless the operator chose otherwise.

    The matrices are small, so more threads only take cores from other requests. This must run
    before numpy is imported; child processes inherit it.
    """
    for name in _BLAS_THREAD_VARIABLES:
        os.environ.setdefault(name, "1")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="shockwise", description="Find when to replace equipment that wears under shocks."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    serve = commands.add_parser("serve", help="run the HTTP service")
    serve.add_argument("--host", help="address to listen on (default: 127.0.0.1)")
    serve.add_argument("--port", type=int, help="port to listen on (default: 8000)")
    serve.add_argument("--workers", type=int, help="number of API processes (default: 1)")
    serve.set_defaults(run=_serve)

    worker = commands.add_parser("worker", help="run jobs, with no HTTP service")
    worker.set_defaults(run=_work)
    for command in (serve, worker):
        command.add_argument("--job-workers", type=int, help="number of job processes (default: 1)")

    openapi = commands.add_parser("openapi", help="print the OpenAPI specification")
    openapi.set_defaults(run=_print_specification)
    return parser


def _settings(arguments: argparse.Namespace) -> "Settings":
    from pydantic import ValidationError

    from service.settings import PREFIX, Settings

    flags = {
        name: value
        for name, value in vars(arguments).items()
        if name in Settings.model_fields and value is not None
    }
    try:
        return Settings(**flags)
    except ValidationError as error:
        for fault in error.errors():
            name = str(fault["loc"][0])
            source = f"--{name.replace('_', '-')}" if name in flags else PREFIX + name.upper()
            message = fault["msg"].removeprefix("Value error, ")
            print(f"shockwise: {source}: {message}", file=sys.stderr)
        sys.exit(2)


def _serve(arguments: argparse.Namespace) -> None:
    import uvicorn

    from service.jobs.supervisor import supervising

    settings = _settings(arguments)
    _exit_on_sigterm()
    with supervising(settings.job_workers):
        uvicorn.run(
            "service.app:create_app",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            log_level=settings.log_level,
            server_header=False,
        )


def _work(arguments: argparse.Namespace) -> None:
    from service.jobs.supervisor import supervising

    settings = _settings(arguments)
    if not settings.job_workers:
        print("shockwise: --job-workers: `shockwise worker` needs at least 1", file=sys.stderr)
        sys.exit(2)
    _exit_on_sigterm()
    with suppress(KeyboardInterrupt), supervising(settings.job_workers):
        while True:
            time.sleep(3600)


def _exit_on_sigterm() -> None:
    """Unwind, so that the workers are stopped and waited for."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def _print_specification(_: argparse.Namespace) -> None:
    import json

    from service.app import create_app

    print(json.dumps(create_app().openapi(), indent=2))
