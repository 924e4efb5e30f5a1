"""How often the trend's verdict is wrong under steady shocks, on synthetic logs.

`python -m tests.solvers.fitting.steady_logs` prints the table in docs/methods/fitting.md.
"""

import numpy as np

from solvers.fitting.shock_log import ShockLog
from solvers.fitting.trend import find_trend

# The gamma shape of the intervals.
INTERVALS = {"Poisson": 1.0, "Regular": 4.0, "Clustered": 0.5}
# Units, and the mean number of shocks to a typical one.
FLEETS = ((1, 20), (4, 3), (5, 8), (30, 3), (200, 2), (100, 10))


def steady_log(rng, shape, units, shocks, ended_by, unlike):
    """Unlike units have lognormal rates, with σ = 0.7, and windows from 0.5 to 1.5."""
    rates = shocks * (rng.lognormal(-0.245, 0.7, units) if unlike else np.ones(units))
    ends = rng.uniform(0.5, 1.5, units) if unlike else np.ones(units)
    width = int(3 * rates.max()) + 30
    ages = rng.gamma(shape, 1 / shape, (units, width)).cumsum(axis=1) / rates[:, None]
    if ended_by == "failure":
        # Exponential damages reach a fixed strength after 1 + a Poisson number of shocks.
        fatal = np.minimum(rng.poisson(shocks - 1, units), width - 1)
        ends = ages[np.arange(units), fatal]
    seen = ages <= ends[:, None]
    return ShockLog(seen.nonzero()[0], ages[seen], np.zeros(units), ends, np.zeros(units, bool))


def false_trend_rate(logs, *design):
    rng = np.random.default_rng(0)
    verdicts = [find_trend(steady_log(rng, *design), 0.95).direction for _ in range(logs)]
    return 1 - verdicts.count("none") / logs


if __name__ == "__main__":
    for units, shocks in FLEETS:
        cells = [
            " / ".join(
                f"{100 * false_trend_rate(1000, shape, units, shocks, ended_by, unlike):.1f}"
                for unlike in (False, True)
            )
            for shape in INTERVALS.values()
            for ended_by in ("time", "failure")
        ]
        print(f"| {units} × {shocks} | {' | '.join(cells)} |")
