"""Shocks of Poisson type with like damages: the case in which damage has independent increments."""

from typing import TYPE_CHECKING

import numpy as np

from solvers.core.unit import Unit
from solvers.errors import UnsupportedError
from solvers.laws.distributions import BaseDistribution
from solvers.laws.strength import BaseStrength, falling_curve
from solvers.mechanisms.inspected_wear.analytic.processes import CompoundPoisson
from solvers.mechanisms.inspected_wear.analytic.solver import (
    InspectedWearSolver,
    MonitoredWearSolver,
)
from solvers.mechanisms.inspected_wear.analytic.survival import WearSurvival
from solvers.mechanisms.shock_damage.laws import poisson_form

if TYPE_CHECKING:
    from solvers.models.cumulative_damage.model import CumulativeDamage


@np.errstate(all="ignore")
def inspected_solver(model: "CumulativeDamage") -> InspectedWearSolver:
    return InspectedWearSolver(model, *_laws(model), model.inspection_terms())


def hidden_failure_solver(model: "CumulativeDamage") -> MonitoredWearSolver:
    return MonitoredWearSolver(inspected_solver(model), model.limits())


def survival_since_reading(
    model: "CumulativeDamage", unit: Unit, refinement_level: int
) -> WearSurvival:
    return WearSurvival(*_laws(model), unit, refinement_level)


def _laws(model: "CumulativeDamage") -> tuple[CompoundPoisson, BaseStrength]:
    strength, form = falling_curve(model.strength), poisson_form(model.shocks)
    if not isinstance(form, tuple) or form[1].support() != (1, 1):
        message = (
            "With inspections or hidden failures, the analytic method needs poisson or "
            "nonhomogeneous_poisson shocks; use auto or simulation."
        )
        raise UnsupportedError(message, ("model", "shocks"))
    if not isinstance(model.damage, BaseDistribution):
        message = (
            "With inspections or hidden failures, the analytic method needs one distribution for "
            "every shock's damage; use auto or simulation."
        )
        raise UnsupportedError(message, ("model", "damage"))
    return CompoundPoisson(form[0], model.damage, float(strength.at(np.zeros(1))[0])), strength
