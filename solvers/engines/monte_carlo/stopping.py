"""When a simulation has drawn enough."""

from typing import Literal

from solvers.core.method import SimulationOptions
from solvers.progress import report

Stop = Literal["precision", "max_cycles", "effort"]

FEWEST_BATCHES = 20
"""Where an interval comes from the scatter between batches: with fewer, the scatter itself is so
uncertain that stopping on it would spoil the coverage."""


class StoppingRule:
    """Sequential sampling to a relative precision, within limits on cycles and on work."""

    def __init__(self, options: SimulationOptions) -> None:
        self._precision, self._max_cycles = options.precision, options.max_cycles
        self._done = 0.0

    def check(
        self,
        relative_error: float,
        cycles: int,
        next_cycles: float = 1,
        effort: float = 0.0,
        estimate: float | None = None,
    ) -> Stop | None:
        """Report progress, and give the reason to stop if there is one.

        `relative_error` is infinite while it is not yet known. `next_cycles` is the least that
        could be added, and `effort` the share of the allowed work that has been done.
        """
        if relative_error <= self._precision:
            return "precision"
        # An error falls as 1/√cycles. NaN compares as false, and so adds nothing.
        by_error = (self._precision / relative_error) ** 2
        self._done = min(max(self._done, by_error, cycles / self._max_cycles, effort), 1.0)
        report(self._done, estimate)
        if cycles + next_cycles > self._max_cycles:
            return "max_cycles"
        return "effort" if effort >= 1 else None


def relative(error: float, value: float) -> float:
    """error / |value|, where no error in nothing is 0."""
    return error / abs(value) if value else float("inf") if error else 0.0
