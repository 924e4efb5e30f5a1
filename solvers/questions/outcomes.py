"""What became of each of many requests, with no object for those that were solved together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from solvers.core.age_optima import AgeOptima
from solvers.core.answers import Answer
from solvers.core.measures import Measures
from solvers.numerics.arrays import Ints

Failure = TypeVar("Failure", covariant=True)


@dataclass(frozen=True)
class Outcomes(Generic[Failure]):
    places: Ints
    """[request]: p for the p-th of `optima`, or ~p for the p-th of `others`. They may repeat."""
    optima: AgeOptima
    others: Sequence[Answer | Failure]
    measured_in: Measures | None = None

    def take(self, rows: Ints | slice) -> "Outcomes[Failure]":
        return Outcomes(self.places[rows], self.optima, self.others, self.measured_in)

    def used_others(self) -> tuple[Ints, list[Answer | Failure], Ints]:
        """The requests that have one of `others`; those others, once each; and which each has."""
        rows = np.flatnonzero(self.places < 0)
        used, which = np.unique(~self.places[rows], return_inverse=True)
        return rows, [self.others[place] for place in used.tolist()], which

    def each(self) -> Iterator[dict[str, Any] | Answer | Failure]:
        """In order; one that was solved together comes as the fields of its answer."""
        together = self.optima.take(self.places[self.places >= 0]).answer_fields(self.measured_in)
        _, used, which = self.used_others()
        alone = map(used.__getitem__, which.tolist())
        return (next(together) if place >= 0 else next(alone) for place in self.places.tolist())
