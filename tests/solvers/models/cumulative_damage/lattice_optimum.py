"""The least cost rate of a boundary, by two fine dynamic programmes on a lattice of damage.

Nothing here comes from the solvers. `falling_optimum` searches the limits that never rise, under
any shock process. `stopping_optimum` solves Bellman's equation, which assumes no form of policy,
but needs Poisson shocks. Both read a model as a request states it.
"""

import numpy as np
from scipy import optimize, signal, stats

from tests.solvers.models.cumulative_damage import exact


def _process(shocks):
    if shocks["kind"] == "poisson":
        return exact.poisson(lambda t: shocks["rate"] * t, lambda t: shocks["rate"])
    if shocks["kind"] == "renewal":
        return exact.gamma_renewal(shocks["interval"]["shape"], shocks["interval"]["scale"])
    if shocks["kind"] == "mixed_poisson":
        frailty = shocks["frailty"]
        return exact.polya(frailty["shape"], frailty["scale"] * shocks["intensity"]["rate"])
    shape, scale = shocks["intensity"]["shape"], shocks["intensity"]["scale"]
    return exact.poisson(
        lambda t: (t / scale) ** shape, lambda t: shape / scale * (t / scale) ** (shape - 1)
    )


class _Lattice:
    """Damage rounded to a lattice, and each ending's cost and downtime at their present values."""

    def __init__(self, model, points):
        self.curve, damage = model["strength"], model["damage"]
        top = float(exact.strength_at(self.curve, 0.0))
        # With set amounts of damage the risk jumps with age, so the error is of first order.
        self.finer_ages = 8 if damage["kind"] == "empirical" else 1
        if damage["kind"] == "empirical":  # whole numbers
            values = np.array(damage["values"])
            self.damages = np.arange(np.ceil(top))
            self.step = (values == self.damages[:, None]).mean(axis=1)
            self.reaches = lambda gap: 1 - np.searchsorted(np.sort(values), gap) / values.size
        else:
            family = {"gamma": stats.gamma, "weibull": stats.weibull_min}[damage["kind"]]
            law, width = family(damage["shape"], scale=damage["scale"]), top / (points - 0.5)
            self.damages = width * np.arange(points)
            self.step = np.diff(law.cdf(self.damages + width / 2), prepend=0)
            gaps = np.linspace(0, top, 20 * points)
            tails = law.sf(gaps)
            self.reaches = lambda gap: np.interp(gap, gaps, tails)
        self.discount = rate = model.get("discount_rate", 0)
        downtime = {"preventive": 0, "failure": 0, "cost_per_time": 0} | model.get("downtime", {})
        times = np.array([downtime["preventive"], downtime["failure"]])
        self.downtimes = -np.expm1(-rate * times) / rate if rate else times
        costs = np.array([model["costs"]["preventive"], model["costs"]["failure"]])
        self.costs = costs + downtime["cost_per_time"] * self.downtimes

    def after_each_shock(self):
        """[count, damage]: the mass of total damage, for as long as any is below the strength."""
        masses = [np.eye(1, self.damages.size)[0]]
        while masses[-1].sum() > 1e-10:
            masses.append(np.convolve(masses[-1], self.step)[: self.damages.size])
        return np.array(masses)


def falling_optimum(model, horizon, max_risk=None, points=600):
    """The least rate of a limit that never rises and is 0 by `horizon`; with a cap, a bound."""
    lattice = _Lattice(model, points)
    masses, steps = lattice.after_each_shock(), 1500 * lattice.finer_ages
    edges = horizon * np.linspace(0, 1, steps + 1) ** 2
    ages, widths = (edges[1:] + edges[:-1])[:, None] / 2, np.diff(edges)[:, None]
    exactly, next_shock = _process(model["shocks"])(np.arange(len(masses)), ages)
    gaps = exact.strength_at(lattice.curve, ages) - lattice.damages
    discounts = np.exp(-lattice.discount * ages)
    time = widths * (exactly @ masses) * (gaps > 0)
    risk = widths * (next_shock @ masses) * (gaps > 0) * lattice.reaches(gaps)
    # [service, failure or risk; age; how many of the lattice's damages are kept in service]
    kept = np.cumsum([time * discounts, risk * discounts, risk], axis=2)
    kept = np.pad(kept, ((0, 0), (0, 0), (1, 0)))

    def cycle(rate, penalty):
        """Cost, length and risk of the limit with the least cost - rate*length + penalty*risk."""
        planned, failed = lattice.costs - rate * lattice.downtimes
        totals = np.tensordot(
            [-rate - lattice.discount * planned, failed - planned, penalty], kept, 1
        )
        for age in range(1, steps):
            totals[age] += np.minimum.accumulate(totals[age - 1, ::-1])[::-1]
        level, sums = 0, np.zeros(3)
        for age in reversed(range(steps)):
            level += totals[age, level:].argmin()
            sums += kept[:, age, level]
        service, failure, risk = sums
        endings = np.array([1 - lattice.discount * service - failure, failure])
        return np.array([lattice.costs @ endings, service + lattice.downtimes @ endings, risk])

    def cycle_within_cap(rate):
        risky = cycle(rate, 0)
        if max_risk is None or risky[2] <= max_risk:
            return risky
        low, high = 1e-4 * lattice.costs[0], 1e3 * lattice.costs[0] / max_risk
        safe = cycle(rate, high)
        for _ in range(16):
            middle = np.sqrt(low * high)
            trial = cycle(rate, middle)
            if trial[2] > max_risk:
                low, risky = middle, trial
            else:
                high, safe = middle, trial
        return safe + (risky - safe) * (max_risk - safe[2]) / (risky[2] - safe[2])

    earlier, rate = np.inf, 100 * lattice.costs.max() / horizon
    while abs(earlier - rate) > 1e-6 * rate:
        cost, length, _ = cycle_within_cap(rate)
        earlier, rate = rate, cost / length
    return rate


def stopping_optimum(model, horizon, guess, points=500, steps=1000):
    """The least rate of any rule that sees age and damage, and replaces by `horizon`.

    With V the cost to come less the rate times the time to come, and λ the intensity of shocks,
    -dV/dt = -rate - δV + λ(E[V after a shock] - V), wherever V is less than replacing at once.
    Heun's method steps it back from the horizon. The right rate makes V(0, 0) = 0.
    """
    lattice, process = _Lattice(model, points), _process(model["shocks"])
    steps *= lattice.finer_ages
    ages = np.linspace(horizon, 0, steps + 1)
    no_shock, first_shock = process(0, np.maximum(ages, 1e-12 * horizon))
    intensities = first_shock / no_shock
    gaps = exact.strength_at(lattice.curve, ages[:, None]) - lattice.damages
    kills = lattice.reaches(gaps)

    def value_when_new(rate):
        planned, failed = lattice.costs - rate * lattice.downtimes

        def slope(value, index):
            gains = signal.fftconvolve((value - planned)[::-1], lattice.step)[: value.size][::-1]
            shocked = planned + gains + (failed - planned) * kills[index]
            return -rate - lattice.discount * value + intensities[index] * (shocked - value)

        def or_replace(value, index):
            return np.where(gaps[index] > 0, np.minimum(value, planned), planned)

        value, width = np.full(lattice.damages.size, planned), horizon / steps
        for index in range(steps):
            first = slope(value, index)
            second = slope(or_replace(value + width * first, index + 1), index + 1)
            value = or_replace(value + width * (first + second) / 2, index + 1)
        return value[0]

    return optimize.newton(value_when_new, guess, x1=1.01 * guess, rtol=1e-6)
