"""Find the best policy, or price a given one."""

from typing import Annotated

from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool

import solvers
from service.json_body import JsonRoute
from service.specification import BODY_PROBLEMS, body_with_examples
from solvers import Answer, EvaluateRequest, OptimizeRequest

router = APIRouter(prefix="/v1", tags=["policies"], route_class=JsonRoute, responses=BODY_PROBLEMS)


@router.post(
    "/optimize",
    operation_id="optimize",
    summary="Find the best replacement policy",
    response_description="The best policy and what it costs.",
)
async def optimize(request: Annotated[OptimizeRequest, body_with_examples("optimize")]) -> Answer:
    """Find the limits with the lowest long-run cost per unit time.

    A limit that does not pay comes back as null.
    """
    return await run_in_threadpool(solvers.optimize, request)


@router.post(
    "/evaluate",
    operation_id="evaluate",
    summary="Price a replacement policy",
    response_description="What the policy costs.",
)
async def evaluate(request: Annotated[EvaluateRequest, body_with_examples("evaluate")]) -> Answer:
    """Find the long-run cost per unit time of a given policy. `{}` is running to failure."""
    return await run_in_threadpool(solvers.evaluate, request)
