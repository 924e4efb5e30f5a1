"""What a caller should know about readings before trusting the process fitted to them."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from solvers.core.answers import Notice
from solvers.fitting.degradation.likelihood import Member, WearEstimate
from solvers.fitting.degradation.readings import Gains

_FEW = 15
# The significance level. A check that nobody asked for should seldom raise a false alarm.
_LEVEL = 1e-3
# First steps that are this many times as fast as the later ones are no mere running-in.
_OFFSET = 3.0


def fit_notices(estimate: WearEstimate, gains: Gains) -> Iterator[Notice]:
    if gains.gain.size < _FEW:
        message = f"With only {gains.gain.size} steps, the ranking and the intervals are rough."
        yield Notice(code="few_readings", message=message)
    if "dispersion" in estimate.family.known:
        message = (
            "The gauge's error hides how wear itself varies. That is taken at its upper confidence "
            "limit, which errs on the safe side. More units, or a longer time, would show it."
        )
        yield Notice(code="spread_not_seen", message=message)
    if _starts_too_high(gains):
        message = (
            "The first readings are far higher than the later wear explains. If a new unit does "
            "not read 0, give its value as `nominal`, or a reading at age 0."
        )
        yield Notice(code="first_readings_high", message=message)
    if _units_differ(estimate.member, gains):
        message = (
            "Some units wear faster than others all along, more than the fit allows. So lives vary "
            "more than it says, and its intervals are too narrow. Fit like units together, or let "
            "the model's strength be random_scale."
        )
        yield Notice(code="units_differ", message=message)


def _starts_too_high(gains: Gains) -> bool:
    first, spans = gains.is_from_new, gains.end - gains.start
    if not (first.any() and spans[~first].sum() > 0):
        return False
    rates = [gains.gain[part].sum() / spans[part].sum() for part in (first, ~first)]
    is_most = gains.gain[first].sum() > gains.gain[~first].sum() / 2
    return bool(is_most and rates[0] > _OFFSET * rates[1])


def _units_differ(member: Member, gains: Gains) -> bool:
    """One-way analysis of variance of the rates of wear, on their ranks so that skew does no harm
    (the Kruskal-Wallis test, with normal scores)."""
    process = member.process
    steps = process.clock(gains.end) - process.clock(gains.start)
    kept = (steps > 0) & (gains.gain > 0)
    _, unit, counts = np.unique(gains.unit[kept], return_inverse=True, return_counts=True)
    if not 1 < counts.size < unit.size:
        return False
    with np.errstate(all="ignore"):
        shares = process.below(steps[kept], gains.gain[kept])
    scores = special.ndtri((shares.argsort().argsort() + 0.5) / shares.size)
    statistic = float((np.bincount(unit, scores) ** 2 / counts).sum() / scores.var(ddof=1))
    return math.isfinite(statistic) and bool(special.chdtrc(counts.size - 1, statistic) < _LEVEL)
