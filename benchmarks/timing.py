"""Timing several calls side by side."""

import statistics
import time
from collections.abc import Callable, Collection

Call = Callable[[], object]

_SECONDS_PER_TURN = 0.03


def median_seconds(call: Call) -> float:
    """The wall time of a call, which is repeated if it is short."""
    seconds: list[float] = []
    while sum(seconds) < _SECONDS_PER_TURN:
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def processor_seconds(call: Call) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def in_turns(
    calls: Collection[Call], rounds: int, timer: Callable[[Call], float] = median_seconds
) -> list[float]:
    """Each call's median time. Taking turns spreads any change in the machine's load over all."""
    turns = [[timer(call) for call in calls] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*turns, strict=True)]
