"""The models. Each is a renewal-reward cycle: cost rate = mean cost / mean length."""

from collections.abc import Mapping
from typing import Annotated, get_args

from pydantic import Field

from solvers.core.model import ReplacementModel
from solvers.models.age_replacement.model import AgeReplacement
from solvers.models.block_replacement.model import BlockReplacement
from solvers.models.cost_ratio.model import CostRatio
from solvers.models.cumulative_damage.model import CumulativeDamage
from solvers.models.degradation.model import Degradation
from solvers.models.inspection.model import Inspection
from solvers.models.minimal_repair.model import MinimalRepair
from solvers.models.shock_cost.model import ShockCost

Model = Annotated[
    CumulativeDamage
    | ShockCost
    | MinimalRepair
    | AgeReplacement
    | CostRatio
    | BlockReplacement
    | Degradation
    | Inspection,
    Field(discriminator="kind"),
]

MODELS: dict[str, type[ReplacementModel]] = {
    each.model_fields["kind"].default: each for each in get_args(get_args(Model)[0])
}
"""Each model's class, by its `kind`."""


def class_of(fields: object) -> type[ReplacementModel] | None:
    """The class that a model's fields name, before they have been validated."""
    kind = fields.get("kind") if isinstance(fields, Mapping) else None
    return MODELS.get(kind) if isinstance(kind, str) else None
