"""The ready requests in examples/, one folder for each route."""

import json
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent
# Building a wheel copies the checkout's examples/ to the first of these.
_FOLDERS = (_PACKAGE / "example_requests", _PACKAGE.parent / "examples")


def example_requests(route: str) -> dict[str, Any]:
    """The example bodies for `route` (such as "optimize"), by name."""
    folder = next(folder for folder in _FOLDERS if folder.is_dir())
    return {
        file.stem: json.loads(file.read_bytes()) for file in sorted((folder / route).glob("*.json"))
    }
