"""The ASGI application."""

from typing import Any

from fastapi import FastAPI
from starlette.types import ASGIApp

from service import __version__
from service.http import specification
from service.http.access import RequireKey, declare_keys
from service.http.errors import add_error_handlers
from service.http.limits import LimitBodies, ThreadPools
from service.http.observing import Observe
from service.jobs.async_store import AsyncJobStore
from service.memory import keep_freed_memory
from service.routes import docs, health, jobs, plots, questions, workbench
from service.settings import Settings

_DESCRIPTION = """\
Shockwise tells a maintenance planner when to replace a unit that wears under shocks: at age T, at
shock N, at damage Z, or whichever comes first, and what that costs per unit time.

Time, damage and money are in the caller's own units. Errors are RFC 9457 problems.
"""


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return declare_keys(specification.complete(super().openapi()))

    def build_middleware_stack(self) -> ASGIApp:
        return Observe(super().build_middleware_stack())


def create_app() -> FastAPI:
    """Build the service."""
    keep_freed_memory()
    settings = Settings()
    job_store = AsyncJobStore(settings)
    app = _Api(
        title="Shockwise",
        version=__version__,
        description=_DESCRIPTION,
        license_info={"name": "MIT", "identifier": "MIT"},
        lifespan=lambda _: job_store.open(),
        docs_url=None,
        redoc_url=None,
        # One schema for each class, so that a policy in an answer can be sent back as it is.
        separate_input_output_schemas=False,
    )
    app.state.jobs = job_store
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
