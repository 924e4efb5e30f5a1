import pytest

from tests.service.jobs.databases import opened


@pytest.fixture(scope="session")
def databases(request):
    with opened(request.config.getoption("--database")) as made:
        yield made


@pytest.fixture
def database(databases):
    """The variables that name an empty database."""
    return databases.fresh()
