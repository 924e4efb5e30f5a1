"""Many optima in one call: for each asset of a fleet, or at each value of an input."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import ConfigDict, Field

from service.http.dispatch import Dispatch
from service.http.errors import MalformedJsonError
from service.http.json_body import JsonRoute, parse_json
from service.http.limits import lanes
from service.http.specification import (
    ALSO_CSV,
    MAY_BECOME_A_JOB,
    body_with_examples,
    json_or_table_body,
)
from service.tables import TableOptions
from service.tables.fleet import batch_of
from service.tables.upload import Upload, read_upload
from solvers import BatchAnswer, BatchRequest, SweepAnswer, SweepRequest
from solvers.errors import InputError
from solvers.validation import validate

_BASE = "For a table: an `optimize` request as JSON, or the part of one that the rows share."

router = APIRouter(
    prefix="/v1", tags=["planning"], route_class=JsonRoute, responses=MAY_BECOME_A_JOB | ALSO_CSV
)


class BatchOptions(TableOptions):
    """What goes with a table of assets."""

    model_config = ConfigDict(extra="forbid")

    base: str | None = Field(default=None, description=_BASE)
    ignore: list[str] = Field(default_factory=list)
    """Columns to leave out, separated by commas; it may be repeated."""


@router.post(
    "/batch",
    operation_id="batch",
    summary="Find the best policy for each asset of a fleet",
    response_model=BatchAnswer,
    response_description="A result or an error for each asset, in order.",
    openapi_extra=json_or_table_body(BatchRequest, "batch", {"base": _BASE}),
)
async def batch(
    http: Request, options: Annotated[BatchOptions, Query()], dispatch: Dispatch
) -> Response:
    """Optimise many assets, given as JSON or as a table whose columns are `id` and paths.

    A bad asset gets an error of its own. `Accept: text/csv` gives the answer as a table.
    """
    upload = await read_upload(http, ("base",))
    return await dispatch("batch", await lanes(http).reading.run(_batch_request, upload, options))


@router.post(
    "/sweep",
    operation_id="sweep",
    summary="Find the best policy at each value of one input",
    response_model=SweepAnswer,
    response_description="A result or an error for each value, in order.",
)
async def sweep(
    request: Annotated[SweepRequest, body_with_examples("sweep")], dispatch: Dispatch
) -> Response:
    """See how the optimum moves with one input. `Accept: text/csv` gives a table."""
    return await dispatch("sweep", request)


def _batch_request(upload: Upload, options: BatchOptions) -> BatchRequest:
    given = (upload.fields.get("base"), (options.base or "").encode())
    bases = [base for base in given if base]
    if len(bases) + upload.is_json > 1:
        message = "Give `base` in one place: inside a JSON body, or else in the query or the form."
        raise InputError(message, ("base",))
    if upload.is_json:
        return validate(BatchRequest, parse_json(upload.content))
    try:
        base = parse_json(bases[0]) if bases else {}
    except MalformedJsonError as error:
        raise MalformedJsonError(error.message, ("base", *error.path)) from None
    return batch_of(upload.content, options, base, options.ignore)
