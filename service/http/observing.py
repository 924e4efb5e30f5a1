"""Gives each request an id, a line in the log, and its place in the metrics."""

import logging
import re
import secrets
import time
from urllib.parse import quote

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import caller, metrics

_ID_HEADER = "X-Request-ID"
_USABLE_ID = re.compile(r"[A-Za-z0-9._:=+/-]{1,128}")
_PROBES = ("/healthz", "/readyz", "/metrics")
# nginx's status for a caller that left before the reply.
_NO_REPLY = 499
_log = logging.getLogger(__name__)


class Observe:
    """Wraps the whole application, so that it also sees the reply to a crash."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get(_ID_HEADER, "")
        request_id = given if _USABLE_ID.fullmatch(given) else secrets.token_hex(16)
        # Never reset: the server logs a crash after this call, in the request's own task.
        caller.request_id.set(request_id)
        start, status = time.perf_counter(), _NO_REPLY

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = int(message["status"])
                MutableHeaders(scope=message)[_ID_HEADER] = request_id
            await send(message)

        try:
            return await self._app(scope, receive, send_with_id)
        finally:
            _record(scope, status, time.perf_counter() - start)


def _record(scope: Scope, status: int, seconds: float) -> None:
    method, route = scope["method"], getattr(scope.get("route"), "path", "other")
    metrics.count_request(method, route, status, seconds)
    level = logging.DEBUG if route in _PROBES and status < 400 else logging.INFO
    if _log.isEnabledFor(level):
        # The query is left out: it may hold a model, or a key that was put there by mistake.
        path, milliseconds = quote(scope["path"], safe="/+=:@!$&'()*,;"), round(seconds * 1000, 1)
        fields = {
            "method": method,
            "path": path,
            "status": status,
            "duration_ms": milliseconds,
            "client": (scope.get("client") or [None])[0],
        }
        _log.log(
            level, "%s %s %d in %s ms", method, path, status, milliseconds, extra={"fields": fields}
        )
