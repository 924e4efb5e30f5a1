import pytest

from service.cli import limit_blas_threads
from tests.server import running_server

limit_blas_threads()
pytest.register_assert_rewrite("tests.published.runner")


@pytest.fixture(scope="session")
def server():
    with running_server() as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    with server.client() as session:
        yield session
