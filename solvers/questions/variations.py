"""Optimise many variations of one request, so that none can spoil another."""

import logging
from collections.abc import Mapping, Sequence
from itertools import filterfalse
from typing import Any

from solvers import progress
from solvers.core.answers import Answer
from solvers.core.overflow import minding_overflow
from solvers.errors import InfeasibleError, ShockwiseError, UnsupportedError
from solvers.questions.age_fleet import optimize_requests
from solvers.questions.overrides import (
    PathError,
    changed,
    holds,
    origin,
    passing_through,
    printable,
)
from solvers.questions.requests import OptimizeRequest
from solvers.questions.solve import optimize
from solvers.schema import Frozen
from solvers.validation import Path, SeveralInputErrors, faults_of, pointer, validate

Changes = Mapping[str, Any]

# Enough assets to spread the fixed cost of a search over columns, and few enough that progress is
# reported about every second.
_CHUNK = 2500
# Keeps a batch's answer small when every field of every item is wrong.
_MOST_FAULTS_LISTED = 20
# Typical seconds for one variation. They only tell long work from short.
_SECONDS_TOGETHER, _SECONDS_ALONE = 4e-5, 5e-4
_SECONDS_BY_KIND = {"cumulative_damage": 0.02, "shock_cost": 0.003}
_LONG_SECONDS = 2
_log = logging.getLogger(__name__)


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


class _SolverFailedError(ShockwiseError):
    """A fault of ours, not of the request."""


_PROBLEM_TYPES = {
    InfeasibleError: "urn:shockwise:problem:infeasible",
    UnsupportedError: "urn:shockwise:problem:unsupported",
    _SolverFailedError: "about:blank",
    ShockwiseError: "urn:shockwise:problem:invalid-input",
}


def optimize_each(
    base: dict[str, Any], variations: Sequence[Changes]
) -> list[Answer | ShockwiseError]:
    """An answer or an error for each variation, in order. Raises if `base` spoils them all."""

    def data_of(index: int) -> dict[str, Any]:
        return changed(base, variations[index])

    total = len(variations)
    seconds = total * _SECONDS_TOGETHER
    outcomes: dict[int, Answer | ShockwiseError] = {}
    alone: dict[int, OptimizeRequest] = {}
    for start in range(0, total, _CHUNK):
        progress.report(len(outcomes) / total, is_long=seconds > _LONG_SECONDS)
        chunk = range(start, min(start + _CHUNK, total))
        outcomes |= optimize_requests(data_of, chunk)
        for index in filterfalse(outcomes.__contains__, chunk):
            try:
                alone[index] = validate(OptimizeRequest, data_of(index))
            except ShockwiseError as error:
                outcomes[index] = _bare(error)
    if not alone:
        _require_sound_base(base, variations, outcomes)

    seconds += sum(_SECONDS_BY_KIND.get(r.model.kind, _SECONDS_ALONE) for r in alone.values())
    is_long = seconds > _LONG_SECONDS or any(r.method == "simulation" for r in alone.values())
    for index, request in alone.items():
        done = len(outcomes)
        progress.report(done / total, is_long=is_long)
        with progress.portion(done / total, (done + 1) / total):
            outcomes[index] = _optimize_alone(request)
    return [outcomes[index] for index in range(total)]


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


def item_fault(
    fault: ShockwiseError, place: Path, row: int | None = None, column: str | None = None
) -> ItemFault:
    message = printable(fault.message)
    return ItemFault(pointer=printable(pointer(place)), message=message, row=row, column=column)


def item_error(error: ShockwiseError, faults: Sequence[ItemFault]) -> ItemError:
    first = faults[0]
    place = first.pointer
    if first.row is not None:
        place = f"Row {first.row}" + (f", column {first.column}" if first.column else "")
        place += f", {first.pointer}" if first.pointer.startswith("/base") else ""
    more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
    return ItemError(
        type=next(name for kind, name in _PROBLEM_TYPES.items() if isinstance(error, kind)),
        detail=f"{place}: {first.message}{more}",
        errors=tuple(faults[:_MOST_FAULTS_LISTED]),
    )


def _optimize_alone(request: OptimizeRequest) -> Answer | ShockwiseError:
    try:
        return minding_overflow(optimize)(request)
    except ShockwiseError as error:
        return _bare(error)
    except (ArithmeticError, AssertionError, LookupError, MemoryError, TypeError, ValueError):
        # Not every Exception: a progress listener's own must pass.
        _log.exception("The solver failed on one item.")
        return _SolverFailedError("The solver failed on this item. The cause is in the log.")


def _bare(error: ShockwiseError) -> ShockwiseError:
    """A kept error must not keep the solver's frames alive."""
    error.__context__ = error.__cause__ = None
    return error.with_traceback(None)


def _require_sound_base(
    base: dict[str, Any],
    variations: Sequence[Changes],
    outcomes: Mapping[int, Answer | ShockwiseError],
) -> None:
    """Raise the faults that `base` has by itself and that no variation mends."""
    try:
        validate(OptimizeRequest, base)
    except ShockwiseError as error:
        own = {(f.path, f.message): f for f in faults_of(error) if holds(base, f.path)}
    else:
        return
    shared = set(own)
    for index, outcome in outcomes.items():
        faults = () if isinstance(outcome, Answer) else faults_of(outcome)
        shared &= {
            (f.path, f.message) for f in faults if locate(f, base, variations[index])[0] is None
        }
        if not shared:
            return
    raise SeveralInputErrors(
        [type(f)(f.message, ("base", *f.path)) for key, f in own.items() if key in shared]
    )
