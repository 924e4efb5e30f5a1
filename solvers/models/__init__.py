"""The models. Each is a renewal-reward cycle: cost rate = mean cost / mean length."""

from typing import Annotated

from pydantic import Field

from solvers.models.age_replacement import AgeReplacement
from solvers.models.cumulative_damage.model import CumulativeDamage

Model = Annotated[CumulativeDamage | AgeReplacement, Field(discriminator="kind")]
