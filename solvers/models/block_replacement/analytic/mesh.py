"""What the two solvers of imperfect repair share: a first mesh."""

import math

import numpy as np
from scipy import special

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import fill_geometrically

CELL_RATIO = 3.0
"""The ends of a first cell differ by less than this factor; refinement does the rest."""
FARTHEST = 1e9
"""In median lives of the longest-lived component: where a mesh ends if nothing ends it sooner."""
# Cumulative hazards at whole normal scores, from where a first failure is negligible.
_HAZARDS = -special.log_ndtr(-np.arange(-6.0, 8))
# Edges closer than this, relatively, would only make the equations stiff.
_NARROWEST = 1e-9


def life_edges(life: BaseDistribution, negligible: float) -> Floats:
    """Positive ages between which the survival of each component is smooth and changes little."""
    edges = [life.breakpoints()]
    for weight, leaf in life.components():
        least = min(negligible / weight, _HAZARDS[5])
        ages = leaf.inverse_cumulative_hazard(np.append(least, _HAZARDS[2 * least < _HAZARDS]))
        # A density may be singular at the start of its support.
        start = leaf.support()[0]
        spans = ages[(ages > start) & (ages < math.inf)] - start
        edges.append(start + fill_geometrically(spans, ratio=CELL_RATIO))
    return distinct(np.concatenate(edges))


def longest_median(life: BaseDistribution) -> float:
    return max(float(leaf.ppf(np.array([0.5]))[0]) for _, leaf in life.components())


def distinct(edges: Floats) -> Floats:
    """The positive, finite edges in order, without those that all but repeat the next."""
    edges = np.sort(edges[(edges > 0) & (edges < math.inf)])
    return np.asarray(edges[np.diff(edges, append=math.inf) > _NARROWEST * edges])
