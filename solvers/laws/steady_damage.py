"""Total damage when every shock to one unit does the same damage, which differs between units."""

import numpy as np

from solvers.laws.accumulation import Accumulation
from solvers.laws.common_factor import CommonFactorAccumulation
from solvers.laws.damage import CommonFactor, Damage
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import TIE


class SteadyAccumulation(CommonFactorAccumulation):
    """A common part and a constant. Quadrature over the common part would meet a step."""

    def __init__(self, damage: CommonFactor, top: float) -> None:
        super().__init__(damage, top)
        self._constant = damage.individual.expectation()

    def below(self, counts: Ints, levels: Floats, refinement_level: int) -> Floats:
        """P(common < level/count − constant), as [count, level]."""
        each = levels * (1 - TIE) / np.maximum(counts, 1)[:, None] - self._constant
        return np.where(counts[:, None] > 0, self._common.cdf(each), 1) * (levels > 0)

    def overshoot(
        self, counts: Ints, levels: Floats, strengths: Floats, refinement_level: int
    ) -> Floats:
        """Both events bound the common part, so their joint probability is a difference."""
        before = self.below(counts, levels, refinement_level).T[:, :, None]
        return np.maximum(before - self.below(counts + 1, strengths, refinement_level), 0)

    def weighted_overshoot(
        self, counts: Ints, weights: Floats, levels: Floats, strengths: Floats, refinement: int
    ) -> Floats:
        table = np.zeros((len(weights), strengths.size, levels.size))
        before, after = self.below(counts, levels, 0), self.below(counts + 1, strengths, 0)
        for row in range(counts.size):
            table += weights[:, row, :, None] * np.maximum(before[row] - after[row, :, None], 0)
        return table


def accumulate(damage: Damage, top: float) -> Accumulation:
    """Total damage under any law, for levels up to `top`."""
    if isinstance(damage, CommonFactor):
        individual = damage.individual
        if individual.spread() == 0 and individual.atoms()[0].size == 1:
            return SteadyAccumulation(damage, top)
        return CommonFactorAccumulation(damage, top)
    return Accumulation(damage, top)
