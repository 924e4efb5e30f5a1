"""The integer programme.

With x[i, k] = 1 if asset i is replaced in period k, and y[s, k] = 1 if site s is visited then:

    minimise    Σ own_cost[i, k]·x[i, k] + Σ setup·discount[k]·y[s, k]
    subject to  Σ_k x[i, k] = 1,   x[i, k] ≤ y[site of i, k],
                Σ_i own_price[i]·x[i, k] + setup·Σ_s y[s, k] ≤ budget[k],   Σ_i x[i, k] ≤ crew[k].

An asset's own cost and price leave out the set-up, which its site pays once in each period. A
schedule is an array [asset] of periods, in which the number of periods stands for "later".
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.numerics.arrays import Floats, Ints
from solvers.numerics.tolerances import TIE

NO_SITE = -1
BUDGET, CREW = range(2)
"""The rows of a table [limit, period]."""
# Prices are searched for a common step in hundredths, while those are exact as floats.
_PARTS_OF_A_PRICE, _LARGEST_EXACT = 100, 2**50


@dataclass(frozen=True)
class ScheduleProblem:
    costs: Floats
    """[asset, period or later]; infinite where that is not allowed."""
    prices: Floats
    """[asset] What its replacement takes from the budget, with the set-up."""
    sites: Ints
    """[asset] Numbered from 0; `NO_SITE` if it can share its set-up with no other."""
    setup: float
    discounts: Floats
    """[period]"""
    limits: Floats
    """[budget or crew, period]; infinite where there is none."""

    @property
    def size(self) -> int:
        return self.prices.size

    @property
    def periods(self) -> int:
        return self.discounts.size

    @cached_property
    def shared(self) -> Ints:
        """The assets that have a site."""
        return np.flatnonzero(self.sites != NO_SITE)

    @cached_property
    def site_count(self) -> int:
        return int(self.sites.max(initial=NO_SITE)) + 1

    @cached_property
    def own_prices(self) -> Floats:
        return np.asarray(self.prices - self.setup * (self.sites != NO_SITE))

    @cached_property
    def own_costs(self) -> Floats:
        costs = self.costs.copy()
        costs[self.shared, :-1] -= self.setup * self.discounts
        return costs

    def take(self, assets: Ints) -> "ScheduleProblem":
        columns = self.costs[assets], self.prices[assets], self.sites[assets]
        return ScheduleProblem(*columns, self.setup, self.discounts, self.limits)

    def visits(self, schedule: Ints) -> Ints:
        """[site, period] How many assets are replaced."""
        cells = self.sites[self.shared] * (self.periods + 1) + schedule[self.shared]
        counts = np.bincount(cells, minlength=self.site_count * (self.periods + 1))
        return counts.reshape(-1, self.periods + 1)[:, :-1]

    def setups_saved(self, schedule: Ints) -> Ints:
        """[period]"""
        return np.asarray(np.maximum(self.visits(schedule) - 1, 0).sum(axis=0))

    def saving(self, schedule: Ints) -> float:
        """The present value of the set-ups saved."""
        return self.setup * float(self.setups_saved(schedule) @ self.discounts)

    def cost(self, schedule: Ints) -> float:
        return float(self.costs[np.arange(self.size), schedule].sum()) - self.saving(schedule)

    def use(self, schedule: Ints) -> Floats:
        """[spend or replacements, period]"""
        spend = np.bincount(schedule, self.prices, self.periods + 1)[:-1]
        counts = np.bincount(schedule, minlength=self.periods + 1)[:-1]
        return np.array([spend - self.setup * self.setups_saved(schedule), counts])

    def allows(self, schedule: Ints) -> bool:
        is_within = (self.use(schedule) <= self.limits * (1 + TIE)).all()
        return bool(is_within and np.isfinite(self.cost(schedule)))

    def tightened(self) -> "ScheduleProblem":
        """The same schedules, and a closer linear relaxation.

        An asset is barred from a period that could not take it alone, and a budget is rounded down
        to the step that all prices share.
        """
        budgets, crews = self.limits
        costs = self.costs.copy()
        costs[:, :-1][(self.prices[:, None] > budgets * (1 + TIE)) | (crews < 1)] = np.inf
        parts = np.append(self.prices, self.setup * bool(self.site_count)) * _PARTS_OF_A_PRICE
        whole = np.round(parts)
        if 0 < whole.max() < _LARGEST_EXACT and np.allclose(parts, whole, rtol=TIE / 1e3, atol=0):
            step = np.gcd.reduce(whole.astype(np.int64)) / _PARTS_OF_A_PRICE
            budgets = np.minimum(budgets, step * np.floor(budgets / step * (1 + TIE)))
        return replace(self, costs=costs, limits=np.array([budgets, crews]))
