"""What the service needs behind a proxy, or when a page from another origin calls it."""

from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

# A browser hides any other header of a reply from a page of another origin.
_EXPOSED_HEADERS = (
    "Content-Disposition",
    "Location",
    "Preference-Applied",
    "Retry-After",
    "WWW-Authenticate",
    "X-Request-ID",
)


class UnderPrefix:
    """Serves the application under a path, whether or not the proxy strips that from requests."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app = app
        self._prefix = prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope["root_path"] = self._prefix
            # ASGI's `path` includes its `root_path`.
            if not f"{scope['path']}/".startswith(f"{self._prefix}/"):
                scope["path"] = self._prefix + scope["path"]
        await self._app(scope, receive, send)


def allowing_origins(app: ASGIApp, origins: list[str]) -> ASGIApp:
    """This must wrap the check of keys, since a browser's preflight request has none."""
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=("GET", "HEAD", "POST"),
        allow_headers=("*",),
        expose_headers=_EXPOSED_HEADERS,
    )
