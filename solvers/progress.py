"""How long work tells its caller how far it has got, and how the caller stops it.

A listener may raise to stop the work; the exception passes through the solvers untouched.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# Longer work holds a thread that quick requests need.
_QUICK_SECONDS = 2
# About what it takes to write an item and its result as JSON, and to read them back.
_SECONDS_TO_STORE_AN_ITEM = 1e-4


@dataclass(frozen=True)
class Step:
    """A sign of life. One comes at least every second or so, often far more."""

    fraction: float | None = None
    """The share of the work that is done, if known."""
    estimate: float | None = None
    """The cost rate so far, if there is one."""
    is_long: bool = False
    """Whether the work ahead is a simulation, or is known to exceed `quick_seconds`."""


def quick_seconds(items: int = 0) -> float:
    """The most that work may take and not be long. Storing a job takes time for each item too."""
    return _QUICK_SECONDS + _SECONDS_TO_STORE_AN_ITEM * items


Listener = Callable[[Step], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(
    fraction: float | None = None, estimate: float | None = None, *, is_long: bool = False
) -> None:
    listener = _listener.get()
    if listener is not None:
        listener(Step(fraction, estimate, is_long))


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the steps of the work done inside to a listener."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def portion(start: float, end: float) -> Iterator[None]:
    """Count the work done inside as the part of the whole from `start` to `end`."""
    outer = _listener.get()

    def rescale(step: Step) -> None:
        if outer is not None:
            outer(Step(start + (end - start) * (step.fraction or 0), step.estimate, step.is_long))

    with listening(rescale):
        yield
