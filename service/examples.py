"""The ready requests and tables in examples/, one folder for each route."""

import json
import tomllib
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent
# Building a wheel copies the checkout's examples/ to the first of these.
_FOLDERS = (_PACKAGE / "example_requests", _PACKAGE.parent / "examples")


def example_requests(route: str) -> dict[str, Any]:
    """The example bodies for `route` (such as "optimize"), by name."""
    files = sorted((_folder() / route).glob("*.json"))
    return {file.stem: json.loads(file.read_bytes()) for file in files}


def example_titles(route: str) -> dict[str, str]:
    """What each of those is an example of, by name."""
    titles = tomllib.loads((_folder() / "titles.toml").read_text("utf-8"))
    return dict(titles.get(route, {}))


def example_files() -> dict[str, Path]:
    """Every example, by a name such as "optimize/lee" or "batch/pumps.csv"."""
    folder = _folder()
    return {
        file.relative_to(folder).as_posix().removesuffix(".json"): file
        for file in sorted(folder.rglob("*"))
        if file.suffix in (".json", ".csv", ".xlsx")
    }


def _folder() -> Path:
    return next(folder for folder in _FOLDERS if folder.is_dir())
