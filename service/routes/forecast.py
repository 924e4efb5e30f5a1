"""Forecast a fleet's replacements and costs."""

from typing import Annotated

from fastapi import APIRouter, Response

from service.http.dispatch import Dispatch
from service.http.json_body import JsonRoute
from service.http.specification import MAY_BECOME_A_JOB, body_with_examples
from solvers import Forecast, ForecastRequest

router = APIRouter(
    prefix="/v1", tags=["planning"], route_class=JsonRoute, responses=MAY_BECOME_A_JOB
)


@router.post(
    "/forecast",
    operation_id="forecast",
    summary="Forecast a fleet's replacements and costs",
    response_model=Forecast,
    response_description="What is expected in each period, and in all.",
)
async def forecast(
    request: Annotated[ForecastRequest, body_with_examples("forecast")], dispatch: Dispatch
) -> Response:
    """Find the expected preventive replacements, failures and costs in each coming period.

    A unit's state affects its current cycle only, and an overdue unit is replaced at once.
    """
    return await dispatch("forecast", request)
