"""The kinds of entry in the table of operations.

Nothing heavy is imported until it is used, because `shockwise --help` reads the table.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar, overload

if TYPE_CHECKING:
    import typing_extensions
    from pydantic import BaseModel

    from service.client.bodies import Fields, TableFile
    from service.client.signatures import Ask, AskAsync, AsyncCaller, Send, SendAsync, SyncCaller
    from service.jobs.splitters import Splitter
    from service.table_readers import TableReader

    # With defaults, which `typing` lacks before Python 3.13, a bare `Operation` is any of them.
    RequestT = typing_extensions.TypeVar("RequestT", bound=BaseModel, default=Any)
    AnswerT = typing_extensions.TypeVar("AnswerT", bound=BaseModel, default=BaseModel)
else:
    RequestT, AnswerT = TypeVar("RequestT"), TypeVar("AnswerT")

Tag = Literal["policies", "planning", "fitting"]
TABLE_PARTS = frozenset({"register"})
"""The names in a `form` that stand for a second table file. All others are JSON."""


@dataclass(frozen=True, kw_only=True)
class QuestionEntry:
    """What a route, a method of the client and a command are made from."""

    name: str
    """The operation's id and the client's method. Stored jobs hold it, so it may not change."""
    tag: Tag
    """Its section of the API's documentation."""
    summary: str
    """One line, with no full stop."""
    description: str
    answer_description: str
    reader: str | None = None
    """Where its `TableReader` is, as "module:NAME", if it takes a table."""
    form: tuple[str, ...] = ()
    """The documents that may go with a table: parts of a form, and flags of the command."""
    saves_workbook: bool = False
    """Whether its command, given a table and no other output, writes the answer as a workbook."""

    def __post_init__(self) -> None:
        # For `help(Client)`.
        object.__setattr__(self, "__doc__", f"{self.summary}.")

    @property
    def route(self) -> str:
        """The path after /v1/, and the folder in examples/."""
        return self.name.replace("_", "/")

    @property
    def command(self) -> str:
        return self.name.replace("_", "-")

    @property
    def answer(self) -> type[BaseModel]:
        raise NotImplementedError

    def table_reader(self) -> TableReader[Any]:
        reader: TableReader[Any] = pkgutil.resolve_name(str(self.reader))
        return reader

    def _bound(self, client: Any) -> Any:
        return self if client is None else client._method_for(self)


@dataclass(frozen=True, kw_only=True)
class Operation(QuestionEntry, Generic[RequestT, AnswerT]):
    """A function from one request class to one answer class. Long work becomes a job."""

    classes: Callable[[], tuple[type[RequestT], type[AnswerT]]]
    """Gives the request's class and the answer's."""
    solver: Callable[[RequestT], AnswerT]
    splitter: Splitter | None = None
    """How a job of it splits into parts, for many workers."""
    count_items: Callable[[RequestT], int] = lambda _: 0
    """For a request that may hold so many items that storing them takes longer than solving."""

    @property
    def request(self) -> type[RequestT]:
        return self.classes()[0]

    @property
    def answer(self) -> type[AnswerT]:
        return self.classes()[1]

    def solve(self, request: RequestT) -> AnswerT:
        from solvers.core.overflow import minding_overflow

        return minding_overflow(self.solver)(request)


class JsonOperation(Operation[RequestT, AnswerT]):
    """An operation whose request is JSON."""

    @overload
    def __get__(self, client: None, owner: type) -> Self: ...
    @overload
    def __get__(self, client: SyncCaller, owner: type) -> Ask[RequestT | Fields, AnswerT]: ...
    @overload
    def __get__(self, client: AsyncCaller, owner: type) -> AskAsync[RequestT | Fields, AnswerT]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        return self._bound(client)


class TableOperation(Operation[RequestT, AnswerT]):
    """An operation whose request is JSON, or a table that its `reader` makes a request of."""

    @overload
    def __get__(self, client: None, owner: type) -> Self: ...
    @overload
    def __get__(
        self, client: SyncCaller, owner: type
    ) -> Ask[RequestT | Fields | TableFile, AnswerT]: ...
    @overload
    def __get__(
        self, client: AsyncCaller, owner: type
    ) -> AskAsync[RequestT | Fields | TableFile, AnswerT]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        return self._bound(client)


@dataclass(frozen=True, kw_only=True)
class TableQuery(QuestionEntry, Generic[AnswerT]):
    """A question about a table itself. Its `reader` gives the answer, so it is never a job."""

    answer_class: Callable[[], type[AnswerT]]

    @property
    def route(self) -> str:
        return f"tables/{self.name}"

    @property
    def answer(self) -> type[AnswerT]:
        return self.answer_class()

    @overload
    def __get__(self, client: None, owner: type) -> Self: ...
    @overload
    def __get__(self, client: SyncCaller, owner: type) -> Send[AnswerT]: ...
    @overload
    def __get__(self, client: AsyncCaller, owner: type) -> SendAsync[AnswerT]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        return self._bound(client)
