"""The records that a table stands for, and the way back from a record to its cell."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from service.tables.table import TableError
from solvers.errors import InputError, ShockwiseError
from solvers.validation import SeveralInputErrors, faults_of


@dataclass(frozen=True)
class Origin:
    """Where the items of one list in a request came from."""

    rows: Sequence[int]
    columns: Mapping[str, str]
    """The column behind each field."""


@dataclass(frozen=True)
class Records:
    """Fields of a request, as JSON would give them."""

    fields: dict[str, Any]
    origins: Mapping[str, Origin] = field(default_factory=dict)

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
        return TableError(fault.message, origin.rows[index], origin.columns.get(str(member)))
