"""What is checked before the service starts, so that a mistake gets one plain line."""

import argparse
import errno
import ipaddress
import os
import socket
import tempfile

from pydantic import ValidationError

from service.cli.exits import FAILED, CommandError
from service.settings import PREFIX, Settings

# 64 bits, if it is written in hexadecimal.
_SHORTEST_SAFE_KEY = 16


def read_settings(arguments: argparse.Namespace) -> Settings:
    # It would make Prometheus's library count in mapped files; see service/shared_metrics.py.
    os.environ.pop("PROMETHEUS_MULTIPROC_DIR", None)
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


def check_address(settings: Settings) -> None:
    host, port = settings.host, settings.port
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            # As the server does, so that connections of its last run do not count.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
            probe.bind((host, port))
    except (OSError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        message = f"Cannot listen on {host}, port {port}: {cause}. Check --host and --port."
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = f"Port {port} on {host} is in use. Free it, or choose another with --port."
        raise CommandError(message, status=FAILED) from None


def check_data_folder(settings: Settings) -> None:
    if settings.database_url:
        return
    place = folder = settings.data_dir.expanduser().absolute()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for place in folder.glob("jobs.sqlite*"):
            if place.exists() and not os.access(place, os.R_OK | os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        cause = "It is not a folder" if isinstance(error, FileExistsError) else error.strerror
        message = f"{PREFIX}DATA_DIR: Cannot write to {place}: {cause}. Name a writable folder."
        raise CommandError(message, status=FAILED) from None


def setting_warnings(settings: Settings) -> list[str]:
    """What is allowed, but probably not meant."""
    found, keys = [], settings.key_list()
    if not keys and not _is_loopback(settings.host):
        found.append(
            f"Serving {settings.host} with no API keys: whoever can reach it can use it and read "
            f"every job. Set {PREFIX}API_KEYS."
        )
    if any(len(key) < _SHORTEST_SAFE_KEY for key in keys):
        found.append(f"An API key of under {_SHORTEST_SAFE_KEY} characters may be guessed.")
    return found


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
