"""A bound on work that is the same on every machine, since it counts numbers and not seconds."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from solvers.errors import UnsupportedError
from solvers.progress import report

_solve: ContextVar[object] = ContextVar("solve", default=None)


@contextmanager
def own_allowance() -> Iterator[None]:
    """Count the work done inside as a new solve, although it uses the tables of earlier ones."""
    token = _solve.set(object())
    try:
        yield
    finally:
        _solve.reset(token)


class Effort:
    """Counts the table entries that one solve works out, and reports progress as it does."""

    def __init__(self, most: float, subject: str) -> None:
        self._most, self._subject = most, subject
        self._solve, self._spent = _solve.get(), 0.0

    def spend(self, entries: float) -> None:
        """Account for work that is about to be done; raises if it would pass the bound."""
        report()
        if self._solve is not _solve.get():
            self._solve, self._spent = _solve.get(), 0.0
        self._spent += entries
        if self._spent > self._most:
            message = (
                f"{self._subject} would take more than the analytic method's limit of "
                f"{self._most:,.0f} table entries. Use simulation."
            )
            raise UnsupportedError(message, ("model",))
