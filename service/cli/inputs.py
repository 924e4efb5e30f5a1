"""From the files and options of a command to the fields of its request."""

import json
import re
import sys
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_origin

from pydantic import BaseModel, ConfigDict

from service.cli.exits import CommandError
from service.cli.parser import FITS, TAKE_TABLES
from service.cli.yaml_text import parse_yaml
from service.http.json_body import parse_json
from service.operations import OPERATIONS
from service.tables import TableOptions
from service.tables.fitting import (
    FitLifetimeOptions,
    FitShocksOptions,
    lifetime_records,
    shock_records,
)
from service.tables.fleet import batch_of
from service.tables.records import Records
from service.tables.upload import Upload
from solvers.errors import ShockwiseError
from solvers.validation import faults_of, validate

_Options = TypeVar("_Options", bound=BaseModel)
_FORMATS = {".json": "json", ".yaml": "yaml", ".yml": "yaml"} | dict.fromkeys(
    (".csv", ".tsv", ".xlsx", ".xls"), "table"
)
_JSON_START = re.compile(rb"\s*(\[\s*)?\{")
_YAML_IN_PLACE_OF_A_TABLE = re.compile(rb"^(- \S.*:|(base|items|records|events) *:)", re.MULTILINE)


class _BatchOptions(TableOptions):
    model_config = ConfigDict(extra="forbid")

    ignore: list[str] = []  # noqa: RUF012


@dataclass(frozen=True)
class _Source:
    name: str
    content: bytes

    @classmethod
    def read(cls, file: str) -> "_Source":
        if file == "-":
            return cls("standard input", sys.stdin.buffer.read())
        try:
            return cls(file, Path(file).read_bytes())
        except OSError as error:
            raise CommandError(f"{file}: {error.strerror}.") from None

    def format(self, may_be_table: bool = False) -> str:
        """By the file's ending, or else by its content."""
        if named := _FORMATS.get(Path(self.name).suffix.lower()):
            return named
        start = self.content.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        if _JSON_START.match(start):
            return "json"
        return "table" if may_be_table and not _YAML_IN_PLACE_OF_A_TABLE.search(start) else "yaml"

    def document(self) -> Any:
        if not self.content.strip():
            raise CommandError(f"{self.name} is empty. `shockwise example` lists some requests.")
        if self.format() == "table":
            raise CommandError(f"{self.name}: Give JSON or YAML here, not a table.")
        try:
            return (parse_json if self.format() == "json" else parse_yaml)(self.content)
        except ShockwiseError as error:
            raise CommandError(f"{self.name}: {error.message}") from None


def read_request(arguments: Namespace) -> tuple[BaseModel, Records]:
    """The request, and the way back from its records to the cells of a table."""
    operation = arguments.operation
    if arguments.file is None and sys.stdin.isatty():
        raise CommandError("Give a FILE with the request. `shockwise example` lists some.")
    source = _Source.read(arguments.file or "-")
    is_table = operation in TAKE_TABLES and source.format(may_be_table=True) == "table"
    extras = {
        name: _Source.read(file).document()
        for name in ("base", "model")
        if (file := getattr(arguments, name))
    }
    if operation in FITS:
        records = _records(arguments, source, is_table, extras)
    elif is_table:
        options = _options(_BatchOptions, arguments.option)
        batch = batch_of(source.content, options, extras.get("base", {}), options.ignore)
        return batch, Records({})
    elif extras or getattr(arguments, "option", None):
        raise CommandError(f"--base and --option are for a table, and {source.name} is not one.")
    else:
        fields = source.document()
        is_bare_model = isinstance(fields, dict) and "kind" in fields and "model" not in fields
        records = Records({"model": fields} if is_bare_model else fields)
    with records.naming_cells():
        return validate(OPERATIONS[operation].request, records.fields), records


def _records(
    arguments: Namespace, source: _Source, is_table: bool, extras: dict[str, Any]
) -> Records:
    content = source.content if is_table else json.dumps(source.document()).encode()
    form = {name: json.dumps(value).encode() for name, value in extras.items()}
    upload = Upload(content, not is_table, form)
    if arguments.operation == "fit_lifetime":
        return lifetime_records(upload, _options(FitLifetimeOptions, arguments.option))
    return shock_records(upload, _options(FitShocksOptions, arguments.option))


def _options(options_class: type[_Options], pairs: list[str]) -> _Options:
    given: dict[str, Any] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise CommandError(f'--option: Write "{pair}" as NAME=VALUE.')
        field = options_class.model_fields.get(name)
        if field and get_origin(field.annotation) is list:
            given.setdefault(name, []).append(value)
        elif given.setdefault(name, value) != value:
            raise CommandError(f"--option: `{name}` is given twice.")
    try:
        return validate(options_class, given)
    except ShockwiseError as error:
        raise CommandError(*(f"--option: {fault.message}" for fault in faults_of(error))) from None
