"""The ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from starlette.types import ASGIApp

from service import __version__
from service.http.access import RequireKey
from service.http.errors import add_error_handlers
from service.http.limits import LimitBodies, ThreadPools
from service.http.observing import Observe
from service.http.proxy import UnderPrefix, allowing_origins
from service.http.stopping import watch_stop_signals
from service.jobs.async_store import AsyncJobStore
from service.memory import keep_freed_memory
from service.openapi import document_of
from service.routes import docs, health, jobs, plots, questions, workbench
from service.settings import Settings

_DESCRIPTION = """\
Shockwise tells a maintenance planner when to replace a unit that wears under shocks: at age T, at
shock N, at damage Z, or whichever comes first, and what that costs per unit time.

Time, damage and money are in the caller's own units. Errors are RFC 9457 problems.
"""


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        self.openapi_schema = self.openapi_schema or document_of(self)
        return self.openapi_schema

    def build_middleware_stack(self) -> ASGIApp:
        app, settings = super().build_middleware_stack(), self.state.settings
        if origins := settings.origin_list():
            app = allowing_origins(app, origins)
        if settings.root_path:
            app = UnderPrefix(app, settings.root_path)
        return Observe(app)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    watch_stop_signals()
    yield
    app.state.jobs.close()


def create_app() -> FastAPI:
    """Build the service."""
    keep_freed_memory()
    settings = Settings()
    app = _Api(
        title="Shockwise",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.state.settings = settings
    app.state.jobs = AsyncJobStore(settings)
    app.state.thread_pools = ThreadPools(settings)
    app.add_middleware(LimitBodies, mebibytes=settings.body_limit_mib)
    add_error_handlers(app)
    # Last, so that it runs first.
    app.add_middleware(RequireKey, keys=settings.key_list())
    app.include_router(questions.router)
    app.include_router(jobs.router)
    app.include_router(plots.router)
    app.include_router(health.router)
    app.include_router(workbench.router)
    docs.add_to(app)
    return app
