"""The commands that run the service, or describe it."""

import argparse
import signal
import sys
import time
from contextlib import suppress

from pydantic import ValidationError

from service.cli.exits import CommandError
from service.settings import PREFIX, Settings


def _settings(arguments: argparse.Namespace) -> Settings:
    flags = {
        name: value
        for name, value in vars(arguments).items()
        if name in Settings.model_fields and value is not None
    }
    try:
        return Settings(**flags)
    except ValidationError as error:
        lines = []
        for fault in error.errors():
            name = str(fault["loc"][0])
            source = f"--{name.replace('_', '-')}" if name in flags else PREFIX + name.upper()
            message = fault["msg"].removeprefix("Value error, ")
            lines.append(f"{source}: {message}")
        raise CommandError(*lines) from None


def serve(arguments: argparse.Namespace) -> None:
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


def work(arguments: argparse.Namespace) -> None:
    from service.jobs.supervisor import supervising

    settings = _settings(arguments)
    if not settings.job_workers:
        raise CommandError("--job-workers: `shockwise worker` needs at least 1")
    _exit_on_sigterm()
    with suppress(KeyboardInterrupt), supervising(settings.job_workers):
        while True:
            time.sleep(3600)


def _exit_on_sigterm() -> None:
    """Unwind, so that the workers are stopped and waited for."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def print_specification(_: argparse.Namespace) -> None:
    import json

    from service.app import create_app

    print(json.dumps(create_app().openapi(), indent=2))
