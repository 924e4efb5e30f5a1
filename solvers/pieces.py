"""How long work lets its caller share it between processes: as numbered, independent pieces.

A solver takes its pieces in order, and they are the same wherever they were computed. So its answer
does not depend on how they were shared, or whether they were.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from solvers.numerics.arrays import Floats


class Series(NamedTuple):
    """One loop over pieces. The fields are the arguments of `in_order`."""

    label: str
    compute: Callable[[int], "Floats"]
    most: int
    expected: Callable[[], float]


Source = Callable[[Series], Iterator["Floats"]]
_source: ContextVar[Source | None] = ContextVar("source", default=None)


def in_order(
    label: str,
    compute: Callable[[int], "Floats"],
    most: int,
    expected: Callable[[], float] | None = None,
) -> Iterator["Floats"]:
    """compute(0), compute(1), ... for as long as they are taken, up to `most` of them.

    `compute` depends on its index alone and changes nothing, since it may be called elsewhere, out
    of turn, or never. `label` spells out whatever it uses that was worked out from the request,
    such as a policy. A loop that may stop early gives `expected`: its present guess at how many
    pieces it will have taken in all.
    """
    source = _source.get()
    if source is None:
        return map(compute, range(most))
    return source(Series(label, compute, most, expected or (lambda: most)))


@contextmanager
def supplied_by(source: Source | None) -> Iterator[None]:
    """Let the work done inside take its pieces from a source; with None it computes them."""
    token = _source.set(source)
    try:
        yield
    finally:
        _source.reset(token)
