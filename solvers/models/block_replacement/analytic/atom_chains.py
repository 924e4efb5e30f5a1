"""The renewals that are reached through a lifetime's atoms alone, listed exactly."""

import numpy as np

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats
from solvers.numerics.atoms import MOST_PAIRS, Atoms, add, common_step
from solvers.numerics.tolerances import TIE

# The search tries both sides of every listed jump, so these bound its work too.
_MOST_GENERATIONS, _MOST_LISTED = 500, 50_000
_NONE = Atoms(np.empty(0), np.empty(0))


class AtomChains:
    """The first, second, … renewals of such chains, for as long as they are few enough to list."""

    def __init__(self, life: BaseDistribution) -> None:
        self.first = first = Atoms(*life.atoms())
        generations, listed = [_NONE, first], first.values.size
        while (last := generations[-1]).values.size:
            is_affordable = len(generations) <= _MOST_GENERATIONS and listed <= _MOST_LISTED
            is_affordable &= last.values.size * first.values.size <= 20 * MOST_PAIRS
            if not is_affordable or (following := add(last, first, np.inf)) is None:
                break
            generations.append(following)
            listed += following.values.size
        self.followed = _joined(generations[:-1])
        """The renewals whose successors through an atom are listed too."""
        self.last = generations[-1]
        """The rest of those listed. What follows them is left to a lattice, which smooths it."""
        self.later = _joined([_NONE, *generations[2:]])
        """All listed renewals but the first."""
        # Unlisted chains fall on a common step, if there is one. Else only the reorderings of
        # one chain coincide.
        reordered = len(generations) * self.last.weights.max(initial=0)
        self._largest_unlisted = min(reordered * first.weights.max(), 1.0)
        if step := common_step(first.values):
            on_step = self.last.weights.sum() * step / life.expectation()
            self._largest_unlisted = max(self._largest_unlisted, on_step)

    def later_by(self, times: Floats) -> Floats:
        return self.later.below(np.nextafter(times * (1 + TIE), np.inf))

    def error(self, times: Floats) -> Floats:
        """How far smoothing the unlisted jumps may move the count."""
        return np.minimum(
            self.last.below(times - self.first.values[0] * (1 - TIE)), self._largest_unlisted
        )


def _joined(generations: list[Atoms]) -> Atoms:
    values, weights = map(np.concatenate, zip(*generations, strict=True))
    order = values.argsort()
    return Atoms(values[order], weights[order])
