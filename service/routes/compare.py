"""Rank the families of policies."""

from typing import Annotated

from fastapi import APIRouter, Response

from service.http.dispatch import Dispatch
from service.http.json_body import JsonRoute
from service.http.specification import MAY_BECOME_A_JOB, body_with_examples
from solvers import CompareRequest, Comparison

router = APIRouter(
    prefix="/v1", tags=["planning"], route_class=JsonRoute, responses=MAY_BECOME_A_JOB
)


@router.post(
    "/compare",
    operation_id="compare",
    summary="Compare the families of policies",
    response_model=Comparison,
    response_description="The best policy of each family, cheapest first.",
)
async def compare(
    request: Annotated[CompareRequest, body_with_examples("compare")], dispatch: Dispatch
) -> Response:
    """Find the best policy of each family, what each must observe, and what monitoring is worth."""
    return await dispatch("compare", request)
