"""Routes whose JSON body is read, and its faults worded, as everywhere else."""

from collections.abc import Callable, Coroutine
from http import HTTPStatus
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from service.http.limits import thread_pools
from service.json_text import parse_json
from solvers.validation import validate

# Below this size, validating costs less than handing the work to a thread.
_INLINE_BYTES = 8192


class JsonRoute(APIRoute):
    """A route whose body goes through `parse_json` and `validate` before FastAPI sees it."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        body_class = self.body_field.field_info.annotation if self.body_field else None
        if not (isinstance(body_class, type) and issubclass(body_class, BaseModel)):
            return handle

        async def read_then_handle(request: Request) -> Response:
            validated = _ValidatedRequest(request.scope, request.receive)
            await validated.read(body_class)
            return await handle(validated)

        return read_then_handle


class _ValidatedRequest(Request):
    """Hands FastAPI a finished instance in place of parsed JSON."""

    async def read(self, body_class: type[BaseModel]) -> None:
        try:
            raw = await self.body()
        except ClientDisconnect:
            raise HTTPException(HTTPStatus.BAD_REQUEST, "The body was cut short.") from None
        _require_json(self.headers.get("content-type", ""))

        def build() -> BaseModel:
            return validate(body_class, parse_json(raw))

        is_small = len(raw) <= _INLINE_BYTES
        self._instance = build() if is_small else await thread_pools(self).reading.run(build)

    async def json(self) -> BaseModel:
        return self._instance


def _require_json(content_type: str) -> None:
    family, _, subtype = content_type.partition(";")[0].strip().lower().partition("/")
    if family != "application" or not (subtype == "json" or subtype.endswith("+json")):
        detail = "Send JSON with the header 'Content-Type: application/json'."
        raise HTTPException(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, detail)
