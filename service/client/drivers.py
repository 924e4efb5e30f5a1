"""The two clients. Each only carries out what a flow asks for."""

import time
from typing import Self

import anyio
import httpx

from service.client.calls import Calls
from service.client.flow import Flow, T

_LOCAL = "http://127.0.0.1:8000"
_RETRIES = 4
_TIMEOUT = httpx.Timeout(60, connect=5)


class Client(Calls):
    """Calls the service at `url`, and waits for any job.

    `api_key` is sent as a bearer token. Give `http` to choose timeouts, certificates or a proxy;
    it stays yours to close.
    """

    def __init__(
        self,
        url: str = _LOCAL,
        *,
        api_key: str | None = None,
        retries: int = _RETRIES,
        http: httpx.Client | None = None,
    ) -> None:
        self._http, self._owns_http = http or httpx.Client(timeout=_TIMEOUT), http is None
        super().__init__(self._http, url, api_key, retries)

    def close(self) -> None:
        if self._owns_http:
            self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, flow: Flow[T]) -> T:
        try:
            step = next(flow)
            while True:
                if not isinstance(step, httpx.Request):
                    time.sleep(step)
                    step = next(flow)
                    continue
                try:
                    reply = self._http.send(step)
                except httpx.RequestError as error:
                    step = flow.throw(error)
                else:
                    step = flow.send(reply)
        except StopIteration as end:
            result: T = end.value
            return result


class AsyncClient(Calls):
    """`Client`, with methods to await."""

    def __init__(
        self,
        url: str = _LOCAL,
        *,
        api_key: str | None = None,
        retries: int = _RETRIES,
        http: httpx.AsyncClient | None = None,
    ) -> None:
        self._http, self._owns_http = http or httpx.AsyncClient(timeout=_TIMEOUT), http is None
        super().__init__(self._http, url, api_key, retries)

    async def aclose(self) -> None:
        if self._owns_http:
            await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _run(self, flow: Flow[T]) -> T:
        try:
            step = next(flow)
            while True:
                if not isinstance(step, httpx.Request):
                    await anyio.sleep(step)
                    step = next(flow)
                    continue
                try:
                    reply = await self._http.send(step)
                except httpx.RequestError as error:
                    step = flow.throw(error)
                else:
                    step = flow.send(reply)
        except StopIteration as end:
            result: T = end.value
            return result
