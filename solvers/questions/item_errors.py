"""Why one variation of a request has no answer, and which of its changes is the cause."""

from collections.abc import Sequence
from typing import Any

from solvers.errors import InfeasibleError, ShockwiseError, UnsupportedError
from solvers.questions.changes import Changes
from solvers.questions.overrides import PathError, holds, origin, passing_through, printable
from solvers.schema import Frozen
from solvers.validation import Path, pointer

# Keeps a batch's answer small when every field of every item is wrong.
_MOST_FAULTS_LISTED = 20


class ItemFault(Frozen):
    """One thing that is wrong with an item."""

    pointer: str
    """A JSON pointer into the request: to the item's own value, or to the part of `base`."""
    message: str
    """What is wrong there, and what would be right."""
    row: int | None = None
    """The item's row, if it came from a table."""
    column: str | None = None
    """The column at fault, if the item came from a table and one column is."""


class ItemError(Frozen):
    """Why one item has no result."""

    type: str
    """The problem type that `optimize` would give, such as `urn:shockwise:problem:infeasible`."""
    detail: str
    """The first fault and its place, in one line."""
    errors: tuple[ItemFault, ...]
    """The faults, up to 20."""


class SolverFailedError(ShockwiseError):
    """A fault of ours, not of the request."""


_PROBLEM_TYPES = {
    InfeasibleError: "urn:shockwise:problem:infeasible",
    UnsupportedError: "urn:shockwise:problem:unsupported",
    SolverFailedError: "about:blank",
    ShockwiseError: "urn:shockwise:problem:invalid-input",
}


class Refusal(Frozen):
    """An item's error without the item's place, so that equal items can share it."""

    type: str
    faults: tuple[ItemFault, ...]
    """The first few, with no row. A pointer that is not into `base` starts at the item."""
    count: int

    @classmethod
    def of(cls, error: ShockwiseError, faults: Sequence[ItemFault]) -> "Refusal":
        name = next(name for kind, name in _PROBLEM_TYPES.items() if isinstance(error, kind))
        return cls(type=name, faults=tuple(faults[:_MOST_FAULTS_LISTED]), count=len(faults))

    def at(self, item: str, row: int | None = None) -> ItemError:
        """The error of the item that has this pointer, and this row if it came from a table."""
        faults = [
            {
                "pointer": fault.pointer if _is_in_base(fault) else item + fault.pointer,
                "message": fault.message,
                "row": row,
                "column": fault.column if row else None,
            }
            for fault in self.faults
        ]
        first, place = self.faults[0], faults[0]["pointer"]
        if row:
            place = f"Row {row}" + (f", column {first.column}" if first.column else "")
            place += f", {first.pointer}" if _is_in_base(first) else ""
        more = f" (and {self.count - 1} more)" if self.count > 1 else ""
        detail = f"{place}: {first.message}{more}"
        return ItemError.model_validate({"type": self.type, "detail": detail, "errors": faults})


def locate(
    fault: ShockwiseError, base: dict[str, Any], changes: Changes
) -> tuple[str | None, Path]:
    """The change at fault and the path within its value; or None and a path in the request."""
    if isinstance(fault, PathError):
        return str(fault.path[0]), ()
    if found := origin(fault.path, changes):
        return found
    if not holds(base, fault.path) and (name := passing_through(fault.path, changes)):
        return name, ()
    return None, fault.path


def item_fault(fault: ShockwiseError, place: Path, column: str | None = None) -> ItemFault:
    return ItemFault(
        pointer=printable(pointer(place)),
        message=printable(fault.message),
        column=column and printable(column),
    )


def _is_in_base(fault: ItemFault) -> bool:
    return fault.pointer.startswith("/base/")
