"""Each answer as text for a person. No warning is ever left out."""

from collections.abc import Callable, Iterator
from typing import Any

from pydantic import BaseModel

from service.cli.reports import fits, in_service, plan, policies, preview

# By name, so that one answer's report does not import the solvers of all the others.
_REPORTS: dict[str, Callable[[Any], Iterator[str]]] = {
    "optimize": policies.answer_paragraphs,
    "evaluate": policies.answer_paragraphs,
    "compare": policies.comparison_paragraphs,
    "batch": policies.batch_paragraphs,
    "sweep": policies.sweep_paragraphs,
    "decide": in_service.decision_paragraphs,
    "forecast": in_service.forecast_paragraphs,
    "plan": plan.plan_paragraphs,
    "fit_lifetime": fits.lifetime_paragraphs,
    "fit_shocks": fits.shock_paragraphs,
    "fit_degradation": fits.degradation_paragraphs,
    "preview": preview.preview_paragraphs,
}


def report(operation: str, answer: BaseModel) -> str:
    """An operation that has no report of its own is shown as JSON."""
    if operation not in _REPORTS:
        return answer.model_dump_json(by_alias=True, indent=2)
    return "\n\n".join(filter(None, _REPORTS[operation](answer)))
