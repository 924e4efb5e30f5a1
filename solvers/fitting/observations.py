"""Lifetimes as arrays: weighted, censored and truncated, with equal rows merged."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.numerics.arrays import Bools, Floats

# Ages closer than this fraction are one age: the probability between them is mostly rounding.
SAME_AGE = 1e-6


@dataclass(frozen=True)
class Observations:
    """Each row is `count` units, watched from age `entry`, whose lives end in (`low`, `high`].

    `high` is `low` for a failure at a known age, and infinite for a survivor.
    """

    entry: Floats
    low: Floats
    high: Floats
    count: Floats
    covariates: Floats
    """[row, column], with no columns unless the fit is a regression."""

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        last_seen_working: ArrayLike | None = None,
        count: ArrayLike | None = None,
        covariates: Floats | None = None,
    ) -> Self:
        """From columns named as in a record. NaN in `last_seen_working` is "not given"."""
        ages = np.asarray(time, np.float64)

        def column(values: ArrayLike | None, default: float) -> Floats:
            filled = np.asarray(default if values is None else values, np.float64)
            return np.broadcast_to(filled, ages.shape)

        ended, entries, counts = column(failed, 1) > 0, column(entry, 0), column(count, 1)
        seen = np.maximum(column(last_seen_working, np.nan), entries)
        low = np.where(ended & (seen < ages * (1 - SAME_AGE)), seen, ages)
        rows = np.array([entries, low, np.where(ended, ages, np.inf)])
        if covariates is not None:
            rows = np.vstack([rows, covariates.T])
        order = np.lexsort(rows)
        order = order[counts[order] > 0]
        rows = rows[:, order]
        is_new = np.ones(order.size, np.bool_)
        is_new[1:] = (rows[:, 1:] != rows[:, :-1]).any(axis=0)
        merged = np.add.reduceat(counts[order], np.flatnonzero(is_new))
        return cls(rows[0, is_new], rows[1, is_new], rows[2, is_new], merged, rows[3:, is_new].T)

    @cached_property
    def failed(self) -> Bools:
        return np.isfinite(self.high)

    @cached_property
    def exact(self) -> Bools:
        return np.equal(self.low, self.high)

    @cached_property
    def bracketed(self) -> Bools:
        """The failures that are only known to lie between two ages."""
        return self.failed & ~self.exact

    @property
    def units(self) -> float:
        return float(self.count.sum())

    @property
    def failures(self) -> float:
        return float(self.count[self.failed].sum())

    @property
    def oldest(self) -> float:
        return float(np.where(self.failed, self.high, self.low).max())

    def resample(self, rng: np.random.Generator) -> Self:
        """As many units again, drawn from these with replacement."""
        counts = rng.multinomial(round(self.units), self.count / self.units).astype(np.float64)
        return replace(self, count=counts).rows(counts > 0)

    def rows(self, chosen: Bools) -> Self:
        columns = self.entry, self.low, self.high, self.count, self.covariates
        return type(self)(*(column[chosen] for column in columns))

    def with_ages(self, change: Callable[[Floats], Floats]) -> Self:
        """The same rows on another clock. `change` maps ages [row] to ages [row]."""
        return replace(self, entry=change(self.entry), low=change(self.low), high=change(self.high))
