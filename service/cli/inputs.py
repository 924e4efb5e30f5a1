"""From the files and options of a command to the fields of its request."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_origin

from pydantic import BaseModel

from service.cli.exits import CommandError
from service.entries import TABLE_PARTS, Operation, QuestionEntry
from service.json_text import parse_json
from solvers.errors import ShockwiseError
from solvers.validation import faults_of, validate

if TYPE_CHECKING:
    from service.tables.upload import Upload

NamingCells = Callable[[], AbstractContextManager[None]]
"""Errors leave its block with a table's row and column in place of a path."""
_Options = TypeVar("_Options", bound=BaseModel)
_FORMATS = {".json": "json", ".yaml": "yaml", ".yml": "yaml"} | dict.fromkeys(
    (".csv", ".tsv", ".xlsx", ".xls", ".ods"), "table"
)
_JSON_START = re.compile(rb"\s*(\[\s*)?\{")
_YAML_IN_PLACE_OF_A_TABLE = re.compile(
    rb"^(- \S.*:|(base|items|records|events|readings|models?|units?|assets) *:)", re.MULTILINE
)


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
            if self.format() == "json":
                return parse_json(self.content)
            from service.cli.yaml_text import parse_yaml

            return parse_yaml(self.content)
        except ShockwiseError as error:
            raise CommandError(f"{self.name}: {error.message}") from None


def read_request(operation: Operation, arguments: Namespace) -> tuple[BaseModel, NamingCells]:
    """The request, and the way back from its records to the cells of a table."""
    source = _main_source(arguments)
    form = _form(operation, arguments)
    is_table = operation.reader is not None and source.format(may_be_table=True) == "table"
    fields = None if is_table else source.document()
    # Plain JSON needs no reader, which is slow to import.
    if not operation.reader or (isinstance(fields, dict) and not form and not arguments.option):
        is_bare_model = isinstance(fields, dict) and "kind" in fields and "model" not in fields
        fields = {"model": fields} if is_bare_model else fields
        return validate(operation.request, fields), nullcontext
    from service.tables.upload import Upload

    reader = operation.table_reader()
    if not is_table and (form or arguments.option) and not reader.adds_to_json:
        flags = " and ".join(f"--{name}" for name in (*operation.form, "option"))
        raise CommandError(f"{flags} are for a table, and {source.name} is not one.")
    upload = Upload(source.content if is_table else json.dumps(fields).encode(), not is_table, form)
    return reader.request(operation.request, upload, _options(reader.options, arguments.option))


def read_table_file(entry: QuestionEntry, arguments: Namespace) -> tuple["Upload", BaseModel]:
    """A table as it is, and the options of the entry's reader."""
    from service.tables.upload import Upload

    upload = Upload(_main_source(arguments).content, False, _form(entry, arguments))
    return upload, _options(entry.table_reader().options, arguments.option)


def _main_source(arguments: Namespace) -> _Source:
    if arguments.file is None and sys.stdin.isatty():
        raise CommandError("Give a FILE with the request. `shockwise example` lists some.")
    return _Source.read(arguments.file or "-")


def _form(entry: QuestionEntry, arguments: Namespace) -> dict[str, bytes]:
    given = {name: _Source.read(file) for name in entry.form if (file := getattr(arguments, name))}
    return {
        name: source.content if name in TABLE_PARTS else json.dumps(source.document()).encode()
        for name, source in given.items()
    }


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
