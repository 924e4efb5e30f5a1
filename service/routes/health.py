"""Probes for load balancers and supervisors."""

from typing import Literal

from fastapi import APIRouter

from service import __version__
from solvers.schema import Frozen

router = APIRouter(tags=["health"])


class Health(Frozen):
    """The state of the service."""

    status: Literal["ok"]
    """`ok` when the probe passes."""
    version: str
    """The release of Shockwise that is running."""


@router.get("/healthz", operation_id="check_liveness", summary="Check that the service is alive")
async def check_liveness() -> Health:
    """Answers while the process is responsive, also during long solves."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", operation_id="check_readiness", summary="Check that it can take requests")
async def check_readiness() -> Health:
    """Answers once the solvers are loaded."""
    return Health(status="ok", version=__version__)
