"""The best policy of each family of one model's limits, from tables that they share."""

from collections.abc import Callable
from functools import cached_property

from solvers.core.cycle import CostRateEstimate, RenewalReward
from solvers.core.policy import RUN_TO_FAILURE, Limit
from solvers.engines.optimum.optimum import Optimum, find_optimum
from solvers.engines.optimum.surface import CostSurface
from solvers.engines.space import PolicySpace
from solvers.errors import UnsupportedError


class FamilyOptima:
    """Optima under one cap on risk. Ask for larger families first, since they serve the smaller.

    A family's policies are those of a larger one with some limits at "never". So its scan is a face
    of the larger scan, and if the larger optimum uses no other limit, it is this family's too.
    Under a cap each family is still searched: a scan then ranks basins poorly, and may miss one.
    """

    def __init__(self, new_cycle: Callable[[], RenewalReward], max_risk: float | None) -> None:
        self._new_cycle, self.max_risk = new_cycle, max_risk
        self._found: dict[frozenset[Limit], Optimum] = {}

    @cached_property
    def cycle(self) -> RenewalReward:
        return self._new_cycle()

    @cached_property
    def baseline(self) -> CostRateEstimate:
        """The price of running to failure."""
        return self.cycle.price(RUN_TO_FAILURE)

    def baseline_of(self, found: Optimum) -> CostRateEstimate:
        """The same; if no limit pays it is the optimum's own price, so that the saving is 0."""
        return found.estimate if found.policy.is_run_to_failure() else self.baseline

    def best(self, free: tuple[Limit, ...]) -> Optimum:
        family = frozenset(free)
        if family not in self._found:
            try:
                self._found[family] = self._search(free)
            except UnsupportedError:
                # The refusal may have come while a table was half made.
                vars(self).pop("cycle", None)
                raise
        return self._found[family]

    def _search(self, free: tuple[Limit, ...]) -> Optimum:
        larger = [found for family, found in self._found.items() if family > set(free)]
        surface = CostSurface(self.cycle, PolicySpace(free, max_risk=self.max_risk))
        own = [
            found._replace(surface=surface)
            for found in larger
            if set(found.policy.limits_set()) <= set(free) and not found.falling
        ]
        if own and self.max_risk is None:
            return own[0]
        if larger:
            surface.share_scan(larger[0].surface)
        searched = find_optimum(surface)
        least = searched.estimate.rate - searched.estimate.error
        return next((found for found in own if found.estimate.rate < least), searched)
