"""The best policy for each asset of a fleet."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from solvers.core.answers import Notice
from solvers.core.measures import MeasuredIn
from solvers.errors import ShockwiseError
from solvers.lazy_tuple import LAZY
from solvers.plain_data import plain_data
from solvers.questions.batch_items import BatchItem as BatchItem
from solvers.questions.batch_items import BatchResult as BatchResult
from solvers.questions.batch_items import ItemColumns, ResultColumns
from solvers.questions.changes import ChangeList, Variations
from solvers.questions.item_errors import Refusal, item_fault, locate
from solvers.questions.overrides import Fields, changed, holds
from solvers.questions.variations import optimize_variations
from solvers.reading import TableReading
from solvers.schema import MOST_RECORDS, Frozen
from solvers.validation import Path, faults_of, validate


class BatchRequest(Frozen):
    """Find the cheapest policy for each of many assets."""

    base: Fields = Field(default_factory=dict)
    """An `optimize` request, or the part of one that the assets share."""
    items: Annotated[tuple[BatchItem, ...], Field(min_length=1, max_length=MOST_RECORDS), LAZY]
    """The assets."""
    table: TableReading | None = None
    """Filled in by the service when the items come from a file; leave it out."""

    @staticmethod
    def from_columns(
        columns: Mapping[str, Any], base: Mapping[str, Any] | None = None
    ) -> "BatchRequest":
        """From a data frame, or a dict of arrays or lists, whose names are `id` and paths.

        None leaves the base's value.
        """
        return batch_request({"base": plain_data(base or {})}, ItemColumns.of(columns))


class BatchAnswer(Frozen):
    """The answers for a fleet."""

    items: Annotated[tuple[BatchResult, ...], LAZY]
    """One for each item, in the same order."""
    failed: int
    """How many have an error."""
    table: TableReading | None = None
    """How the file was read; null for JSON."""
    warnings: tuple[Notice, ...] = ()
    """What was assumed or left out in reading the file. Each result has its own warnings."""
    measured_in: MeasuredIn = None

    def to_columns(self) -> dict[str, NDArray[Any]]:
        """The columns of the answer's CSV, as arrays. Null is NaN among numbers, and else None."""
        return ResultColumns.of(self.items).columns(np.arange(len(self.items)))


def batch(request: BatchRequest) -> BatchAnswer:
    """The cheapest policy for each item. A bad item gets an error of its own."""
    base, items = request.base, request.items
    outcomes = optimize_variations(
        base, variations_of(request), lambda error, index: _refusal(error, base, items[index])
    )
    _, others, which = outcomes.used_others()
    is_refused = np.array([isinstance(each, Refusal) for each in others], dtype=bool)
    results = ResultColumns(*labels_of(items), outcomes)
    return batch_answer(results, int(is_refused[which].sum()), request.table)


def batch_request(fields: Mapping[str, Any], items: ItemColumns) -> BatchRequest:
    """A request with these other fields, which are validated."""
    return validate(BatchRequest, {**fields, "items": [{}]}).model_copy(update={"items": items})


def batch_answer(results: ResultColumns, failed: int, table: TableReading | None) -> BatchAnswer:
    warnings = table.warnings if table else ()
    answer = BatchAnswer(items=(), failed=failed, table=table, warnings=warnings)
    return answer.model_copy(update={"items": results, "measured_in": results.outcomes.measured_in})


def variations_of(request: BatchRequest) -> Variations:
    items: Sequence[BatchItem] = request.items
    if isinstance(items, ItemColumns):
        return items.changes
    return ChangeList([_changes(request.base, item) for item in items])


def labels_of(
    items: Sequence[BatchItem],
) -> tuple[Sequence[str | int | None], Sequence[int | None]]:
    """Each item's `id`, and its `row`."""
    if isinstance(items, ItemColumns):
        return items.ids, items.rows
    return [item.id for item in items], [item.row for item in items]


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


def _refusal(error: ShockwiseError, base: dict[str, Any], item: BatchItem) -> Refusal:
    faults = []
    for fault in faults_of(error):
        name, rest = locate(fault, base, _changes(base, item))
        place: Path = ()
        if name is not None and name not in item.set:
            place = ("covariates", *rest)
        elif name is not None:
            place = ("set", name, *rest)
        elif rest and holds(base, rest) and holds(changed(base, item.set), rest):
            place = ("base", *rest)
        elif rest:
            # Nobody gave it, so name the change that would.
            name = ".".join(map(str, rest))
            place = ("set", name)
        faults.append(item_fault(fault, place, name))
    return Refusal.of(error, faults)
