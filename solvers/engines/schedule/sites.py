"""When to visit each site, once the limits have been given prices.

That is an uncapacitated facility location problem for each site, whose facilities are the periods.
Throughout, `costs` is [asset, period or later], `sites` is [asset], and `setups` is [period].
"""

import numpy as np

from solvers import progress
from solvers.numerics.arrays import Floats, Ints, last_least

# Sweeps of the dual ascent, and the share of the whole gap below which a sweep's gain is a stall.
_MOST_SWEEPS, _STALL = 100, 0.002
# An asset whose gain from a period is this many set-ups has made up its mind.
_DECIDED = 1e3


def best_visits(costs: Floats, sites: Ints, setups: Floats) -> Ints:
    """A schedule, by dynamic programming over successive visits, as for lot sizes (Wagner-Whitin).

    Each asset is supposed to take the visit next before its cheapest period or next after, which
    is exact if its costs fall and then rise.
    """
    periods, count = setups.size, int(sites.max()) + 1
    cheapest = costs[:, :-1].argmin(axis=1)
    order = np.argsort(cheapest, kind="stable")
    # Node 0 is the start and the last node is the end: neither is a visit.
    firsts = np.append(0, cheapest[order].searchsorted(np.arange(periods + 1), "right"))
    at_node = np.minimum(costs[order], costs[order, -1:]).T
    at_node, owners = np.vstack([at_node[-1], at_node]), sites[order]
    totals = np.zeros((periods + 2, count))
    previous = np.zeros((periods + 2, count), np.int64)
    for node, setup in enumerate([*setups, 0.0], start=1):
        arrivals = totals[:node].copy()
        for before in range(node):
            between = slice(firsts[before], firsts[node])
            served = np.minimum(at_node[before, between], at_node[node, between])
            arrivals[before] += np.bincount(owners[between], served, count)
        totals[node], previous[node] = arrivals.min(axis=0) + setup, arrivals.argmin(axis=0)
    is_open, every = np.zeros((count, periods + 2), dtype=bool), np.arange(count)
    nodes = np.full(count, periods + 1)
    while nodes.any():
        is_open[every, nodes] = True
        nodes = previous[nodes, every]
    return last_least(np.where(is_open[sites, 1:], costs, np.inf))


def with_shared_setups(
    costs: Floats, sites: Ints, setups: Floats, best_known: float, slack: float
) -> Floats:
    """The costs, with each set-up shared out so that the sum of the rows' minima is greatest.

    However they are shared, that sum is a lower bound. This is dual ascent, a period at a time; it
    stops within `slack` of the cost of the best schedule known.
    """
    own, shared, bound = costs.T.copy(), costs.T.copy(), -np.inf
    for _ in range(_MOST_SWEEPS):
        progress.report()
        after, before = np.minimum.accumulate(shared[::-1])[::-1], np.full(sites.size, np.inf)
        for period, setup in enumerate(setups.tolist()):
            elsewhere = np.minimum(before, after[period + 1])
            gains = np.where(own[period] < np.inf, elsewhere - own[period], -np.inf)
            gains = np.clip(gains, -_DECIDED * setup, _DECIDED * setup)
            shared[period] = own[period] + _water_filling(gains, sites, setup)
            before = np.minimum(before, shared[period])
        last, bound = bound, float(np.minimum(before, shared[-1]).sum())
        if best_known - bound <= slack or bound - last < _STALL * (best_known - bound):
            break
    return shared.T


def _water_filling(gains: Floats, sites: Ints, total: float) -> Floats:
    """max(gain + level, 0), with each site's level such that they add to the total (Michelot)."""
    count = int(sites.max()) + 1
    greatest = np.full(count, -np.inf)
    np.maximum.at(greatest, sites, gains)
    active = np.flatnonzero(gains >= greatest[sites] - total)
    while True:
        owners = sites[active]
        members = np.maximum(np.bincount(owners, minlength=count), 1)
        levels = (total - np.bincount(owners, gains[active], count)) / members
        shares = gains[active] + levels[owners]
        if (shares >= 0).all():
            break
        active = active[shares >= 0]
    filled = np.zeros(gains.size)
    filled[active] = shares
    return filled
