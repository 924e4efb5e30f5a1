"""What a model must supply for a simulated forecast: cycles, entered in a book."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from solvers.engines.forecast.book import Book
from solvers.engines.forecast.fleet import Group
from solvers.numerics.arrays import Bools, Floats, Ints


class Paths(NamedTuple):
    """Some simulated places in the fleet, each holding one unit after another."""

    starts: Floats
    """The time from now at which each one's next cycle starts."""
    weights: Floats
    """How many real units each stands for."""
    rng: np.random.Generator


class Follower(ABC):
    """Each method follows one cycle of every path, and gives the times at which the next start."""

    failure_price: float | None = None
    """What a failure costs; None if the model has none."""
    effort: int = 0
    """How many shocks or repairs have been drawn."""

    @abstractmethod
    def current(self, book: Book, groups: list[Group], sizes: Ints, paths: Paths) -> Floats:
        """The rest of the cycles in progress; `sizes` says how many paths each group has."""

    @abstractmethod
    def new(self, book: Book, paths: Paths) -> Floats:
        """The cycles of new units."""

    def is_hidden(self, group: Group) -> bool:
        """Whether part of the group's state must be drawn, which is slow."""
        return False

    def stop(self, book: Book, paths: Paths, failed: Bools) -> Floats:
        """The time out of service of replacements that begin at the paths' starts."""
        return paths.starts
