"""The route of every question."""

from fastapi import APIRouter

from service.routes import compare, decide, fit, fleet, forecast, solve

router = APIRouter()
for _module in (solve, compare, fleet, decide, forecast, fit):
    router.include_router(_module.router)
