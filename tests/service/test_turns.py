import asyncio
import threading
import time

import pytest

from service.http import turns
from service.http.limits import ThreadPools
from service.settings import Settings


def solving_pool():
    return ThreadPools(Settings()).solving


def test_short_solves_run_in_order_with_the_event_loop_between_them(monkeypatch):
    monkeypatch.setattr(turns, "_TURN_SECONDS", 30)
    monkeypatch.setattr(turns, "_PAUSE_SECONDS", 30)
    events = []

    def solve(number):
        events.append(("start", number))
        time.sleep(0.01)
        events.append(("end", number))

    async def crowd():
        pool = solving_pool()
        solves = asyncio.gather(*(pool.run(solve, number) for number in range(6)))
        while not solves.done():
            if events[-1:] != ["loop"]:
                events.append("loop")
            await asyncio.sleep(0)

    asyncio.run(crowd())
    assert [each for each in events if each != "loop"] == [
        (moment, number) for number in range(6) for moment in ("start", "end")
    ]
    # None was waiting when the first began, or the last.
    for number in range(1, 5):
        place = events.index(("start", number))
        assert events[place - 1 : place + 2] == ["loop", ("start", number), ("end", number)]


def test_a_long_solve_holds_up_neither_the_event_loop_nor_the_next_solve():
    async def crowd():
        pool, release = solving_pool(), threading.Event()
        calls = [int, lambda: release.wait(30), lambda: "quick"]
        _, long, last = (asyncio.ensure_future(pool.run(call)) for call in calls)
        assert await last == "quick"
        assert not long.done()
        release.set()
        assert await long

    asyncio.run(crowd())


def test_a_solve_that_fails_or_is_cancelled_passes_the_turn_on(monkeypatch):
    monkeypatch.setattr(turns, "_TURN_SECONDS", 600)

    async def crowd():
        pool = solving_pool()
        failing, cancelled, last = (asyncio.ensure_future(pool.run(int, text)) for text in "x12")
        await asyncio.sleep(0)
        cancelled.cancel()
        with pytest.raises(ValueError, match="invalid literal"):
            await failing
        assert await asyncio.wait_for(last, 30) == 2

    asyncio.run(crowd())
