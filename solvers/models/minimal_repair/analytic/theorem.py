"""Cha's Theorem 1: when the best age is finite and unique, and a bound T1 below it."""

import math

import numpy as np
import scipy

from solvers.core.answers import MinimalRepairFacts
from solvers.laws.distributions.base import BaseDistribution
from solvers.models.minimal_repair.analytic.exposure import Exposure
from solvers.models.minimal_repair.costs import RepairCosts

# Cumulative hazards past the knots: a repaired unit goes far beyond the end of a first life.
_TAIL_LEVELS = np.geomspace(1, 1e8, 60)
# A relative fall in the hazard that is smaller than this may be rounding, far in a tail.
_LEAST_FALL = 1e-6


def theorem_facts(
    exposure: Exposure, costs: RepairCosts, replacement_time: float
) -> MinimalRepairFacts:
    """Which of the theorem's conditions hold, and T1 where it is defined."""
    process = exposure.process
    by_time = not (costs.preventive or costs.at_failure() or costs.repair or exposure.discount)
    loss = costs.repair_per_time + costs.reward_per_time
    excess = (costs.replacement_per_time - costs.repair_per_time) * replacement_time
    needed = excess / loss if loss else math.inf
    long_enough = Exposure(process, 0.0).uptime(np.array([np.inf])).item() > needed
    conditions = {
        "costs_per_time_only": by_time,
        "both_failure_types": 0 < process.catastrophic < 1,
        "times_positive": process.repair_time > 0 and replacement_time > 0,
        "repairs_lengthen_enough": process.ratio < 1 and process.net_growth >= 0,
        "replacement_dearer": 0 < costs.repair_per_time < costs.replacement_per_time,
        "hazard_never_falls": _hazard_never_falls(process.lifetime),
        "life_long_enough": long_enough,
    }
    return MinimalRepairFacts(
        lower_bound=_age_with_uptime(exposure, needed) if by_time and long_enough else None,
        conditions_hold=all(conditions.values()),
        unmet_conditions=tuple(name for name, holds in conditions.items() if not holds),
    )


def _age_with_uptime(exposure: Exposure, needed: float) -> float | None:
    """The age by which mean operating time is `needed`, by Brent's method; None if never."""
    if needed <= 0:
        return 0.0
    # Uptime is at most the age, so the root is not below `needed`.
    ages = np.append(needed, exposure.edges[exposure.edges > needed])
    (reached,) = np.nonzero(exposure.uptime(ages) >= needed)
    if not reached.size:
        return None
    if reached[0] == 0:
        return needed
    low, high = ages[reached[0] - 1 : reached[0] + 1].tolist()

    def shortfall(age: float) -> float:
        return float(exposure.uptime(np.array([age]))[0]) / needed - 1

    if not shortfall(low) < 0 < shortfall(high):  # a root within rounding of an end
        return float(low if shortfall(low) >= 0 else high)
    return float(scipy.optimize.brentq(shortfall, low, high, xtol=1e-14 * low))


def _hazard_never_falls(lifetime: BaseDistribution) -> bool:
    """Judged at the middle of each panel between the knots, and far into the tail."""
    if lifetime.atoms()[0].size:
        return False
    edges = np.union1d(lifetime.knots(), lifetime.inverse_cumulative_hazard(_TAIL_LEVELS))
    edges = edges[np.isfinite(edges)]
    hazards = lifetime.hazard(edges[:-1] + np.diff(edges) / 2)
    return bool((hazards >= np.maximum.accumulate(hazards) * (1 - _LEAST_FALL)).all())
