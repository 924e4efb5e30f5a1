"""What a caller should know about an event log before trusting the laws fitted to it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from solvers.core.answers import Notice
from solvers.fitting.damages import DamageRanking
from solvers.fitting.groups import quoted
from solvers.fitting.processes import FittedShocks, count_ties, intensity_of
from solvers.fitting.shock_log import ShockEvent, ShockLog
from solvers.laws.shocks import RenewalShocks
from solvers.numerics.arrays import Floats

# Below this the large-sample theory behind AIC and Wald intervals is rough.
_FEW = 10
# The significance level. A check that nobody asked for should seldom raise a false alarm.
_LEVEL = 1e-3


def log_notices(log: ShockLog, names: Sequence[str], best: FittedShocks) -> Iterator[Notice]:
    if log.is_open.any():
        opened = [names[index] for index in np.flatnonzero(log.is_open).tolist()]
        shown = quoted(opened, most=3)
        whose = "the unit" if len(names) == 1 else f"{len(opened)} of {len(names)} units ({shown})"
        message = (
            f"No end of observation is given for {whose}, so it is taken to be the last shock. "
            "If observation went on, or other units had no shock, the fitted rate is too high. "
            "Give `end`, or list the `units`."
        )
        yield Notice(code="end_not_given", message=message)
    if ties := count_ties(log):
        message = (
            f"Shocks at the same time as the one before on their unit: {ties}. Each is counted, "
            "but no renewal law can be fitted. Remove repeated rows, or give finer times."
        )
        yield Notice(code="tied_shocks", message=message)
    if not log.time.all():
        message = (
            "A shock at age 0 is counted, and only Poisson shocks can be fitted to it. "
            "If the row only marks the start of observation, remove it."
        )
        yield Notice(code="shock_at_zero", message=message)
    if log.time.size < _FEW:
        message = f"With only {log.time.size} shocks, the ranking and the intervals are rough."
        yield Notice(code="few_shocks", message=message)
    if _units_differ(log, best):
        message = (
            "The units' numbers of shocks differ more than the best fit allows, so its intervals "
            "are too narrow. Fit like units together, or use mixed_poisson shocks."
        )
        yield Notice(code="units_differ", message=message)


def damage_notices(
    damages: DamageRanking, ages: Floats, values: Floats, total: int
) -> Iterator[Notice]:
    """`ages` and `values` are of the measured shocks, out of `total`."""
    if not values.size:
        return
    if damages.refusal:
        yield Notice(code="damage_not_fitted", message=damages.refusal)
        return
    if values.size < total:
        message = (
            f"{total - values.size} of {total} shocks have no damage on record. They count as "
            "shocks, and are taken to be like the measured ones. Write 0 if they did no damage."
        )
        yield Notice(code="damage_missing", message=message)
    if damages.zeros:
        message = (
            f"{damages.zeros} of {values.size} measured shocks did no damage, so each damage law "
            "is a mixture with that share at 0."
        )
        yield Notice(code="zero_damage", message=message)
    if damages.constant:
        message = f"Every damage above 0 is {damages.constant.value:g}, so the law is a constant."
        yield Notice(code="constant_damage", message=message)
    if (p_value := damages.misfit()) is not None:
        message = (
            f"Even the best damage law fits badly (p = {p_value:.1g}). The shocks may be of "
            "several kinds; consider an `empirical` distribution of the measured damages."
        )
        yield Notice(code="damage_poor_fit", message=message)
    if abs(score := _rank_score(ages, values)) > -special.ndtri(_LEVEL / 2):
        message = (
            f"Damage {'grows' if score > 0 else 'shrinks'} with age, but the fitted laws treat "
            "all shocks alike. Give the damage that each shock added, not the total so far; "
            "if that is what this is, consider a damage `progression`. For readings of total "
            "wear, use fit/degradation."
        )
        yield Notice(code="damage_trend", message=message)


def running_total_notices(events: Sequence[ShockEvent]) -> Iterator[Notice]:
    """Independent damages come in rising order with the chance Π(ties!)/n! on each unit."""
    by_unit: dict[str, list[tuple[float, float]]] = {}
    for event in events:
        if event.damage is not None:
            by_unit.setdefault(event.unit, []).append((event.time, event.damage))
    log_chance = 0.0
    for shocks in by_unit.values():
        damages = [damage for _, damage in sorted(shocks)]
        if damages != sorted(damages):
            return
        ties = sum(math.lgamma(count + 1) for count in Counter(damages).values())
        log_chance += ties - math.lgamma(len(damages) + 1)
    if log_chance < math.log(_LEVEL):
        message = (
            "The damages never fall on any unit, like a running total, but each was read as what "
            "one shock added, which makes lives look far too short. For readings of wear, use "
            "fit/degradation."
        )
        yield Notice(code="running_total", message=message)


def _units_differ(log: ShockLog, shocks: FittedShocks) -> bool:
    """Pearson's test of the counts, allowing for the clustering that the law itself has."""
    clustering = 1.0
    if isinstance(shocks, RenewalShocks):
        expected = (log.end - log.start) / log.exposure * log.time.size
        values, weights = shocks.interval.nodes(0.25)
        values = np.minimum(values / log.end.max(), 1.0)
        clustering = max(float(weights @ values**2 / (weights @ values) ** 2) - 1, 1.0)
    else:
        intensity = intensity_of(shocks)
        expected = intensity.cumulative(log.end) - intensity.cumulative(log.start)
    # The chi-square law does not hold for units that expect very few shocks.
    counts, expected = log.counts[expected >= 2], expected[expected >= 2]
    statistic = float(((counts - expected) ** 2 / expected).sum()) / clustering
    return bool(counts.size > 1 and special.chdtrc(counts.size - 1, statistic) < _LEVEL)


def _rank_score(first: Floats, second: Floats) -> float:
    """Spearman's correlation, scaled to be standard normal if there is none."""
    ranks = []
    for values in (first, second):
        _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        ranks.append((counts.cumsum() - counts / 2)[places] - values.size / 2)
    spread = math.sqrt(float(ranks[0] @ ranks[0]) * float(ranks[1] @ ranks[1]))
    return float(ranks[0] @ ranks[1]) / spread * math.sqrt(first.size - 1) if spread else 0.0
