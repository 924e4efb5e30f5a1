"""How a request splits into parts that any worker can answer, and how their answers join.

A split depends on the request alone, so the answer is the same whatever the number of workers.
Everything here is plain JSON: a fleet's answers are joined without being made into objects.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

Document = dict[str, Any]

# Each part costs a worker some tens of milliseconds. With this many, workers finish within a few
# percent of each other, and a death loses little.
MOST_PARTS = 40
# Some models are solved as columns, this many at a time. Cutting between such blocks keeps their
# speed, and the last digits of their answers.
_COLUMN_BLOCK = 2500
# Typical times for one optimum. They order the queue and weigh progress, so may be rough.
_SECONDS_IN_COLUMNS, _SECONDS_ANALYTIC, _SECONDS_SIMULATED = 1e-4, 0.05, 3.0


class Part(NamedTuple):
    """The pieces of work from `start` up to `stop`, and a rough guess at their time."""

    start: int
    stop: int
    seconds: float


class Splitter(Protocol):
    """What an entry of the table of operations supplies, for its jobs to use many workers.

    If a part is refused, the job is solved whole, so a refusal always reads as it would unsplit.
    """

    def plan(self, request: Document) -> list[Part]:
        """The parts, in order. With fewer than two, the job is solved whole."""

    def request_for(self, request: Document, part: Part) -> Document:
        """A request to the same operation, for that part alone."""

    def join(self, request: Document, answers: Iterable[tuple[Part, Document]]) -> Document:
        """The answer to the whole request."""


class _Batch:
    def plan(self, request: Document) -> list[Part]:
        base = request.get("base", {})
        return _cut([_seconds_for(base, item.get("set", {})) for item in request["items"]])

    def request_for(self, request: Document, part: Part) -> Document:
        return request | {"items": request["items"][part.start : part.stop]}

    def join(self, request: Document, answers: Iterable[tuple[Part, Document]]) -> Document:
        return _concatenate(answers, "/items/")


class _Sweep:
    def plan(self, request: Document) -> list[Part]:
        base, name = request["base"], request["parameter"]
        return _cut([_seconds_for(base, {name: value}) for value in request["values"]])

    def request_for(self, request: Document, part: Part) -> Document:
        return request | {"values": request["values"][part.start : part.stop]}

    def join(self, request: Document, answers: Iterable[tuple[Part, Document]]) -> Document:
        return _concatenate(answers, "/values/")


BATCH: Splitter = _Batch()
SWEEP: Splitter = _Sweep()


def _seconds_for(base: Document, changes: Document) -> float:
    """Neither argument has been validated yet, so either may hold anything."""
    if changes.get("method", base.get("method")) == "simulation":
        return _SECONDS_SIMULATED
    model = changes.get("model", base.get("model"))
    kind = changes.get("model.kind", model.get("kind") if isinstance(model, dict) else None)
    return _SECONDS_IN_COLUMNS if kind in _kinds_solved_as_columns() else _SECONDS_ANALYTIC


@cache
def _kinds_solved_as_columns() -> tuple[str, ...]:
    # Not at the top, since `shockwise --help` imports this module.
    from solvers.models import MODELS

    return tuple(kind for kind, model in MODELS.items() if model.is_solved_together)


def _cut(seconds: Sequence[float]) -> list[Part]:
    """Consecutive parts of about equal time, given the time of each item."""
    count = len(seconds)
    if max(seconds) == _SECONDS_IN_COLUMNS:
        size = _COLUMN_BLOCK * math.ceil(count / _COLUMN_BLOCK / MOST_PARTS)
        starts = list(range(0, count, size))
    else:
        share, starts, before = math.fsum(seconds) / MOST_PARTS, [0], 0.0
        for index, each in enumerate(seconds):
            # An item belongs to the share that its middle falls in.
            if index and before + each / 2 > share * len(starts):
                starts.append(index)
            before += each
    return [Part(a, b, math.fsum(seconds[a:b])) for a, b in pairwise([*starts, count])]


def _concatenate(answers: Iterable[tuple[Part, Document]], prefix: str) -> Document:
    """Join `items` and add up `failed`. Every part has the same other fields."""
    whole: Document = {}
    items, failed = [], 0
    for part, answer in answers:
        whole = answer
        items += answer["items"]
        failed += answer["failed"]
        for item in answer["items"]:
            if error := item["error"]:
                _renumber(error, prefix, part.start)
    return whole | {"items": items, "failed": failed}


def _renumber(error: Document, prefix: str, offset: int) -> None:
    """Make an item's error point into the whole request, and not into its part."""

    def moved(text: str) -> str:
        if not text.startswith(prefix):
            return text
        rest = text.removeprefix(prefix)
        tail = rest.lstrip("0123456789")
        return f"{prefix}{int(rest[: len(rest) - len(tail)]) + offset}{tail}"

    error["detail"] = moved(error["detail"])
    for fault in error["errors"]:
        fault["pointer"] = moved(fault["pointer"])
