"""The risk that a unit fails before a given time, even if its cycle would then go on."""

import math
from collections.abc import Sequence

import numpy as np

from solvers import progress
from solvers.core.method import Method, SimulationOptions, by_method
from solvers.core.model import ReplacementModel
from solvers.core.unit import Unit
from solvers.engines.waiting.terms import LongRun, Starts, WaitingCosts
from solvers.numerics.arrays import Floats, Ints

# These give a probability to within 0.005.
_LIVES = 40_000


def failure_probabilities(
    runs: Sequence[LongRun],
    units: Sequence[Unit],
    costs: WaitingCosts,
    starts: Starts,
    chosen: Ints,
    options: tuple[Method, SimulationOptions],
) -> tuple[Floats, Floats]:
    """Before each unit's chosen start, and their errors."""
    risks, errors = (
        costs.ended[np.arange(len(units)), starts.steps * chosen],
        costs.risk_error.copy(),
    )
    for place, run in enumerate(runs):
        if run.fails_in_service and chosen[place]:
            progress.report()
            span = starts.period * float(chosen[place])
            with np.errstate(all="ignore"):
                risks[place], errors[place] = _risk(run.model, units[place], span, *options)
    return risks, errors


def _risk(
    model: ReplacementModel, unit: Unit, span: float, method: Method, options: SimulationOptions
) -> tuple[float, float]:
    def analysed() -> tuple[float, float]:
        lives = [model.remaining_life(unit, level) for level in (0, 1)]
        coarse, fine = (float(life.at(np.array([span]))[0]) for life in lives)
        return 1 - fine, abs(fine - coarse) + lives[1].error_bound

    def simulated() -> tuple[float, float]:
        rng = np.random.default_rng(options.seed)
        sample = model.simulator("at_age").remaining_lives(rng, unit, _LIVES)
        return float((sample.lives <= span).mean()), 1 / math.sqrt(max(sample.effective_size, 1))

    return by_method(method, analysed, simulated)
