"""The `shockwise` command. Each subcommand imports what it needs, so that --help is instant."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

from service.cli.exits import INTERRUPTED, CommandError
from service.cli.parser import parser

_BLAS_THREAD_VARIABLES = (
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command line."""
    arguments = parser().parse_args(argv)
    limit_blas_threads()
    module, function = arguments.run
    try:
        getattr(import_module(f"service.cli.{module}"), function)(arguments)
        sys.stdout.flush()
    except CommandError as error:
        for line in error.lines:
            print(f"shockwise: {line}", file=sys.stderr)
        sys.exit(error.status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)


def limit_blas_threads() -> None:
    """Give each process one BLAS thread, unless the operator chose otherwise.

    The matrices are small, so more threads only take cores from other requests. This must run
    before numpy is imported; child processes inherit it.
    """
    for name in _BLAS_THREAD_VARIABLES:
        os.environ.setdefault(name, "1")
