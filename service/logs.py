"""One log format for every process and library, with the secrets struck out."""

import json
import logging
import re
import sys
from datetime import UTC, datetime
from typing import Any

from service import caller
from service.settings import Settings

_SHORTEST_UNMISTAKABLE = 8


def configure_logs(settings: Settings) -> None:
    """Send this process's log to standard error. `extra={"fields": {...}}` adds to a line."""
    handler = logging.StreamHandler()
    form = settings.log_format or ("text" if sys.stderr.isatty() else "json")
    handler.setFormatter(_Formatter(settings.secrets(), as_json=form == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("service", "uvicorn"):
        logging.getLogger(name).setLevel(settings.log_level.upper())
    # DBOS writes a format of its own unless its logger already has a handler.
    logging.getLogger("dbos").handlers = [logging.NullHandler()]


class _Formatter(logging.Formatter):
    def __init__(self, secrets: list[str], *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        # A short secret is also part of ordinary words, which must stay readable.
        patterns = [
            re.escape(secret)
            if len(secret) >= _SHORTEST_UNMISTAKABLE
            else rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])"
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
