"""From maintenance records to the laws of a model."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from service.http.dispatch import Dispatch
from service.http.limits import lanes
from service.http.specification import MAY_BECOME_A_JOB, json_or_table_body
from service.operations import OPERATIONS
from service.tables.fitting import (
    BASE,
    MODEL,
    FitLifetimeOptions,
    FitShocksOptions,
    lifetime_records,
    shock_records,
)
from service.tables.records import Records
from service.tables.upload import read_upload
from solvers import FitLifetimeRequest, FitShocksRequest, LifetimeFits, ShockFits
from solvers.validation import validate

_FORM = {"model": MODEL, "base": BASE}

router = APIRouter(prefix="/v1/fit", tags=["fitting"], responses=MAY_BECOME_A_JOB)


@router.post(
    "/lifetime",
    operation_id="fit_lifetime",
    summary="Fit lifetime distributions to failures and survivors",
    response_model=LifetimeFits,
    response_description="The fits, best first.",
    openapi_extra=json_or_table_body(FitLifetimeRequest, "fit/lifetime", _FORM),
)
async def fit_lifetime(
    http: Request, options: Annotated[FitLifetimeOptions, Query()], dispatch: Dispatch
) -> Response:
    """Send JSON, or a table with a row for each unit: its age or its dates, and whether it failed.

    Each fitted distribution can be pasted into a model. Give a `model` to get its policy too.
    """
    upload = await read_upload(http, tuple(_FORM))
    records = await lanes(http).reading.run(lifetime_records, upload, options)
    return await _fit("fit_lifetime", records, dispatch)


@router.post(
    "/shocks",
    operation_id="fit_shocks",
    summary="Fit the laws of shocks and damage to an event log",
    response_model=ShockFits,
    response_description="The fits, best first.",
    openapi_extra=json_or_table_body(FitShocksRequest, "fit/shocks", _FORM),
)
async def fit_shocks(
    http: Request, options: Annotated[FitShocksOptions, Query()], dispatch: Dispatch
) -> Response:
    """Send JSON, or a table with a row for each shock: its unit, its time and any damage.

    Each fitted law can be pasted into a model. Give a `model` to get its policy too.
    """
    upload = await read_upload(http, tuple(_FORM))
    records = await lanes(http).reading.run(shock_records, upload, options)
    return await _fit("fit_shocks", records, dispatch)


async def _fit(operation: str, records: Records, dispatch: Dispatch) -> Response:
    request_class = OPERATIONS[operation].request
    with records.naming_cells():
        request = await lanes(dispatch.http).reading.run(validate, request_class, records.fields)
        return await dispatch(operation, request)
