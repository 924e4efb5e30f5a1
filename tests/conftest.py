import pytest

from service.cli import limit_blas_threads
from tests.server import running_server

limit_blas_threads()
pytest.register_assert_rewrite("tests.published.runner", "tests.service.jobs.asking")


def pytest_addoption(parser):
    parser.addoption(
        "--database",
        choices=["sqlite", "postgres"],
        default="sqlite",
        help="where tests/service/jobs keeps jobs; postgres starts a cluster of its own",
    )


@pytest.fixture(scope="session")
def server():
    with running_server() as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    with server.client() as session:
        yield session
