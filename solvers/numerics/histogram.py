"""Sums over the events that have happened by each of some times."""

import numpy as np

from solvers.numerics.arrays import Floats


class CumulativeHistogram:
    """For rising `edges` [edge] and `events` [event]: sums over the events ≤ each edge."""

    def __init__(self, events: Floats, edges: Floats, weights: Floats | None = None) -> None:
        self._first, self._size, self._weights = edges.searchsorted(events), edges.size, weights

    def sum(self, amounts: Floats | None) -> Floats:
        if self._weights is not None:
            amounts = self._weights if amounts is None else amounts * self._weights
        added = np.bincount(self._first, amounts, self._size)[: self._size]
        return np.cumsum(added, dtype=np.float64)

    def count(self) -> Floats:
        return self.sum(None)

    def count_beyond(self) -> Floats:
        """Of the events above each edge; exactly 0 where there are none."""
        added = np.bincount(self._first, self._weights, self._size + 1)
        return np.cumsum(added[:0:-1], dtype=np.float64)[::-1]


def total_of(counts: Floats | float, amounts: Floats) -> Floats:
    """counts·amounts, where none of an unbounded amount is 0."""
    return np.where(counts == 0, 0.0, counts * amounts)
