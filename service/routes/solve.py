"""Find the best policy, or price a given one."""

from typing import Annotated

from fastapi import APIRouter, Response

from service.http.dispatch import Dispatch
from service.http.json_body import JsonRoute
from service.http.specification import MAY_BECOME_A_JOB, body_with_examples
from solvers import Answer, EvaluateRequest, OptimizeRequest

router = APIRouter(
    prefix="/v1", tags=["policies"], route_class=JsonRoute, responses=MAY_BECOME_A_JOB
)


@router.post(
    "/optimize",
    operation_id="optimize",
    summary="Find the best replacement policy",
    response_model=Answer,
    response_description="The best policy and what it costs.",
)
async def optimize(
    request: Annotated[OptimizeRequest, body_with_examples("optimize")], dispatch: Dispatch
) -> Response:
    """Find the limits with the lowest long-run cost per unit time.

    A limit that does not pay comes back as null.
    """
    return await dispatch("optimize", request)


@router.post(
    "/evaluate",
    operation_id="evaluate",
    summary="Price a replacement policy",
    response_model=Answer,
    response_description="What the policy costs.",
)
async def evaluate(
    request: Annotated[EvaluateRequest, body_with_examples("evaluate")], dispatch: Dispatch
) -> Response:
    """Find the long-run cost per unit time of a given policy. `{}` is running to failure."""
    return await dispatch("evaluate", request)
