"""Everything that must hold of a model, and of which models."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from benchmarks.survey import policy_checks, unit_checks
from benchmarks.survey.subject import Subject


class Check(NamedTuple):
    run: Callable[[Subject], None]
    """Returns if all is well, and raises `VerdictError` if not."""
    applies: Callable[[Any], object] = lambda case: True
    """Whether a case has what the check needs."""
    every: int = 1
    """It runs on one seed in this many, unless the case is quick or the check is named."""


CHECKS = {
    "simulator": Check(policy_checks.simulator_agrees, attrgetter("cycles"), 2),
    "rivals": Check(policy_checks.optimum_is_unbeaten, every=3),
    "units": Check(policy_checks.units_do_not_matter, every=3),
    "compare": Check(policy_checks.wider_family_is_no_dearer, every=6),
    "flat boundary": Check(policy_checks.boundary_prices_limits, attrgetter("boundary"), 2),
    "best boundary": Check(policy_checks.best_boundary_is_unbeaten, attrgetter("boundary"), 4),
    "decide": Check(
        unit_checks.new_unit_lives_as_evaluated,
        lambda case: case.units and case.failure_ends_cycle,
        3,
    ),
    "forecast": Check(unit_checks.forecast_tends_to_rate, attrgetter("units"), 3),
    "overdue": Check(unit_checks.overdue_units_agree, attrgetter("units"), 4),
}
