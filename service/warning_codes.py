"""The catalogue of warning codes, which warning_codes.toml holds."""

import tomllib
from importlib.resources import files
from typing import NamedTuple


class KnownWarning(NamedTuple):
    code: str
    subject: str
    means: str
    action: str


def known_warnings() -> list[KnownWarning]:
    """Every code that this release can give, subject by subject."""
    subjects = tomllib.loads(files("service").joinpath("warning_codes.toml").read_text("utf-8"))
    return [
        KnownWarning(code, subject, **texts)
        for subject, codes in subjects.items()
        for code, texts in codes.items()
    ]
