"""Cycles of new units, drawn a chunk at a time so that memory does not grow with their number."""

import math
import zlib
from collections.abc import Callable, Iterator
from enum import IntEnum
from itertools import islice

import numpy as np

from solvers.core.paths import Paths
from solvers.core.policy import Policy
from solvers.core.simulator import Simulator
from solvers.laws.draws import TiltedGenerator
from solvers.laws.sampling import SampleTooLargeError
from solvers.laws.tilts import TiltMixture
from solvers.numerics.arrays import Floats
from solvers.pieces import in_order

# Numbers in a chunk's longest array, and cycles in a chunk: enough to hide numpy's overhead, and
# few enough to stay in the processor's cache.
_CHUNK_SIZE, _MOST_CYCLES = 250_000, 32_768
# The first chunks are tiny, since nothing says how long a cycle is; each may be this much larger.
_FIRST, _GROWTH = 2, 32
# The first chunk gives a first guess at the rate, so it must hold some cycles that are not tilted.
_FIRST_TILTED = 64
# After this many chunks their size has settled, so the rest can be drawn in any order.
_CHUNKS_TO_SETTLE = 8


class Stage(IntEnum):
    """Each use of random numbers has a stream of its own, so none sees another's luck."""

    PRICE = 0
    BASELINE = 1
    PILOT = 2
    SEARCH = 3
    ANNEALING = 4
    CURVE = 5
    TILT = 6


def next_generator(seeds: np.random.SeedSequence) -> np.random.Generator:
    """An independent stream, from numpy's fastest bit generator."""
    return np.random.Generator(np.random.SFC64(seeds.spawn(1)[0]))


class CycleStream:
    """Cycles under one policy. Its seeds and sizes depend on the request alone.

    With a `mixture` their draws are tilted, and they have weights.
    """

    def __init__(
        self,
        simulator: Simulator,
        policy: Policy,
        seed: int,
        *key: int,
        size_each: float | None = None,
        mixture: TiltMixture | None = None,
    ) -> None:
        self._simulator, self.policy, self.mixture = simulator, policy, mixture
        self._seed, self._key = seed, tuple(map(int, key))
        self._seeds = np.random.SeedSequence(seed, spawn_key=self._key)
        first = _FIRST_TILTED if mixture else _FIRST
        self._count = first if size_each is None else _fitting(size_each)
        self.cycles = self.size = 0
        self.redrawn = False
        """Whether a chunk was too large to hold, which leaves long cycles under-represented."""

    def up_to(self, cycles: int, batches: int = 1) -> Iterator[Paths]:
        """Chunks, at least `batches` of them, until there are this many cycles."""
        return (paths for paths, _ in self.with_generators(cycles, batches))

    def with_generators(
        self, cycles: int, batches: int = 1
    ) -> Iterator[tuple[Paths, np.random.Generator]]:
        """The chunks of `up_to`, each with the generator that it was drawn from."""
        simulator = self._simulator
        simulator.check_cycles_end(self.policy)
        while self.cycles < cycles:
            count = min(self._count, cycles - self.cycles, -(-cycles // batches))
            rng = next_generator(self._seeds)
            if self.mixture:
                rng = TiltedGenerator(rng, self.mixture, count)
            try:
                paths = simulator.advance(
                    simulator.start_new(rng, count), self.policy, math.inf, rng
                )
            except SampleTooLargeError:
                if count == 1:
                    raise
                self._count, self.redrawn = max(count // 8, 1), self.cycles > 0
                continue
            if isinstance(rng, TiltedGenerator):
                paths.weights = rng.mixture.weights(rng.drawn())
            self.cycles += count
            self.size += paths.size
            self._count = min(_fitting(self.size / self.cycles), _GROWTH * self._count)
            yield paths, rng

    def summaries(
        self,
        summarise: Callable[[Paths], Floats],
        label: str,
        cycles: int,
        batches: int = 1,
        needed: Callable[[], float] | None = None,
    ) -> Iterator[Floats]:
        """A row of numbers for each chunk of `up_to`. Other processes may draw the later ones.

        `label` spells out what `summarise` uses, and `needed` guesses at how many cycles will be
        taken in all, if that may be fewer than `cycles`.
        """
        first_chunks = islice(self.up_to(cycles, batches), max(_CHUNKS_TO_SETTLE, batches))
        yield from map(summarise, first_chunks)
        drawn, count = self.cycles, min(self._count, -(-cycles // batches))
        if drawn >= cycles:
            return

        def compute(index: int) -> Floats:
            """[cycles, size, whether redrawn, *summary] for one chunk, or for its smaller ones."""
            key = self._seed, *self._key, index
            part = CycleStream(self._simulator, self.policy, *key, mixture=self.mixture)
            part._count, wanted = count, min(count, cycles - drawn - index * count)
            rows = [np.append([p.count, p.size, 0], summarise(p)) for p in part.up_to(wanted)]
            rows[0][2] = len(rows) > 1
            return np.array(rows)

        label = f"{label} under {self.policy!r}, stream {self._key}, {drawn} to {cycles} by {count}"
        if self.mixture:
            label += f", tilts {zlib.crc32(self.mixture.probabilities.tobytes())}"
        most = -(-(cycles - drawn) // count)
        expected = needed and (lambda: (needed() - drawn) / count)
        for rows in in_order(label, compute, most, expected):
            for row in rows:
                self.cycles, self.size = self.cycles + int(row[0]), self.size + int(row[1])
                self.redrawn |= bool(row[2])
                yield row[3:]


def _fitting(size_each: float) -> int:
    return int(min(max(_CHUNK_SIZE / max(size_each, 1), 1), _MOST_CYCLES))
