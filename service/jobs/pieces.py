"""Sharing the pieces of a simulation or a bootstrap (`solvers/pieces.py`). No database is here.

A job computes its own pieces until it finds a series to be long, and then stops to have parts
compute the rest. To go on, it is solved again from its start, with every known piece supplied. A
part comes by its series in the same way. Any piece that is not known is computed by the job itself,
so neither the sizes of the parts nor what became of them can change the answer.
"""

import base64
import hashlib
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from service import __version__
from service.jobs.splitters import MOST_PARTS, Document, Part
from solvers import ShockwiseError, progress
from solvers.numerics.arrays import Floats
from solvers.pieces import Series, supplied_by

# As multiples of the time that is worth splitting: how long the pace is measured, the shortest part
# that hides the queue's own cost, and the longest that a small job should wait for.
_TRIAL, _SHORTEST_PART, _LONGEST_PART = 0.2, 0.4, 5
# A split has the job solved again by another worker and at its end, so must save more than that.
_REPEATS = 2
# Each part is this share of a worker's due of what is left, so that workers finish together (guided
# self-scheduling: Polychronopoulos and Kuck, 1987). A few more may join those that are alive.
_SHARE_OF_DUE, _FEWEST_WORKERS = 0.5, 3
# A worker loads all of a job's pieces, so once they take this much memory it is split no further.
_MOST_BYTES, _OVERHEAD_BYTES = 64 * 2**20, 200
# Only the job's end shows that all is done.
_NEARLY_DONE = 0.99


@dataclass
class History:
    """What the earlier runs of a job and their parts have left, by the key of each series."""

    pieces: dict[str, dict[int, Floats]] = field(default_factory=dict)
    planned: dict[str, int] = field(default_factory=dict)
    """The index up to which parts have been asked for. None is asked for twice."""

    def add(self, encoded: Document) -> None:
        for key, pieces in encoded.items():
            self.pieces.setdefault(key, {}).update(
                (index, np.frombuffer(base64.b64decode(text), "<f8").reshape(shape))
                for index, shape, text in pieces
            )


def encode(pieces: dict[str, dict[int, Floats]]) -> Document:
    """As bytes, which keep every digit, and the infinities that JSON lacks."""
    return {
        key: [
            [index, list(piece.shape), base64.b64encode(piece.astype("<f8").tobytes()).decode()]
            for index, piece in series.items()
        ]
        for key, series in pieces.items()
    }


class FoundSeries(NamedTuple):
    """A series, with what it takes to compute its pieces after its solver has been left."""

    key: str
    series: Series
    error_modes: Any

    def compute(self, start: int, stop: int) -> dict[int, Floats]:
        """A piece that raises or overflows is left for the job, which may never need it."""
        pieces = {}
        with suppress(Exception), np.errstate(**self.error_modes, call=lambda *_: None):
            for index in range(start, stop):
                done = (index - start) / (stop - start)
                progress.report(done)
                with progress.portion(done, done):
                    piece, has_overflowed = _compute(self.series, index)
                if not has_overflowed:
                    pieces[index] = piece
        return pieces


class LongSeries(BaseException):
    """Stops a solver at a series that parts should compute. No handler in it can swallow this."""

    def __init__(self, found: FoundSeries, left: range, seconds: float, fraction: float) -> None:
        self.found, self.left = found, left
        self.seconds_each, self.fraction_each = seconds, fraction

    def plan(self, split_seconds: float, workers: int) -> list[Part]:
        """The next parts, which need not reach the end of the series."""
        parts: list[Part] = []
        start, stop = self.left.start, self.left.stop
        while start < stop and len(parts) < MOST_PARTS:
            due = (stop - start) * self.seconds_each / max(workers, _FEWEST_WORKERS)
            seconds = min(
                max(_SHARE_OF_DUE * due, _SHORTEST_PART * split_seconds),
                _LONGEST_PART * split_seconds,
            )
            size = min(max(round(seconds / self.seconds_each), 1), stop - start)
            parts.append(Part(start, start + size, size * self.seconds_each))
            start += size
        return parts


class PieceSource:
    """Supplies one run of a job's solver. `history` is called at the first series, if any."""

    def __init__(self, identity: Callable[[], bytes], history: Callable[[], History]) -> None:
        self._identity, self._load = identity, history
        self._loaded: tuple[bytes, History] | None = None
        self._numbers = count()
        self._room = _MOST_BYTES
        # When the run would have begun, had it been given the pieces that it has kept.
        self._start = time.thread_time()
        self.kept: dict[str, dict[int, Floats]] = {}
        """The pieces that this run has computed."""

    def run(
        self, solve: Callable[[], Document], split_seconds: float, fraction: Callable[[], float]
    ) -> Document:
        """The answer, or LongSeries. `fraction` gives the progress that the solver has reported."""
        with supplied_by(lambda series: self._supply(self._open(series), split_seconds, fraction)):
            return solve()

    def find(self, solve: Callable[[], object], key: str) -> FoundSeries | None:
        """Solve as far as a series. None if this process does not come to the same one."""

        def supply(series: Series) -> Iterator[Floats]:
            found = self._open(series)
            if _number_of(found.key) == _number_of(key):
                raise _Reached(found)
            return self._supply(found, math.inf, float)

        try:
            with suppress(ShockwiseError), supplied_by(supply), progress.portion(0, 0):
                solve()
        except _Reached as reached:
            return reached.found if reached.found.key == key else None
        return None

    def _open(self, series: Series) -> FoundSeries:
        """The key tells a series from any of another request, release or course of the solver."""
        if self._loaded is None:
            before = time.thread_time()
            self._loaded = hashlib.sha256(self._identity()).digest(), self._load()
            self._start += time.thread_time() - before
        text = f"{__version__} {series.most} {series.label}".encode()
        digest = hashlib.sha256(self._loaded[0] + text).hexdigest()[:32]
        return FoundSeries(f"{next(self._numbers)}-{digest}", series, np.geterr())

    def _supply(
        self, found: FoundSeries, split_seconds: float, fraction: Callable[[], float]
    ) -> Iterator[Floats]:
        assert self._loaded is not None
        (key, series, _), history = found, self._loaded[1]
        known, planned = history.pieces.get(key, {}), history.planned.get(key, 0)
        computed, size, seconds, fraction_before = 0, 0, 0.0, 0.0
        for index in range(series.most):
            if index in known:
                self._room -= known[index].nbytes + _OVERHEAD_BYTES
                yield known[index].copy()
                continue
            if not computed:
                progress.report()
                fraction_before = fraction()
            elif index >= planned and seconds >= _TRIAL * split_seconds:
                guess = series.expected()
                left = range(index, math.ceil(guess) if guess < series.most else series.most)
                left = left[: max(self._room // size, 0)]
                worthwhile = max(split_seconds, _REPEATS * (time.thread_time() - self._start))
                if len(left) > 1 and len(left) * seconds / computed > worthwhile:
                    gain = (fraction() - fraction_before) / computed
                    gain = max(min(gain, (_NEARLY_DONE - fraction()) / len(left)), 0)
                    raise LongSeries(found, left, seconds / computed, gain)
            before = time.thread_time()
            piece, has_overflowed = _compute(series, index)
            taken = time.thread_time() - before
            computed, seconds = computed + 1, seconds + taken
            size = piece.nbytes + _OVERHEAD_BYTES
            if not has_overflowed and size <= self._room:
                self.kept.setdefault(key, {})[index] = piece.copy()
                self._room -= size
                self._start += taken
            yield piece


class _Reached(BaseException):
    def __init__(self, found: FoundSeries) -> None:
        self.found = found


def _number_of(key: str) -> str:
    return key.partition("-")[0]


def _compute(series: Series, index: int) -> tuple[Floats, bool]:
    """A piece, and whether it had an unexpected overflow, of which the answer must warn."""
    outer, overflows = np.geterrcall(), []

    def note(kind: str, flag: int) -> None:
        overflows.append(kind)
        if callable(outer):
            outer(kind, flag)

    with np.errstate(call=note), supplied_by(None):
        return series.compute(index), bool(overflows)
