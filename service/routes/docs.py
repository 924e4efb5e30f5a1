"""Interactive API docs that load nothing from another host."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles


def add_to(app: FastAPI) -> None:
    """Serve Swagger UI at /docs. Its links are relative, so it works under a proxy's prefix."""
    app.mount("/docs/assets", StaticFiles(packages=[("fastapi_swagger", "resources")]))

    @app.get("/docs", include_in_schema=False)
    async def docs() -> FileResponse:
        return FileResponse(Path(__file__).with_suffix(".html"), media_type="text/html")
