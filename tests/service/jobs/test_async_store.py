import time

import anyio

from service.jobs import async_store
from service.settings import Settings


def test_a_job_that_is_slow_to_decode_is_not_an_outage(tmp_path, monkeypatch):
    async def read_slowly():
        jobs = async_store.AsyncJobStore(Settings(data_dir=tmp_path, database_url=None))
        await jobs.ask(lambda store: store.is_active(""))
        monkeypatch.setattr(async_store, "_DEADLINE_SECONDS", 1)
        try:
            return await jobs.ask_for_job(lambda _: time.sleep(1.2) or "the job")
        finally:
            jobs.close()

    assert anyio.run(read_slowly) == "the job"
