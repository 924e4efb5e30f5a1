import time

import anyio

from service.jobs.async_store import AsyncJobStore
from service.settings import Settings


def test_a_job_that_is_slow_to_decode_is_not_an_outage(tmp_path, monkeypatch):
    async def read_slowly():
        jobs = AsyncJobStore(Settings(data_dir=tmp_path, database_url=None))
        await jobs.ask(lambda store: store.is_active(""))
        monkeypatch.setattr(jobs.ask.__func__, "__defaults__", (1,))
        try:
            return await jobs.ask_for_job(lambda _: time.sleep(1.2) or "the job")
        finally:
            await jobs.ask(lambda store: store.close())

    assert anyio.run(read_slowly) == "the job"
