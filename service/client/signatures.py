"""How a type checker sees the methods that the table of operations gives to the clients."""

from collections.abc import Coroutine
from typing import Any, Protocol, TypedDict, TypeVar, Unpack

from service.client.bodies import TableFile
from service.client.exchange import OnProgress
from service.client.flow import AsyncCaller as AsyncCaller
from service.client.flow import SyncCaller as SyncCaller

_Request = TypeVar("_Request", contravariant=True)
_Answer = TypeVar("_Answer", covariant=True)


class CallOptions(TypedDict, total=False):
    """How to ask a question."""

    timeout: float | None
    """The most seconds to wait for a job; by default, until it ends."""
    on_progress: OnProgress | None
    """Called with the job, if there is one, about twice a second."""
    idempotency_key: str | None
    """Finds the same job again, even from another process; by default a new key."""


class Ask(Protocol[_Request, _Answer]):
    def __call__(self, request: _Request, **options: Unpack[CallOptions]) -> _Answer: ...


class AskAsync(Protocol[_Request, _Answer]):
    def __call__(
        self, request: _Request, **options: Unpack[CallOptions]
    ) -> Coroutine[Any, Any, _Answer]: ...


class Send(Protocol[_Answer]):
    def __call__(self, table: TableFile) -> _Answer: ...


class SendAsync(Protocol[_Answer]):
    def __call__(self, table: TableFile) -> Coroutine[Any, Any, _Answer]: ...
