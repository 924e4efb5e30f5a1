"""The models, and their costs and other parts. Each is also its JSON schema."""

from solvers.core.downtime import Downtime
from solvers.models import Model
from solvers.models.age_replacement.model import AgeCosts, AgeReplacement
from solvers.models.block_replacement.model import BlockCosts, BlockReplacement
from solvers.models.block_replacement.repair import ImperfectRepair
from solvers.models.cost_ratio.model import CostRatio
from solvers.models.cumulative_damage.model import CumulativeDamage, DamageCosts
from solvers.models.degradation.model import Degradation, DegradationCosts
from solvers.models.inspection.model import Inspection, InspectionCosts
from solvers.models.minimal_repair.costs import RepairCosts, RepairTime
from solvers.models.minimal_repair.model import MinimalRepair
from solvers.models.shock_cost.costs import ShockCosts
from solvers.models.shock_cost.failures import DamageFailure, LifetimeFailure, ShockCountFailure
from solvers.models.shock_cost.model import ShockCost

__all__ = [
    "AgeCosts",
    "AgeReplacement",
    "BlockCosts",
    "BlockReplacement",
    "CostRatio",
    "CumulativeDamage",
    "DamageCosts",
    "DamageFailure",
    "Degradation",
    "DegradationCosts",
    "Downtime",
    "ImperfectRepair",
    "Inspection",
    "InspectionCosts",
    "LifetimeFailure",
    "MinimalRepair",
    "Model",
    "RepairCosts",
    "RepairTime",
    "ShockCost",
    "ShockCosts",
    "ShockCountFailure",
]
