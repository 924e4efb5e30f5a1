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
        client = stack.enter_context(httpx.Client(base_url=url, timeout=120, trust_env=False))
        if key := os.environ.get("SHOCKWISE_API_KEY"):
            client.headers["Authorization"] = f"Bearer {key}"
        yield client
