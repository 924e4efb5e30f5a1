"""The workbench: one page, the files in service/web that it loads, and the samples to try."""

from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

from service.examples import example_files

_FOLDER = Path(__file__).parent.parent / "web"
# Stated here because some systems' own tables call a script plain text, which browsers refuse.
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_ASSETS = {
    file.relative_to(_FOLDER).as_posix(): file
    for file in _FOLDER.rglob("*")
    if file.suffix in _TYPES
}
_HEADERS = {
    # Pictures are fetched with the API key, so they reach the page as blobs.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # An upgrade must not leave a browser with a mix of old and new modules.
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page() -> FileResponse:
    return FileResponse(_FOLDER / "index.html", media_type="text/html", headers=_HEADERS)


@router.get("/web/samples/{name:path}")
def sample(name: str) -> FileResponse:
    if (file := example_files().get(name)) is None:
        raise HTTPException(404)
    return FileResponse(file, filename=file.name, headers=_HEADERS)


@router.get("/web/{name:path}")
async def asset(name: str) -> FileResponse:
    if (file := _ASSETS.get(name)) is None:
        raise HTTPException(404)
    return FileResponse(file, media_type=_TYPES[file.suffix], headers=_HEADERS)
