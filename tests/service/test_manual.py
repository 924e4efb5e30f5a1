"""The README and the docs say what the service really does."""

import json
import re
import shlex
import subprocess
import sys

import httpx
import pytest

from tests.server import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_CURL_AND_REPLY = re.compile(r"```sh\n(curl .*?)```.*?```json\n(.*?)```", re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def rounded(text):
    return pytest.approx(float(text), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        pytest.param(*found, id=page.name)
        for page in PAGES
        for found in _CURL_AND_REPLY.findall(text_of(page))
    ],
)
def test_a_curl_call_gets_the_reply_shown(client, command, shown):
    _, _, url, *options = shlex.split(command)
    flags = dict(zip(options[::2], options[1::2], strict=True))
    headers = dict([flags["-H"].split(": ")])
    reply = client.post(httpx.URL(url).path, content=flags["-d"], headers=headers)
    assert reply.json() == json.loads(shown, parse_float=rounded)


def test_the_python_example_prints_lees_optimum():
    (code,) = re.findall(r"```python\n(.*?)```", text_of(ROOT / "docs/api.md"), re.DOTALL)
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "5\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_kind_is_documented(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"].values()
    kinds = {s["properties"]["kind"]["const"] for s in schemas if "kind" in s.get("properties", {})}
    manual = "".join(map(text_of, PAGES))
    assert {kind for kind in kinds if f"`{kind}`" not in manual} == set()
