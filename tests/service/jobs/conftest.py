import tempfile

import pytest

from tests.service.jobs.databases import Postgres, Sqlite


@pytest.fixture(scope="session")
def databases(request):
    with tempfile.TemporaryDirectory() as folder:
        if request.config.getoption("--database") == "sqlite":
            yield Sqlite(folder)
            return
        cluster = Postgres(folder)
        cluster.start()
        yield cluster
        cluster.stop()


@pytest.fixture
def database(databases):
    """The variables that name an empty database."""
    return databases.fresh()
