"""Many units in service at once, where Poisson shocks do gamma damage against a falling strength.

A unit of age a works a span u later with a probability in proportion to

    Σ_m Poisson(m; Λ(a + u) − Λ(s)) · P(d + the damage of n + m shocks < strength(a + u)),

in which the damage d and the count n stand for what was known at the age s. With its damage known,
n = 0 and s = a; with only its count, d = 0 and s = a; with neither, all three are 0.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from solvers.core.remaining import RemainingService, ServiceAhead
from solvers.core.unit import Unit
from solvers.laws.distributions import BaseDistribution, Constant
from solvers.laws.intensity import BaseIntensity
from solvers.laws.strength import BaseStrength
from solvers.mechanisms.shock_damage.laws import WearLaws, poisson_form
from solvers.numerics.arrays import Floats, Ints

# What the sum leaves out, and the least probability of a state at which that is still negligible.
_NEGLIGIBLE, _LEAST_LIKELY = 1e-15, 1e-5
# With more terms than this, it is quicker to find those that matter for each unit.
_MOST_TERMS = 400
_LARGEST_MEAN = 1e200


def gamma_service(wears: Sequence[WearLaws], units: Sequence[Unit]) -> RemainingService | None:
    """None unless the units all have one such wear, and states that the formula covers."""
    shocks, damage, strength = wear = wears[0]
    form = poisson_form(shocks)
    if isinstance(form, BaseDistribution) or form[1] != Constant(value=1):
        return None
    if not (isinstance(damage, BaseDistribution) and (gamma := damage.gamma_form())):
        return None
    if not (isinstance(strength, BaseStrength) and strength.is_falling()):
        return None
    units = [unit.completed() for unit in units]
    for other, unit in zip(wears, units, strict=True):
        is_timed = unit.damage is unit.shocks is None and unit.since_last_shock is not None
        if other != wear or is_timed or unit.inspected_at is not None:
            return None
    counts = np.arange(1.0, _MOST_TERMS)
    borne = special.gammainc(gamma[0] * counts, strength.at(np.zeros(1))[0] / gamma[1])
    if borne[-1] > _NEGLIGIBLE:
        return None
    service = _GammaService(form[0], gamma, strength, units, 1 + int((borne > _NEGLIGIBLE).sum()))
    return service if service.now.min() > _LEAST_LIKELY else None


class _GammaService(RemainingService):
    is_exact = True

    def __init__(
        self,
        intensity: BaseIntensity,
        gamma: tuple[float, float],
        strength: BaseStrength,
        units: Sequence[Unit],
        terms: int,
    ) -> None:
        self._intensity, self._gamma, self._strength = intensity, gamma, strength
        self._terms, self._ages = terms, np.array([unit.age for unit in units], dtype=np.float64)
        self._damages = np.array([unit.damage or 0.0 for unit in units])
        self._counts = np.array([(unit.damage is None) * (unit.shocks or 0) for unit in units])
        is_seen = [unit.damage is not None or unit.shocks is not None for unit in units]
        self._exposures = intensity.cumulative(self._ages * is_seen)
        self.now = self._working(np.arange(len(units)), np.zeros((len(units), 1)))[:, 0]
        self.error_bounds = terms * _NEGLIGIBLE / self.now

    def at(self, units: Ints, spans: Floats) -> ServiceAhead:
        return ServiceAhead(np.minimum(self._working(units, spans) / self.now[units, None], 1))

    def _working(self, units: Ints, spans: Floats) -> Floats:
        (shape, scale), ages = self._gamma, self._ages[units, None] + spans
        means = np.clip(
            self._intensity.cumulative(ages) - self._exposures[units, None], 0, _LARGEST_MEAN
        )
        rooms = np.maximum(self._strength.at(ages) - self._damages[units, None], 0) / scale
        counts, total = np.broadcast_to(self._counts[units, None], ages.shape), np.zeros(ages.shape)
        is_open = rooms > 0
        for more in range(self._terms):
            chances = np.exp(special.xlogy(more, means) - means - special.gammaln(more + 1))
            matters = is_open & (chances > _NEGLIGIBLE)
            shapes = shape * (counts[matters] + more)
            borne = np.where(shapes > 0, special.gammainc(shapes, rooms[matters]), 1)
            total[matters] += chances[matters] * borne
            is_open[matters] = borne > _NEGLIGIBLE
            is_open &= matters | (more < means)
            if not is_open.any():
                break
        return total
