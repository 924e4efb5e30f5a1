"""Seeded synthetic models of every stochastic kind, in the form that a request takes.

Ordinary ones have moderate shapes and costs, so a small sample prices them well. Extreme ones add
very narrow and very wide laws, heavy tails, long lives, and cost ratios from 1.01 to 1e6. Both
kinds have atoms, and come in units of time, damage and money that span many powers of ten.
"""

import math
import zlib
from typing import NamedTuple

import numpy as np

KINDS = ("cumulative_damage", "shock_cost", "minimal_repair", "age_replacement")


class Case(NamedTuple):
    question: dict
    """The `model` and `timing` of a request."""
    policy: dict
    """Limits that a fair share of units reach."""


def random_case(kind, seed, *, extreme=False):
    """The same kind, seed and `extreme` always give the same case."""
    rng = np.random.default_rng([zlib.crc32(kind.encode()), seed, extreme])
    return getattr(_Maker(rng, extreme), kind)()


def _law(kind, **fields):
    return {"kind": kind, **fields}


class _Maker:
    def __init__(self, rng, extreme):
        self.rng, self.extreme = rng, extreme
        self.time, self.size, self.money = (
            self.pick(1.0, self.between(1e-3, 1e4, (1e-9, 1e9))) for _ in range(3)
        )

    def between(self, low, high, extreme=None):
        """A number that is uniform in its logarithm; `extreme` is the wider range."""
        if self.extreme and extreme:
            low, high = extreme
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def continuous(self, scale):
        between = self.between
        gamma_shape = between(0.6, 20, (0.1, 1000))
        return self.pick(
            _law("exponential", mean=scale),
            _law(
                "weibull",
                shape=between(0.8, 8, (0.3, 50)),
                scale=scale,
                location=self.pick(0.0, 0.0, scale / 2),
            ),
            _law("gamma", shape=gamma_shape, scale=scale / gamma_shape),
            _law("lognormal", mu=math.log(scale), sigma=between(0.15, 0.9, (0.02, 3))),
            _law("normal", mu=scale, sigma=scale * between(0.1, 1, (0.01, 3))),
            _law("gompertz", shape=between(0.02, 1, (1e-4, 5)), rate=2 / scale),
            _law("loglogistic", shape=between(4.5, 10, (1.2, 30)), scale=scale),
            _law("inverse_gaussian", mean=scale, shape=scale * between(1, 20, (0.1, 300))),
            _law("uniform", low=scale * self.pick(0.0, 0.5, 0.9), high=1.5 * scale),
        )

    def distribution(self, scale, *, atoms=True):
        """A law whose typical value is near `scale`."""
        choice = self.rng.random()
        if choice < 0.1:
            rare = self.between(0.1, 0.5, (1e-3, 0.5))
            parts = ((1 - rare, scale / 2), (rare, 2 * scale))
            components = [
                {"weight": weight, "distribution": self.distribution(typical, atoms=atoms)}
                for weight, typical in parts
            ]
            return _law("mixture", components=components)
        if choice > 0.25 or not atoms:
            return self.continuous(scale)
        # Rounded values make sums that tie with each other and with limits.
        values = self.rng.exponential(size=self.rng.integers(2, 30)).round(self.pick(1, 1, 6))
        empirical = _law("empirical", values=(scale * (values + 0.1)).tolist())
        return self.pick(_law("constant", value=scale), empirical)

    def intensity(self, count):
        """A rate that brings about `count` shocks in as many units of time."""
        rate, life = 1 / self.time, count * self.time
        shape = self.between(0.7, 2.5, (0.3, 6))
        return self.pick(
            _law("constant", rate=rate),
            _law("power_law", shape=shape, scale=life / count ** (1 / shape)),
            _law("exponential", amplitude=rate, growth=1 / life, offset=-0.5 * rate),
            _law("table", ages=[0.0, life / 2, life], values=[rate / 2, 2 * rate, rate]),
            _law("hazard", distribution=_law("gamma", shape=2.0, rate=rate)),
        )

    def shocks(self, count):
        shape = self.between(5, 20, (1.5, 100))
        frailty = self.pick(
            _law("gamma", shape=shape, rate=shape),
            _law("lognormal", mu=0.0, sigma=self.between(0.1, 0.5, (0.05, 1))),
            _law("empirical", values=[0.5, 2.0]),
        )
        return self.pick(
            _law("poisson", rate=1 / self.time),
            _law("renewal", interval=self.distribution(self.time)),
            _law("renewal", interval=self.distribution(self.time)),
            _law("nonhomogeneous_poisson", intensity=self.intensity(count)),
            _law("mixed_poisson", intensity=self.intensity(count), frailty=frailty),
        )

    def damage(self, count):
        size, draw = self.size, self.distribution
        if self.rng.random() < 0.6:
            return draw(size)
        first = _law("weibull", shape=self.between(0.8, 5), scale=size)
        return self.pick(
            _law("sequence", items=[draw(size * factor) for factor in (0.5, 2, 1)]),
            _law("common_factor", common=draw(size / 3), individual=draw(size)),
            _law("progression", first=first, parameter="scale", ratio=1 + 1 / count),
        )

    def strength(self, count):
        top, life = count * self.size, count * self.time * self.between(0.7, 4)
        ages, values = [0.0, life / 3, life / 2, life], [top, top, 0.6 * top, 0.4 * top]
        return self.pick(
            _law("constant", value=top),
            _law("constant", value=top),
            _law("linear", initial=top, decline=top / life),
            _law("exponential", initial=top, decay=1 / life),
            _law("table", ages=ages, values=values),
        )

    def count(self):
        """About how many shocks a unit meets."""
        return round(self.between(2, 15, (1, 500)))

    def costs(self):
        ratio = self.between(1.5, 20, (1.01, 1e6))
        return {"preventive": self.money, "failure": self.money * ratio}

    def discount(self, life):
        return self.pick(0.0, 0.0, self.between(0.1, 2, (1e-4, 20)) / life)

    def case(self, model, life, timing="at_age", **limits):
        policy = {"T": life * self.between(0.5, 1.4), **limits}
        return Case({"model": model, "timing": timing}, policy)

    def age_replacement(self):
        model = _law(
            "age_replacement",
            lifetime=self.distribution(self.time),
            costs=self.costs(),
            discount_rate=self.discount(self.time),
        )
        return self.case(model, self.time)

    def cumulative_damage(self):
        count, costs = self.count(), self.costs()
        if self.rng.random() < 0.3:
            costs |= {"at_age": 0.6 * self.money, "at_damage": 1.1 * self.money}
        model = _law(
            "cumulative_damage",
            shocks=self.shocks(count),
            damage=self.damage(count),
            strength=self.strength(count),
            costs=costs,
            discount_rate=self.discount(count * self.time),
        )
        return self.case(
            model,
            count * self.time,
            N=self.pick(None, math.ceil(count * self.between(0.6, 1.3))),
            Z=self.pick(None, count * self.size * self.between(0.5, 0.95)),
        )

    def shock_cost(self):
        count = self.count()
        life, top = count * self.time, count * self.size
        repair = self.money / count * self.between(0.1, 2)
        running = self.money / life * self.between(0.1, 2)

        def listed(cost):
            return [cost * self.between(0.3, 3) for _ in range(self.rng.integers(1, 6))]

        def table(cost):
            return {"ages": [life / 4, life / 2, life], "values": [cost / 2, 2 * cost, 1.5 * cost]}

        costs = self.costs() | {
            "repair": self.pick(0.0, repair, listed(repair)),
            "repair_increase": self.pick(0.0, repair / count),
            "running": self.pick(0.0, running, listed(running), table(running)),
            "running_increase": self.pick(0.0, running / count, table(running / count)),
        }
        threshold = self.pick(top, self.distribution(top))
        failure = self.pick(
            None,
            _law("shock_count", count=count),
            _law("lifetime", lifetime=self.distribution(life)),
            _law("damage", damage=self.damage(count), threshold=threshold),
        )
        if failure is None:
            del costs["failure"]
        model = _law(
            "shock_cost",
            shocks=self.shocks(count),
            costs=costs,
            failure=failure,
            discount_rate=self.discount(life),
        )
        return self.case(model, life, self.pick("at_age", "next_shock"))

    def minimal_repair(self):
        time, flow = self.time, self.money / self.time
        costs = self.costs() | {
            "repair": self.money * self.between(0.05, 1, (1e-4, 100)),
            "repair_per_time": self.pick(0.0, flow * self.between(0.5, 5)),
            "replacement_per_time": self.pick(0.0, flow * self.between(1, 10)),
            "reward_per_time": self.pick(0.0, flow * self.between(0.3, 30)),
        }
        ratio = self.pick(1.0, self.between(0.9, 1.2, (0.3, 3)))
        repair_time = {"mean": time * self.between(0.01, 0.2), "geometric_ratio": ratio}
        lifetime = self.distribution(time, atoms=False)
        model = _law(
            "minimal_repair",
            lifetime=lifetime,
            catastrophic_probability=self.pick(0.0, 1.0, *[self.between(0.1, 0.9, (1e-3, 1))] * 3),
            replacement_time=self.pick(0.0, time * self.between(0.01, 0.3)),
            costs=costs,
            **self.pick({"repair_time": repair_time}, {"discount_rate": self.discount(time)}),
        )
        # Past a bounded or narrow life the repairs have no end.
        return self.case(model, 0.7 * time)
