"""The records that a table stands for, and the way back from a record to its cell."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from service.tables.table import TableError
from solvers.errors import InputError, ShockwiseError
from solvers.validation import SeveralInputErrors, faults_of

if TYPE_CHECKING:
    from service.tables.columns import Columns


class Place(NamedTuple):
    title: str
    columns: Mapping[str, str]
    """The column behind each field."""


@dataclass(frozen=True)
class Origin:
    """Where the items of one list in a request came from."""

    rows: Sequence[int]
    tables: Sequence[Place]
    """For each item, like `rows`."""

    @classmethod
    def of(cls, cells: Iterable[tuple["Columns", int]]) -> Self:
        """From each item's table, and the index of its row there."""
        places: dict[Columns, Place] = {}
        rows, tables = [], []
        for columns, index in cells:
            if columns not in places:
                labels = {part: each.label for part, each in (columns.at | columns.labels).items()}
                ends = (labels[part] for part in ("failure_date", "end_date") if part in labels)
                places[columns] = Place(columns.title, {"time": next(ends, "")} | labels)
            rows.append(columns.rows[index].number)
            tables.append(places[columns])
        return cls(rows, tables)


@dataclass(frozen=True)
class Records:
    """Fields of a request, as JSON would give them."""

    fields: dict[str, Any]
    origins: Mapping[str, Origin] = field(default_factory=dict)
    stated_units: Mapping[str, str] = field(default_factory=dict)
    """The part of `measured_in` that the file gives."""

    @contextmanager
    def naming_cells(self) -> Iterator[None]:
        """Errors about these fields leave the block with a row and a column in place of a path."""
        try:
            yield
        except InputError as error:
            faults = faults_of(error)
            if not any(fault.path and fault.path[0] in self.origins for fault in faults):
                raise
            raise SeveralInputErrors([self._located(fault) for fault in faults]) from None

    def _located(self, fault: ShockwiseError) -> ShockwiseError:
        name, index, member = (*fault.path, None, None, None)[:3]
        if (origin := self.origins.get(str(name))) is None:
            return fault
        if not isinstance(index, int):
            return TableError(fault.message)
        title, columns = origin.tables[index]
        return TableError(fault.message, origin.rows[index], columns.get(str(member)), title)
