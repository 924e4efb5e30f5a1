"""One entry gives a route, a method of the client and a command."""

import asyncio
import inspect
import json

import httpx
import pytest
from pydantic import BaseModel, Field

from service.app import create_app
from service.cli import main
from service.client import AsyncClient, Client, TableFile
from service.entries import JsonOperation, TableQuery
from service.operations import ENTRIES, OPERATIONS
from service.routes.questions import router_for
from service.table_readers import TableReader
from solvers import Answer
from solvers.schema import Frozen


class Quantity(Frozen):
    value: float


class CountOptions(BaseModel):
    mark: str = Field(default="\n", alias="for")


COUNT = TableReader(
    CountOptions,
    lambda upload, options: Quantity(value=upload.content.count(options.mark.encode())),
)
WORDS = {"tag": "planning", "summary": "Do it", "description": "So.", "answer_description": "It."}


class ToyClient(AsyncClient):
    make_double = JsonOperation(
        name="make_double",
        classes=lambda: (Quantity, Quantity),
        solver=lambda request: Quantity(value=2 * request.value),
        **WORDS,
    )
    count = TableQuery(
        name="count", answer_class=lambda: Quantity, reader=f"{__name__}:COUNT", **WORDS
    )


@pytest.fixture(autouse=True)
def _entered(monkeypatch, tmp_path):
    monkeypatch.setenv("SHOCKWISE_DATA_DIR", str(tmp_path))
    monkeypatch.setitem(OPERATIONS, "make_double", ToyClient.make_double)
    for entry in (ToyClient.make_double, ToyClient.count):
        monkeypatch.setitem(ENTRIES, entry.name, entry)


def test_an_entry_is_a_route_and_a_method():
    app = create_app()
    app.include_router(router_for([ToyClient.make_double, ToyClient.count]))

    async def ask():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as http:
            client = ToyClient(http=http)
            table = TableFile(b"a;b;c\n", **{"for": ";"})
            return await client.make_double({"value": 4}), await client.count(table)

    assert asyncio.run(ask()) == (Quantity(value=8), Quantity(value=2))
    assert {"/v1/make/double", "/v1/tables/count"} <= app.openapi()["paths"].keys()


@pytest.mark.parametrize(
    ("line", "content", "value"), [("make-double", "value: 4", 8), ("count -o for=;", "a;b;c", 2)]
)
def test_an_entry_is_a_command(line, content, value, tmp_path, capsys):
    (file := tmp_path / "input").write_text(content)
    main([*line.split(), str(file)])
    assert json.loads(capsys.readouterr().out) == {"value": value}


def test_a_method_describes_itself():
    with Client() as client:
        assert client.optimize.__name__ == "optimize"
        assert client.optimize.__doc__ == "Find the best replacement policy."
        assert inspect.signature(client.optimize).return_annotation is Answer
