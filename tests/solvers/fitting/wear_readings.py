"""Synthetic readings of known processes, drawn with scipy and not with the product."""

import numpy as np
from scipy import stats

GAMMA = {"kind": "gamma", "shape_rate": 0.03, "scale": 0.07, "power": 1.0}
SPEEDING = {"kind": "gamma", "shape_rate": 2e-4, "scale": 0.2, "power": 1.5}
INVERSE_GAUSSIAN = {"kind": "inverse_gaussian", "mean_rate": 0.01, "shape": 4e-4, "power": 0.8}


def synthetic_readings(process, units, each, seed, gauge_error=0.0, decimals=None):
    """Uneven ages, about 250 apart and different for every unit."""
    rng = np.random.default_rng(seed)
    times = rng.uniform(100, 400, (units, each)).cumsum(axis=1)
    steps = np.diff(times ** process["power"], prepend=0)
    if process["kind"] == "gamma":
        law = stats.gamma(process["shape_rate"] * steps, scale=process["scale"])
    else:
        shapes = process["shape"] * steps**2
        law = stats.invgauss(process["mean_rate"] * steps / shapes, scale=shapes)
    levels = law.rvs(random_state=rng).cumsum(axis=1) + gauge_error * rng.normal(size=times.shape)
    levels = levels if decimals is None else levels.round(decimals)
    return [
        {"unit": f"u{unit}", "time": time, "level": level}
        for unit in range(units)
        for time, level in zip(times[unit].tolist(), levels[unit].tolist(), strict=True)
    ]
