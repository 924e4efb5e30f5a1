"""The time to the next failure of a unit of which only the time a in its block is known.

Under renewal or Kijima's first repair, a last failure at u leaves the virtual age qu. So

    P(no failure within x) = S(a + x) + ∫₀ᵃ S(qu + a − u + x)/S(qu) dM(u).
"""

from typing import TYPE_CHECKING

import numpy as np

from solvers.errors import UnsupportedError
from solvers.mechanisms.lifetime.analytic import LifetimeSurvival
from solvers.models.block_replacement.analytic.counts import FailureCounts
from solvers.models.block_replacement.analytic.dispatch import COUNTING_FLOOR, failure_counts
from solvers.numerics.arrays import Floats
from solvers.numerics.quadrature import Panels, split

if TYPE_CHECKING:
    from solvers.models.block_replacement.model import BlockReplacement

# Gauss points to a panel, and the most spans times points in one array.
_ORDER, _VALUES_AT_ONCE = 4, 500_000
# Shares of a that grade the panels towards it, for runs that are short beside it.
_LAGS = 0.5 ** np.arange(1, 41)


def next_failure(
    model: "BlockReplacement", age: float, refinement_level: int
) -> "NextFailureSurvival":
    repair = model.restoration()
    if model.lifetime.atoms()[0].size or (repair.kind == "kijima_2" and repair.age_kept):
        message = (
            "Under kijima_2, or with a constant or empirical lifetime, the analytic method needs "
            "the unit's own failures. Give shocks and since_last_shock, or use auto or simulation."
        )
        raise UnsupportedError(message, ("unit", "since_last_shock"))
    counts = failure_counts(model, COUNTING_FLOOR)
    return NextFailureSurvival(counts, repair.age_kept, age, refinement_level)


class NextFailureSurvival:
    least = LifetimeSurvival.least

    def __init__(
        self, counts: FailureCounts, kept: float, age: float, refinement_level: int
    ) -> None:
        self._life = life = counts.life
        edges = [counts.grid_points(), (age - life.knots()) / (1 - kept), age * (1 - _LAGS)]
        inner = np.unique(np.concatenate(edges))
        inner = inner[(inner > 0) & (inner < age)]
        panels = Panels(split(np.concatenate([[0], inner, [age]]), 2**refinement_level), _ORDER)
        # Each panel gets its exact share of M, which copes with an unbounded intensity.
        by_panel = (counts.at(panels.nodes)[1] * panels.weights).reshape(-1, _ORDER)
        by_panel *= (np.diff(counts.at(panels.edges)[0]) / by_panel.sum(axis=1))[:, None]
        # The first entry of each is the unit that has not failed.
        weights = np.append(1.0, np.nan_to_num(by_panel, posinf=0, neginf=0))
        last_failures = np.append(0.0, panels.nodes)
        virtual = kept * last_failures + (age - last_failures)
        outlived = life.cumulative_hazard(virtual)
        weights *= np.exp(life.cumulative_hazard(kept * last_failures) - outlived)
        is_possible = weights > self.least
        self._virtual, self._outlived = virtual[is_possible], outlived[is_possible]
        total = float(weights[is_possible].sum())
        self._weights = weights[is_possible] / total
        self.error_bound = abs(total - 1) + 2 * counts.error(np.array([age])).item()
        self._age = age

    def at(self, spans: Floats) -> Floats:
        parts = np.array_split(spans, spans.size * self._virtual.size // _VALUES_AT_ONCE + 1)
        return np.concatenate([self._at(part) for part in parts])

    def jumps(self) -> Floats:
        corners = self._life.breakpoints()
        return np.append(corners, corners - self._age)

    def _at(self, spans: Floats) -> Floats:
        gained = self._life.cumulative_hazard(self._virtual + spans[:, None]) - self._outlived
        return np.asarray(np.exp(-np.maximum(gained, 0)) @ self._weights)
