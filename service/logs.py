"""One log format for every process and library, with the secrets struck out."""

import json
import logging
import re
import select
import sys
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, TextIO

from service import caller
from service.settings import Settings

# A secret that is this short, or is a plain word or number, also occurs in ordinary text.
_ORDINARY = re.compile(r".{1,7}|[A-Za-z]{1,15}|[0-9]{1,15}")
# How long a line may wait for the log's reader, before lines are dropped until it catches up.
_READER_SECONDS = 1


def configure_logs(settings: Settings) -> None:
    """Send this process's log to standard error. `extra={"fields": {...}}` adds to a line."""
    handler = _Handler()
    form = settings.log_format or ("text" if sys.stderr and sys.stderr.isatty() else "json")
    handler.setFormatter(_Formatter(settings.secrets(), as_json=form == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.raiseExceptions = False
    for name in ("service", "uvicorn"):
        logging.getLogger(name).setLevel(settings.log_level.upper())
    # DBOS writes a format of its own unless its logger already has a handler.
    logging.getLogger("dbos").handlers = [logging.NullHandler()]


class _Handler(logging.StreamHandler[TextIO]):
    """Drops lines rather than hold up a request for a pipe that nobody reads."""

    _is_dropping = False

    def emit(self, record: logging.LogRecord) -> None:
        # Windows cannot tell whether a pipe is full.
        with suppress(OSError, TypeError, ValueError):
            seconds = 0 if self._is_dropping else _READER_SECONDS
            self._is_dropping = not select.select([], [self.stream], [], seconds)[1]
        if not self._is_dropping:
            super().emit(record)


class _Formatter(logging.Formatter):
    def __init__(self, secrets: list[str], *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        # Striking out ordinary words would spoil the log, and give the secret away. So such a
        # secret is struck out only where it stands as a password or a key.
        patterns = [
            rf"(?<=:){re.escape(secret)}(?=@)"
            rf"|(?:(?<=password=)|(?<=[Bb]earer )){re.escape(secret)}(?!\w)"
            if _ORDINARY.fullmatch(secret)
            else re.escape(secret)
            for secret in sorted(secrets, key=len, reverse=True)
        ]
        self._secrets = re.compile("|".join(patterns)) if patterns else None

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": self._redact(record.getMessage().rstrip()),
            "logger": record.name,
            "process": record.process,
        }
        fields = {"request_id": caller.request_id.get(), **getattr(record, "fields", {})}
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        line |= {name: self._redact(value) for name, value in fields.items() if value is not None}
        if self._as_json:
            return json.dumps(line)
        text = f"{line['time']} {record.levelname:7} {line['message']}"
        if "request_id" in line:
            text += f" [{line['request_id']}]"
        return f"{text}\n{line['exception']}" if "exception" in line else text

    def _redact(self, value: Any) -> Any:
        if self._secrets and isinstance(value, str):
            return self._secrets.sub("[secret]", value)
        return value
