"""A field that reads like a tuple of objects, but makes each only when it is asked for."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, overload

import numpy as np
from pydantic import SerializationInfo, SerializerFunctionWrapHandler, WrapSerializer

from solvers.numerics.arrays import Ints

T = TypeVar("T")
# Spreads the fixed cost of reading columns, while the lists that this takes stay small.
_BLOCK = 5000
_MOST_SHOWN = 10


class LazyTuple(Sequence[T]):
    """A slice of it is a true tuple. Put it in a field that has `LAZY`, with `model_copy`."""

    @abstractmethod
    def _make(self, indices: Ints) -> Iterator[T]: ...

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[T, ...]: ...
    def __getitem__(self, index: int | slice) -> T | tuple[T, ...]:
        if isinstance(index, slice):
            return tuple(self._make(np.arange(*index.indices(len(self)))))
        return next(self._make(np.array([range(len(self))[index]])))

    def __iter__(self) -> Iterator[T]:
        for indices in self.blocks():
            yield from self._make(indices)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple | LazyTuple):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __add__(self, other: Sequence[T]) -> tuple[T, ...]:
        return (*self, *other)

    def __radd__(self, other: Sequence[T]) -> tuple[T, ...]:
        return (*other, *self)

    def __repr__(self) -> str:
        if (more := len(self) - _MOST_SHOWN) <= 0:
            return repr(self[:])
        return f"{self[:_MOST_SHOWN]!r} and {more:,} more"

    def blocks(self) -> Iterator[Ints]:
        """All the indices, some thousands at a time."""
        return (np.arange(at, min(at + _BLOCK, len(self))) for at in range(0, len(self), _BLOCK))

    def tolist(self) -> list[T]:
        return list(self)


def _serialize(value: Any, handler: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
    if info.mode_is_json() and info.include is None and info.exclude is None:
        # Each is written and let go before the next is made, so the collector has nothing to do.
        return iter(value)
    return handler(tuple(value))


LAZY = WrapSerializer(_serialize)
