"""A bound on work that is the same on every machine, since it counts numbers and not seconds."""

from solvers.errors import UnsupportedError
from solvers.progress import report


class Effort:
    """Counts the table entries that one solve works out, and reports progress as it does."""

    def __init__(self, most: float, subject: str) -> None:
        self._most, self._subject = most, subject
        self._spent = 0.0

    def spend(self, entries: float) -> None:
        """Account for work that is about to be done; raises if it would pass the bound."""
        report()
        self._spent += entries
        if self._spent > self._most:
            message = (
                f"{self._subject} would take more than the analytic method's limit of "
                f"{self._most:,.0f} table entries. Use simulation."
            )
            raise UnsupportedError(message, ("model",))
