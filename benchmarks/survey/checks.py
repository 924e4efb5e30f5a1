"""Everything that must hold of a model, and of which models."""

from collections.abc import Callable
from typing import Any, NamedTuple

from benchmarks.survey import policy_checks, unit_checks
from benchmarks.survey.subject import Subject


class Check(NamedTuple):
    run: Callable[[Subject], None]
    """Returns if all is well, and raises `VerdictError` if not."""
    applies: Callable[[Any], object] = lambda case: True
    """Whether a case has what the check needs."""
    every: int = 1
    """A check that is slow runs on one seed in this many, unless all are asked for."""


CHECKS = {
    "simulator": Check(policy_checks.simulator_agrees, lambda case: case.cycles),
    "rivals": Check(policy_checks.optimum_is_unbeaten),
    "units": Check(policy_checks.units_do_not_matter),
    "compare": Check(policy_checks.wider_family_is_no_dearer, every=3),
    "flat boundary": Check(policy_checks.boundary_prices_limits, lambda case: case.boundary),
    "best boundary": Check(
        policy_checks.best_boundary_is_unbeaten, lambda case: case.boundary, every=2
    ),
    "decide": Check(unit_checks.new_unit_lives_as_evaluated, lambda case: case.units),
    "forecast": Check(unit_checks.forecast_tends_to_rate, lambda case: case.units),
    "overdue": Check(unit_checks.overdue_units_agree, lambda case: case.units),
}
