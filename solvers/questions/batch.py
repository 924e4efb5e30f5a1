"""The best policy for each asset of a fleet."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, StrictInt

from solvers.core.answers import Answer, Notice
from solvers.errors import ShockwiseError
from solvers.laws.distributions.regression import Covariates
from solvers.questions.overrides import Fields, changed, holds
from solvers.questions.variations import ItemError, item_error, item_fault, locate, optimize_each
from solvers.reading import TableReading
from solvers.schema import Frozen
from solvers.validation import Path, faults_of

MOST_ITEMS = 200_000


class BatchItem(Frozen):
    """One asset."""

    id: str | StrictInt | None = None
    """Your name for the asset. It comes back with the result."""
    set: Fields = Field(default_factory=dict)
    """How it differs from `base`, by path: `{"model.costs.failure": 900}`."""
    covariates: Covariates | None = None
    """Its conditions, for a model whose lifetime is a `regression` on them."""
    row: Annotated[int, Field(strict=True, ge=1)] | None = None
    """The row of the table that it came from, for its errors to name."""


class BatchRequest(Frozen):
    """Find the cheapest policy for each of many assets."""

    base: Fields = Field(default_factory=dict)
    """An `optimize` request, or the part of one that the assets share."""
    items: tuple[BatchItem, ...] = Field(min_length=1, max_length=MOST_ITEMS)
    """The assets."""
    table: TableReading | None = None
    """Filled in by the service when the items come from a file; leave it out."""


class BatchResult(Frozen):
    """One asset's answer, or why it has none."""

    id: str | int | None
    """The item's `id`."""
    result: Answer | None
    """What `optimize` answers for the asset; null if there is an error."""
    error: ItemError | None
    """Why there is no result; null if there is one."""


class BatchAnswer(Frozen):
    """The answers for a fleet."""

    items: tuple[BatchResult, ...]
    """One for each item, in the same order."""
    failed: int
    """How many have an error."""
    table: TableReading | None = None
    """How the file was read; null for JSON."""
    warnings: tuple[Notice, ...] = ()
    """What was assumed or left out in reading the file. Each result has its own warnings."""


def batch(request: BatchRequest) -> BatchAnswer:
    """The cheapest policy for each item. A bad item gets an error of its own."""
    outcomes = optimize_each(request.base, [_changes(request.base, item) for item in request.items])
    results = (
        {"id": item.id, "result": None, "error": _error(outcome, request.base, item, index)}
        if isinstance(outcome, ShockwiseError)
        else {"id": item.id, "result": outcome, "error": None}
        for index, (item, outcome) in enumerate(zip(request.items, outcomes, strict=True))
    )
    failed = sum(isinstance(outcome, ShockwiseError) for outcome in outcomes)
    warnings = request.table.warnings if request.table else ()
    # One call validates all the results, which is quicker than a constructor for each.
    return BatchAnswer.model_validate(
        {"items": results, "failed": failed, "table": request.table, "warnings": warnings}
    )


def _changes(base: dict[str, Any], item: BatchItem) -> dict[str, Any]:
    """Its `set`, and its covariates in each regression; with none, where the model refuses them."""
    if not item.covariates:
        return item.set
    places = list(_regressions(base.get("model"), "model")) or ["model"]
    return {f"{place}.covariates": item.covariates for place in places} | item.set


def _regressions(node: object, path: str) -> Iterator[str]:
    if isinstance(node, dict) and node.get("kind") == "regression":
        yield path
    elif isinstance(node, dict | list | tuple):
        for step, member in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _regressions(member, f"{path}.{step}")


def _error(error: ShockwiseError, base: dict[str, Any], item: BatchItem, index: int) -> ItemError:
    faults = []
    for fault in faults_of(error):
        name, rest = locate(fault, base, _changes(base, item))
        place: Path = ("items", index)
        if name is not None and name not in item.set:
            place = (*place, "covariates", *rest)
        elif name is not None:
            place = (*place, "set", name, *rest)
        elif rest and holds(base, rest) and holds(changed(base, item.set), rest):
            place = ("base", *rest)
        elif rest:
            # Nobody gave it, so name the change that would.
            name = ".".join(map(str, rest))
            place = (*place, "set", name)
        faults.append(item_fault(fault, place, item.row, name if item.row else None))
    return item_error(error, faults)
