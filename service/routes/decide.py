"""Keep or replace a unit in service."""

from typing import Annotated

from fastapi import APIRouter, Response

from service.http.dispatch import Dispatch
from service.http.json_body import JsonRoute
from service.http.specification import MAY_BECOME_A_JOB, body_with_examples
from solvers import DecideRequest, Decision

router = APIRouter(
    prefix="/v1", tags=["planning"], route_class=JsonRoute, responses=MAY_BECOME_A_JOB
)


@router.post(
    "/decide",
    operation_id="decide",
    summary="Keep or replace a unit in service",
    response_model=Decision,
    response_description="What to do with the unit, its risk, and its remaining life.",
)
async def decide(
    request: Annotated[DecideRequest, body_with_examples("decide")], dispatch: Dispatch
) -> Response:
    """Hold a unit against a policy, and find its risk of failing if it is left alone.

    The risk is conditioned on all that is known of the unit, and on its still working.
    """
    return await dispatch("decide", request)
