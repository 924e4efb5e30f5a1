"""What a repair does to a unit's virtual age (Kijima, 1989)."""

from typing import Literal

from solvers.numerics.arrays import Floats
from solvers.schema import Frozen, Probability


class ImperfectRepair(Frozen):
    """A repair that leaves the unit somewhere between new and as old as it was."""

    kind: Literal["kijima_1", "kijima_2"]
    """What a repair can undo. After a run x from the virtual age v, `kijima_1` leaves v + q·x: it
    undoes only that run's wear. `kijima_2` leaves q·(v + x): it undoes part of all wear."""
    age_kept: Probability
    """Kijima's q. 0 is a renewal, and 1 is a minimal repair."""

    def virtual_ages(self, block_times: Floats, failure_ages: Floats) -> Floats:
        """Just after repairs at these times in the block, of units with these virtual ages."""
        return self.age_kept * (block_times if self.kind == "kijima_1" else failure_ages)


RENEWAL = ImperfectRepair(kind="kijima_1", age_kept=0.0)
