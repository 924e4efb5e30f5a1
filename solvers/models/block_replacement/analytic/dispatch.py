"""The choice of a solver for M."""

from typing import TYPE_CHECKING

from solvers.errors import UnsupportedError
from solvers.models.block_replacement.analytic.counts import FailureCounts, MinimalRepairCounts
from solvers.models.block_replacement.analytic.kijima_1 import KijimaOneCounts
from solvers.models.block_replacement.analytic.kijima_2 import KijimaTwoCounts
from solvers.models.block_replacement.analytic.renewal_function import RenewalFunction

if TYPE_CHECKING:
    from solvers.models.block_replacement.model import BlockReplacement

COUNTING_FLOOR = 1e-3
"""Where failures are reported apart from costs, even this few must be counted accurately."""


def failure_counts(model: "BlockReplacement", floor: float) -> FailureCounts:
    """M, with errors that are small beside `floor` + M."""
    life, repair = model.lifetime, model.restoration()
    if repair.age_kept == 0:
        return RenewalFunction(life, floor)
    if repair.age_kept == 1:
        return MinimalRepairCounts(life, floor)
    if life.atoms()[0].size:
        message = (
            "The analytic method of imperfect repair needs a hazard rate, which a constant or "
            "empirical lifetime does not have; use auto or simulation."
        )
        raise UnsupportedError(message, ("model", "lifetime"))
    solver = KijimaOneCounts if repair.kind == "kijima_1" else KijimaTwoCounts
    return solver(life, floor, repair.age_kept)
