"""Sums over the events that have happened by each of some times."""

import numpy as np

from solvers.numerics.arrays import Floats


class CumulativeHistogram:
    """For rising `edges` [edge] and `events` [event]: sums over the events ≤ each edge."""

    def __init__(self, events: Floats, edges: Floats) -> None:
        self._first, self._size = edges.searchsorted(events), edges.size

    def sum(self, amounts: Floats | None) -> Floats:
        added = np.bincount(self._first, amounts, self._size)[: self._size]
        return np.cumsum(added, dtype=np.float64)

    def count(self) -> Floats:
        return self.sum(None)


def total_of(counts: Floats | float, amounts: Floats) -> Floats:
    """counts·amounts, where none of an unbounded amount is 0."""
    return np.where(counts == 0, 0.0, counts * amounts)
