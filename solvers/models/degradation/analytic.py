"""The analytic method of degradation: the solver for any wear with independent increments."""

from typing import TYPE_CHECKING

import numpy as np

from solvers.core.unit import Unit
from solvers.laws.strength import falling_curve
from solvers.mechanisms.inspected_wear.analytic.processes import ContinuousWear
from solvers.mechanisms.inspected_wear.analytic.solver import (
    InspectedWearSolver,
    MonitoredWearSolver,
)
from solvers.mechanisms.inspected_wear.analytic.survival import WearSurvival

if TYPE_CHECKING:
    from solvers.models.degradation.model import Degradation


@np.errstate(all="ignore")
def inspected_solver(model: "Degradation") -> InspectedWearSolver:
    process, strength = ContinuousWear(model.process), falling_curve(model.strength)
    return InspectedWearSolver(model, process, strength, model.inspection_terms())


def monitored_solver(model: "Degradation") -> MonitoredWearSolver:
    return MonitoredWearSolver(inspected_solver(model), model.limits())


def survival(model: "Degradation", unit: Unit) -> WearSurvival:
    return WearSurvival(ContinuousWear(model.process), falling_curve(model.strength), unit, 0)
