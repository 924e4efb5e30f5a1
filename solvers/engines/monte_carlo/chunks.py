"""Cycles drawn a chunk at a time, so that memory does not grow with their number."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from solvers.core.policy import Point
from solvers.core.simulator import CrowdedError, Paths, Sampler

_CHUNK_SIZE = 250_000
_MOST_CYCLES = 32_768
_GROWTH = 32


class Stage(IntEnum):
    """Each use of random numbers has a stream of its own, so none sees another's luck."""

    PRICE = 0
    BASELINE = 1
    SURVEY = 2
    SEARCH = 3
    ANNEALING = 4
    CURVE = 5


class Chunks:
    """A stream of cycles. Its seeds and sizes depend on the request alone."""

    def __init__(
        self, sampler: Sampler, reach: Point, seed: int, *key: int, size_each: float | None = None
    ) -> None:
        self._sampler, self.reach = sampler, reach
        self._seeds = np.random.SeedSequence(seed, spawn_key=tuple(map(int, key)))
        self._count = 2 if size_each is None else _fitting(size_each)
        self.cycles = self.size = 0
        self.redrawn = False
        """Whether a chunk was too large to hold, which leaves long cycles under-represented."""

    def up_to(self, cycles: int, batches: int = 1) -> Iterator[tuple[Paths, int]]:
        """Chunks and their counts, at least `batches` of them, until there are this many cycles."""
        while self.cycles < cycles:
            count = min(self._count, cycles - self.cycles, -(-cycles // batches))
            rng = np.random.Generator(np.random.SFC64(self._seeds.spawn(1)[0]))
            try:
                paths = self._sampler.draw(rng, count, self.reach)
            except CrowdedError:
                if count == 1:
                    raise
                self._count, self.redrawn = max(count // 8, 1), self.cycles > 0
                continue
            self.cycles += count
            self.size += paths.size
            self._count = min(_fitting(self.size / self.cycles), _GROWTH * self._count)
            yield paths, count


def _fitting(size_each: float) -> int:
    return int(min(max(_CHUNK_SIZE / max(size_each, 1), 1), _MOST_CYCLES))
