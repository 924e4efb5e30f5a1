"""A batch's assets and results: one at a time as objects, or all together as columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictInt, TypeAdapter, ValidationError

from solvers.core.age_optima import NO_OPTIMA
from solvers.core.answers import Answer, Notice
from solvers.errors import InputError
from solvers.laws.distributions.regression import Covariates
from solvers.lazy_tuple import LazyTuple
from solvers.numerics.arrays import Floats, Ints
from solvers.plain_data import plain_data
from solvers.questions.changes import ABSENT, ChangeColumns, Column
from solvers.questions.item_errors import ItemError, Refusal
from solvers.questions.outcomes import Outcomes
from solvers.questions.overrides import Fields
from solvers.questions.policy_table import policy_columns
from solvers.schema import MOST_RECORDS, Frozen

Id = str | int | None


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


class BatchResult(Frozen):
    """One asset's answer, or why it has none."""

    id: str | int | None
    """The item's `id`."""
    result: Answer | None
    """What `optimize` answers for the asset; null if there is an error."""
    error: ItemError | None
    """Why there is no result; null if there is one."""


@dataclass(frozen=True, eq=False, repr=False)
class ItemColumns(LazyTuple[BatchItem]):
    ids: Sequence[Id]
    rows: Sequence[int | None]
    changes: ChangeColumns

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> "ItemColumns":
        """From a caller's arrays or lists, named `id` or by path."""
        given = {name: _values(name, values) for name, values in columns.items()}
        sizes = {len(values) for values in given.values()}
        if len(sizes) != 1 or not 0 < (size := min(sizes)) <= MOST_RECORDS:
            found = ", ".join(f"{name} has {len(values):,}" for name, values in given.items())
            message = f"Give columns of one length, from 1 to {MOST_RECORDS:,}. {found}"
            raise InputError(message.strip(), ("columns",))
        ids = _ids(given.pop("id")) if "id" in given else [None] * size
        changes = {path: Column.joined([values]) for path, values in given.items()}
        return cls(ids, [None] * size, ChangeColumns(changes, size))

    def __len__(self) -> int:
        return len(self.ids)

    def _make(self, indices: Ints) -> Iterator[BatchItem]:
        for index in indices.tolist():
            fields = {"id": self.ids[index], "set": self.changes[index], "row": self.rows[index]}
            yield BatchItem.model_validate(fields)


@dataclass(frozen=True, eq=False, repr=False)
class ItemFields(LazyTuple[dict[str, Any]]):
    """The items as JSON would give them."""

    items: ItemColumns

    def __len__(self) -> int:
        return len(self.items)

    def _make(self, indices: Ints) -> Iterator[dict[str, Any]]:
        made = self.items._make(indices)
        return (item.model_dump(mode="json", exclude_unset=True) for item in made)


@dataclass(frozen=True, eq=False, repr=False)
class ResultColumns(LazyTuple[BatchResult]):
    ids: Sequence[Id]
    rows: Sequence[int | None]
    outcomes: Outcomes[Refusal | ItemError]

    @classmethod
    def of(cls, items: Sequence[BatchResult]) -> "ResultColumns":
        """These results, which may have been read from JSON."""
        if isinstance(items, ResultColumns):
            return items
        others: list[Any] = [item.result or item.error for item in items]
        outcomes = Outcomes(~np.arange(len(items)), NO_OPTIMA, others)
        return cls([item.id for item in items], [None] * len(items), outcomes)

    def __len__(self) -> int:
        return len(self.ids)

    def columns(self, indices: Ints) -> dict[str, NDArray[Any]]:
        """`id` and the `POLICY_COLUMNS` of some results."""
        outcomes = self.outcomes.take(indices)
        ids = np.array([self.ids[index] for index in indices.tolist()], dtype=object)
        columns = {"id": ids} | policy_columns(outcomes)
        failed = np.flatnonzero(columns["outcome"] == "error")
        for at, outcome in zip(failed, outcomes.take(failed).each(), strict=True):
            columns["error"][at] = self._error(outcome, indices.item(at)).detail
        return columns

    def warnings(self) -> Iterator[tuple[Id, Notice]]:
        for indices in self.blocks():
            rows, others, which = self.outcomes.take(indices).used_others()
            notices = [each.warnings if isinstance(each, Answer) else () for each in others]
            for index, place in zip(indices[rows].tolist(), which.tolist(), strict=True):
                yield from ((self.ids[index], notice) for notice in notices[place])

    def _make(self, indices: Ints) -> Iterator[BatchResult]:
        make = BatchResult.__pydantic_validator__.validate_python
        outcomes = self.outcomes.take(indices).each()
        for index, outcome in zip(indices.tolist(), outcomes, strict=True):
            if type(outcome) is dict or isinstance(outcome, Answer):
                fields = {"id": self.ids[index], "result": outcome, "error": None}
            else:
                fields = {
                    "id": self.ids[index],
                    "result": None,
                    "error": self._error(outcome, index),
                }
            # Looking for unknown fields would take a fifth of the time.
            yield make(fields, extra="ignore")

    def _error(self, failure: object, index: int) -> ItemError:
        if isinstance(failure, Refusal):
            return failure.at(f"/items/{index}", self.rows[index])
        assert isinstance(failure, ItemError)
        return failure


def _values(name: object, column: Any) -> Floats | list[Any]:
    """Floats as they are, and anything else as plain data."""
    if isinstance(name, str) and name != "id" and hasattr(column, "__array__"):
        array = np.asarray(column)
        if array.ndim == 1 and array.dtype.kind == "f" and not np.ma.is_masked(column):
            return array.astype(np.float64)
    if not (isinstance(name, str) and isinstance(values := plain_data(column), list)):
        message = "A column is named `id` or by a path, and is a list or an array."
        raise InputError(message, ("columns", str(name)))
    return values if name == "id" else [ABSENT if value is None else value for value in values]


def _ids(values: object) -> list[Id]:
    try:
        return _ids_adapter().validate_python(values)
    except ValidationError as error:
        index = error.errors()[0]["loc"][0]
        raise InputError("An id is text or a whole number.", ("columns", "id", index)) from None


@cache
def _ids_adapter() -> TypeAdapter[list[Id]]:
    return TypeAdapter(list[str | StrictInt | None])
