"""Closing in, along one axis of a grid, on the point where a constraint's slack runs out."""

from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Floats
from solvers.numerics.tolerances import GAP

# A bracket across which the relative slack falls by less than this is closed.
_LEAST_FALL = 1e-6
# Probes about the secant's root, as shares of the most that it is likely to be out.
_OFFSETS = np.array([-1, -1 / 6, -1 / 36, 1 / 36, 1 / 6, 1])


class Edge(NamedTuple):
    """An allowed value and the forbidden one above it, with the slack at each."""

    inside: float
    outside: float
    inside_slack: float
    outside_slack: float

    @property
    def is_reached(self) -> bool:
        return self.inside_slack - self.outside_slack < _LEAST_FALL

    def with_probes(self, values: Floats, *, whole: bool) -> Floats:
        """The values, and more about the secant's root, whose error goes as the width squared.

        If the slack jumps the probes are of no use, and the other values narrow the bracket.
        """
        width = self.outside - self.inside
        root = self.inside + width * self.inside_slack / (self.inside_slack - self.outside_slack)
        doubt = max(width * min(width / self.outside, 1 / 4), 200 * GAP * root)
        probes = root + doubt * _OFFSETS
        # Points that all but coincide would pass for a bracket.
        is_clear = np.abs(probes[:, None] - values).min(axis=1) > doubt / 100
        probes = probes[is_clear & (probes > values[0]) & (probes < self.outside)]
        return np.union1d(values, probes.round() if whole else probes)
