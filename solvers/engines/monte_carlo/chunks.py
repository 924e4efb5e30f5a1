"""Cycles of new units, drawn a chunk at a time so that memory does not grow with their number."""

import math
from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from solvers.core.paths import Paths
from solvers.core.policy import Policy
from solvers.core.simulator import Simulator
from solvers.laws.sampling import SampleTooLargeError

# Numbers in a chunk's longest array, and cycles in a chunk: enough to hide numpy's overhead, and
# few enough to stay in the processor's cache.
_CHUNK_SIZE, _MOST_CYCLES = 250_000, 32_768
# The first chunks are tiny, since nothing says how long a cycle is; each may be this much larger.
_GROWTH = 32


class Stage(IntEnum):
    """Each use of random numbers has a stream of its own, so none sees another's luck."""

    PRICE = 0
    BASELINE = 1
    PILOT = 2
    SEARCH = 3
    ANNEALING = 4
    CURVE = 5


def next_generator(seeds: np.random.SeedSequence) -> np.random.Generator:
    """An independent stream, from numpy's fastest bit generator."""
    return np.random.Generator(np.random.SFC64(seeds.spawn(1)[0]))


class CycleStream:
    """Cycles under one policy. Its seeds and sizes depend on the request alone."""

    def __init__(
        self,
        simulator: Simulator,
        policy: Policy,
        seed: int,
        *key: int,
        size_each: float | None = None,
    ) -> None:
        self._simulator, self.policy = simulator, policy
        self._seeds = np.random.SeedSequence(seed, spawn_key=tuple(map(int, key)))
        self._count = 2 if size_each is None else _fitting(size_each)
        self.cycles = self.size = 0
        self.redrawn = False
        """Whether a chunk was too large to hold, which leaves long cycles under-represented."""

    def up_to(self, cycles: int, batches: int = 1) -> Iterator[Paths]:
        """Chunks, at least `batches` of them, until there are this many cycles."""
        simulator = self._simulator
        simulator.check_cycles_end(self.policy)
        while self.cycles < cycles:
            count = min(self._count, cycles - self.cycles, -(-cycles // batches))
            rng = next_generator(self._seeds)
            try:
                paths = simulator.advance(
                    simulator.start_new(rng, count), self.policy, math.inf, rng
                )
            except SampleTooLargeError:
                if count == 1:
                    raise
                self._count, self.redrawn = max(count // 8, 1), self.cycles > 0
                continue
            self.cycles += count
            self.size += paths.size
            self._count = min(_fitting(self.size / self.cycles), _GROWTH * self._count)
            yield paths


def _fitting(size_each: float) -> int:
    return int(min(max(_CHUNK_SIZE / max(size_each, 1), 1), _MOST_CYCLES))
