"""Calls written once, for both the sync and the async client.

A flow is a generator that does no input or output. It yields a request and is sent the reply, or
yields the seconds to pause.
"""

import functools
from collections.abc import Callable, Coroutine, Generator
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, Self, TypeVar, overload

import httpx

T = TypeVar("T")
P = ParamSpec("P")
Flow = Generator[httpx.Request | float, Any, T]


class SyncCaller(Protocol):
    def __enter__(self) -> object: ...


class AsyncCaller(Protocol):
    async def __aenter__(self) -> object: ...


class call(Generic[P, T]):
    """Makes a flow a plain method of the sync client, and a coroutine of the async one."""

    def __init__(self, flow: Callable[Concatenate[Any, P], Flow[T]]) -> None:
        self._flow = flow
        self.__doc__ = flow.__doc__

    @overload
    def __get__(self, client: None, owner: type) -> Self: ...
    @overload
    def __get__(self, client: SyncCaller, owner: type) -> Callable[P, T]: ...
    @overload
    def __get__(self, client: AsyncCaller, owner: type) -> Callable[P, Coroutine[Any, Any, T]]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        if client is None:
            return self
        flow = self._flow.__get__(client)

        @functools.wraps(flow)
        def method(*arguments: Any, **options: Any) -> Any:
            return client._run(flow(*arguments, **options))

        return method
