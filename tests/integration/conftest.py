"""These tests speak only HTTP: to SHOCKWISE_TEST_URL, or else to a server that they start."""

import os
from contextlib import ExitStack

import httpx
import pytest

from tests.server import running_server


@pytest.fixture(scope="session")
def api():
    with ExitStack() as stack:
        url = os.environ.get("SHOCKWISE_TEST_URL") or stack.enter_context(running_server()).url
        yield stack.enter_context(httpx.Client(base_url=url, timeout=120, trust_env=False))
