"""A sequence of independent non-negative variables, and the atoms of its running sums."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from solvers.laws.distributions import BaseDistribution
from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.atoms import MOST_PAIRS, Atoms, add, common_step
from solvers.numerics.effort import Effort
from solvers.numerics.memo import remember
from solvers.numerics.tolerances import CONVOLUTION_NOISE, TIE

_MOST_EFFORT = 4e8  # table entries: some twenty seconds


class Increments:
    """Terms 1, 2, ...; term `distinct` repeats for ever. Sums above `top` are of no interest."""

    def __init__(self, term: Callable[[int], BaseDistribution], distinct: int, top: float) -> None:
        self.distinct = distinct
        self._term = cache(term)
        self._top = top
        self.effort = Effort(_MOST_EFFORT, "Summing these shocks")
        self._atoms: dict[int, Atoms | None] = {0: Atoms(np.zeros(1), np.ones(1))}
        self.has_atoms = self.term_atoms(1).values.size > 0
        self.smoothed_atoms = False
        """Whether some sum had too many atoms to list, and was treated as continuous."""

    def term(self, j: int) -> BaseDistribution:
        return self._term(min(j, self.distinct))

    @remember()
    def knots(self, j: int) -> Floats:
        return self.term(j).knots()

    @remember()
    def spread(self, j: int) -> float:
        return self.term(j).spread()

    @remember()
    def leaf_spreads(self, j: int) -> list[tuple[float, float]]:
        """The share and the spread of each component of a term."""
        return [(share, leaf.spread()) for share, leaf in self.term(j).components()]

    @remember()
    def nodes(self, j: int) -> tuple[Floats, Floats]:
        """A coarse quadrature rule for a term, good enough to size a lattice."""
        return self.term(j).nodes(0.5)

    @remember()
    def term_atoms(self, j: int) -> Atoms:
        return Atoms(*self.term(j).atoms())

    @cached_property
    def step(self) -> float:
        """The step of which every sum is a multiple, or 0."""
        if self.distinct > 1 or not self.is_atomic(1):
            return 0.0
        return common_step(self.term_atoms(1).values)

    def is_atomic(self, count: int) -> bool:
        """Whether the sum of `count` terms has no continuous part."""
        return all(self.spread(j) == 0 for j in range(1, min(count, self.distinct) + 1))

    def atoms(self, count: int) -> Atoms | None:
        """The atoms of the sum of `count` terms, or None if they are too many to list."""
        if count not in self._atoms:
            if self.distinct == 1 and count > 1 and count - 1 not in self._atoms:
                self._add_atoms(count, self.atoms(count // 2), self.atoms(count - count // 2))
            else:
                for j in range(max(j for j in self._atoms if j < count) + 1, count + 1):
                    self._add_atoms(j, self._atoms[j - 1], self.term_atoms(min(j, self.distinct)))
        return self._atoms[count]

    def jumps(self, counts: Ints, most: int) -> Floats:
        """The positive values, in order, of the `most` heaviest atoms of these sums."""
        found = [self.atoms(j) for j in counts.tolist()] if self.has_atoms else []
        listed = [atoms for atoms in found if atoms is not None]
        if not listed:
            return np.empty(0)
        values = np.concatenate([atoms.values for atoms in listed])
        weights = np.concatenate([atoms.weights for atoms in listed])
        order = np.argsort(values)
        order = order[(values[order] > 0) & (weights[order] > CONVOLUTION_NOISE)]
        values, weights = values[order], weights[order]
        if values.size == 0:
            return values
        starts = np.flatnonzero(np.append(True, np.diff(values) > TIE * values[1:]))
        heaviest = np.argsort(-np.add.reduceat(weights, starts), kind="stable")[:most]
        return np.sort(values[starts][heaviest])

    def _add_atoms(self, count: int, first: Atoms | None, second: Atoms | None) -> None:
        if first is not None and second is not None:
            self.effort.spend(min(first.values.size * second.values.size, MOST_PAIRS))
        total = None if first is None or second is None else add(first, second, self._top)
        self.smoothed_atoms |= total is None
        self._atoms[count] = total
