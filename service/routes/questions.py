"""The route of every question, made from its entry in the table of operations."""

from collections.abc import Awaitable, Callable, Iterable
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response

from service.entries import Operation, QuestionEntry
from service.http.dispatch import Dispatch
from service.http.json_body import JsonRoute
from service.http.json_reply import json_reply
from service.http.limits import thread_pools
from service.http.specification import BODY_PROBLEMS, MAY_BECOME_A_JOB, table_body
from service.http.table_reply import ALSO_TABLES, TABLE_OPTIONS, TableChoice
from service.http.upload import read_upload
from service.operations import ENTRIES

_Endpoint = Callable[..., Awaitable[Response]]


def router_for(entries: Iterable[QuestionEntry]) -> APIRouter:
    router = APIRouter(prefix="/v1", route_class=JsonRoute)
    for entry in entries:
        is_operation = isinstance(entry, Operation)
        router.add_api_route(
            f"/{entry.route}",
            _endpoint(entry),
            methods=["POST"],
            name=entry.name,
            operation_id=entry.name,
            tags=[entry.tag],
            summary=entry.summary,
            description=entry.description,
            response_model=entry.answer,
            response_description=entry.answer_description,
            responses=MAY_BECOME_A_JOB | ALSO_TABLES if is_operation else BODY_PROBLEMS,
            dependencies=None if entry.reader else TABLE_OPTIONS,
            openapi_extra=_table_body(entry) if entry.reader else None,
        )
    return router


def _endpoint(entry: QuestionEntry) -> _Endpoint:
    if not isinstance(entry, Operation):
        return _table_query_endpoint(entry)
    return _table_endpoint(entry) if entry.reader else _json_endpoint(entry)


def _json_endpoint(operation: Operation) -> _Endpoint:
    async def endpoint(request: Any, dispatch: Dispatch) -> Response:
        return await dispatch(operation.name, request)

    return _annotated(endpoint, request=(operation.request, Body()))


def _table_endpoint(operation: Operation) -> _Endpoint:
    reader = operation.table_reader()

    async def endpoint(http: Request, options: Any, dispatch: Dispatch) -> Response:
        upload = await read_upload(http, operation.form)
        request, naming_cells = await thread_pools(http).reading.run(
            reader.request, operation.request, upload, options
        )
        with naming_cells():
            return await dispatch(operation.name, request)

    # FastAPI takes one class for the whole query.
    query = type(reader.options.__name__, (TableChoice, reader.options), {"__module__": __name__})
    return _annotated(endpoint, options=(query, Query()))


def _table_query_endpoint(entry: QuestionEntry) -> _Endpoint:
    reader = entry.table_reader()

    async def endpoint(http: Request, options: Any) -> Response:
        upload = await read_upload(http, entry.form)
        answer, _ = await thread_pools(http).reading.run(
            reader.request, entry.answer, upload, options
        )
        return json_reply(answer)

    return _annotated(endpoint, options=(reader.options, Query()))


def _annotated(endpoint: _Endpoint, **parameters: tuple[type, object]) -> _Endpoint:
    """Give FastAPI the class and the source of parameters that differ from entry to entry."""
    endpoint.__annotations__ |= {name: Annotated[parts] for name, parts in parameters.items()}
    return endpoint


def _table_body(entry: QuestionEntry) -> dict[str, Any]:
    descriptions = entry.table_reader().form
    form = {name: descriptions[name] for name in entry.form}
    return table_body(form, entry.request if isinstance(entry, Operation) else None)


router = router_for(ENTRIES.values())
