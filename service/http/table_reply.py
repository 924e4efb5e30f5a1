"""Answers as tables, for a caller who asks for one."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal

from fastapi import Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict

from service.http.pieces import PiecewiseReply
from service.http.specification import Responses
from service.tables.export import TableFormat, table_file
from service.tables.xlsx import XLSX_MEDIA_TYPE
from solvers.errors import InputError

ALSO_TABLES: Responses = {
    200: {
        "content": {
            "text/csv": {"schema": {"type": "string"}},
            XLSX_MEDIA_TYPE: {"schema": {"type": "string", "format": "binary"}},
        }
    }
}


class TableChoice(BaseModel):
    """The query parameters that ask for a table, for a browser, which cannot set `Accept`."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    format: Literal["json", "xlsx", "csv"] | None = None
    """The form of the answer, in place of `Accept`. This `csv` is made for spreadsheets;
    `Accept: text/csv` gives the plain kind, for programs."""
    table: str | None = None
    """Which of the answer's tables to give, such as `warnings`. By default, all of them in xlsx,
    and the main one in CSV."""


async def _check_choice(_: Annotated[TableChoice, Query()]) -> None:
    """Has FastAPI describe the parameters, and refuse bad ones before any work is done."""


TABLE_OPTIONS = [Depends(_check_choice)]
"""The `dependencies` of a route that calls `table_if_wanted` and has no class for its query."""


async def table_if_wanted(http: Request, answer: BaseModel | None) -> Response | None:
    """The answer as a table, or None if there is no answer yet or the caller prefers JSON."""
    if answer is None:
        return None
    format, table = _format_wanted(http), http.query_params.get("table")
    if format is None:
        if table is not None:
            raise InputError("The option `table` needs format=xlsx or format=csv.")
        return None
    file = await run_in_threadpool(table_file, answer, format, table)
    headers = {"Vary": "Accept"}
    if format != "plain_csv":
        headers["Content-Disposition"] = f'attachment; filename="{file.file_name}"'
    return PiecewiseReply(file.pieces, file.media_type, headers=headers)


def _format_wanted(http: Request) -> TableFormat | None:
    named = http.query_params.get("format")
    accept = "" if named else ",".join(http.headers.getlist("accept"))
    if named == "xlsx" or prefers_xlsx(accept):
        return "xlsx"
    if named == "csv":
        return "csv"
    return "plain_csv" if prefers_csv(accept) else None


def prefers_csv(accept: str) -> bool:
    """Whether an Accept header ranks CSV above JSON."""
    return _ranks_above(accept, "text/csv", ["application/json"])


def prefers_xlsx(accept: str) -> bool:
    """Whether an Accept header ranks xlsx above both JSON and CSV."""
    return _ranks_above(accept, XLSX_MEDIA_TYPE, ["application/json", "text/csv"])


def _ranks_above(accept: str, media_type: str, rivals: Sequence[str]) -> bool:
    """A tie with */* goes to the type that is named."""
    weights = {}
    for entry in accept.lower().split(","):
        weight = re.search(r";\s*q=([01](?:\.\d*)?)", entry)
        weights[entry.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0
    own = weights.get(media_type, 0)
    return own > 0 and all(
        own > weights[rival] if rival in weights else own >= weights.get("*/*", 0)
        for rival in rivals
    )
