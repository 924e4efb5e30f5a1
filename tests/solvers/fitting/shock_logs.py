"""Synthetic event logs, drawn with numpy alone."""

import numpy as np

from solvers.fitting.shocks import FitShocksRequest, fit_shocks
from solvers.validation import validate

# Each turns a generator into the ages of 80 shocks.
PROCESSES = {
    "poisson": lambda rng: rng.exponential(0.5, 80).cumsum(),
    "renewal": lambda rng: rng.gamma(4, 0.25, 80).cumsum(),
    "power_law": lambda rng: 2 * rng.exponential(1, 80).cumsum() ** (1 / 1.8),
}


def draw_log(process, seed, units=30, scale=1.0, latest_start=0.0, span=6.0, damage=None):
    rng = np.random.default_rng(seed)
    events, windows = [], []
    for unit in range(units):
        start = rng.uniform(0, latest_start)
        end = start + span * rng.uniform(0.5, 1)
        ages = PROCESSES[process](rng)
        assert ages[-1] > end
        windows.append({"unit": unit, "start": start * scale, "end": end * scale})
        events += [
            {"unit": unit, "time": age * scale, "damage": damage and damage(rng) * scale}
            for age in ages[(ages > start) & (ages <= end)].tolist()
        ]
    return {"events": events, "units": windows}


def fitted(request=(), **fields):
    return fit_shocks(validate(FitShocksRequest, dict(request) | fields))


def at(*times, **fields):
    return [{"time": time, **fields} for time in times]


def codes(answer):
    return {notice.code for notice in answer.warnings}


def fit_of(answer, kind):
    return next(fit for fit in answer.fits if fit.shocks.kind == kind)
