"""API keys. The check wraps the router, so no /v1 route can go without it or read a body first."""

import hashlib
import hmac
from collections.abc import Sequence
from functools import cache
from http import HTTPStatus
from typing import Any

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from service import caller
from service.http.errors import PROBLEM_MEDIA_TYPE, ProblemType

UNAUTHORIZED = ProblemType("unauthorized", "The request needs a valid API key", 401)

_GUARDED = "/v1/"
_SCHEME = "apiKey"


class RequireKey:
    """Refuses a /v1 request that has none of the keys, and names the owner of any other."""

    def __init__(self, app: ASGIApp, keys: Sequence[str]) -> None:
        self._app = app
        self._owners = [(_fingerprint(key), owner_of(key)) for key in keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not (self._owners and scope["type"] == "http" and _is_guarded(scope)):
            return await self._app(scope, receive, send)
        scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
        key = key.strip() if scheme.lower() == "bearer" else ""
        # Digests have one length, and all are compared, so timing tells nothing of any key.
        given = _fingerprint(key)
        owners = [owner for known, owner in self._owners if hmac.compare_digest(known, given)]
        if not owners:
            return await _refusal(has_key=bool(key))(scope, receive, send)
        token = caller.owner.set(owners[0])
        try:
            return await self._app(scope, receive, send)
        finally:
            caller.owner.reset(token)


def declare_keys(specification: dict[str, Any]) -> dict[str, Any]:
    """Add the key and its 401 to each /v1 operation, in place."""
    specification["components"]["securitySchemes"] = {
        _SCHEME: {
            "type": "http",
            "scheme": "bearer",
            "description": "One of `SHOCKWISE_API_KEYS`. A service that has none needs no key.",
        }
    }
    refusal = {
        "description": "The service has API keys, and the request holds none of them.",
        "content": {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
    }
    for path, operations in specification["paths"].items():
        if path.startswith(_GUARDED):
            for operation in operations.values():
                operation["security"] = [{_SCHEME: []}, {}]
                operation["responses"]["401"] = refusal
    return specification


def _is_guarded(scope: Scope) -> bool:
    path: str = scope["path"]
    return path.startswith((_GUARDED, scope.get("root_path", "") + _GUARDED))


def _fingerprint(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


@cache
def owner_of(key: str) -> str:
    """Slow, to hinder guessing a key from a backup. Jobs hold this digest, so it may not change."""
    return hashlib.pbkdf2_hmac("sha256", key.encode(), b"shockwise job owner", 100_000).hex()


def _refusal(*, has_key: bool) -> Response:
    detail, challenge = "Send your key in the header 'Authorization: Bearer KEY'.", "Bearer"
    if has_key:
        detail, challenge = "The service does not know this key.", 'Bearer error="invalid_token"'
    body = UNAUTHORIZED.because(detail).model_dump_json()
    headers = {"WWW-Authenticate": challenge}
    return Response(body, HTTPStatus.UNAUTHORIZED, headers, PROBLEM_MEDIA_TYPE)
