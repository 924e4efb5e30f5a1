"""The README and the docs say what the service really does."""

import json
import re
import shlex

import httpx
import pytest

from tests.server import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDE = ROOT / "docs/start/guide.md"
_CURL_AND_REPLY = re.compile(r"```sh\n(curl [^`]*)```(?:(?!```).)*```json\n(.*?)```", re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def rounded(text):
    return pytest.approx(float(text), rel=1e-5, abs=1e-6)


def post(client, command):
    _, _, url, *options = shlex.split(command)
    flags = dict(zip(options[::2], options[1::2], strict=True))
    headers = dict([flags["-H"].split(": ")])
    return client.post(httpx.URL(url).path, content=flags["-d"], headers=headers)


def cut_to(shown, reply):
    """The fields of a reply that are shown."""
    if isinstance(shown, dict):
        return {key: cut_to(part, reply[key]) for key, part in shown.items()}
    if isinstance(shown, list):
        return [cut_to(*pair) for pair in zip(shown, reply, strict=True)]
    return reply


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        pytest.param(*found, id=page.name)
        for page in PAGES
        if page != GUIDE
        for found in _CURL_AND_REPLY.findall(text_of(page))
    ],
)
def test_a_curl_call_gets_the_reply_shown(client, command, shown):
    assert post(client, command).json() == json.loads(shown, parse_float=rounded)


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        pytest.param(command, shown, id=httpx.URL(shlex.split(command)[2]).path)
        for command, shown in _CURL_AND_REPLY.findall(text_of(GUIDE))
    ],
)
def test_a_step_of_the_guide_gets_the_figures_shown(client, command, shown):
    reply = post(client, command)
    if reply.status_code == httpx.codes.ACCEPTED:
        waited = client.get(reply.headers["Location"], headers={"Prefer": "wait=100"})
        answer = waited.json()["result"]
    else:
        answer = reply.json()
    figures = json.loads(shown, parse_float=lambda x: pytest.approx(float(x), rel=1e-3, abs=1e-6))
    assert cut_to(figures, answer) == figures


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_kind_is_documented(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"].values()
    fields = [schema.get("properties", {}).get("kind", {}) for schema in schemas]
    kinds = {field["const"] for field in fields if "const" in field}
    manual = "".join(map(text_of, PAGES))
    assert {kind for kind in kinds if f"`{kind}`" not in manual} == set()
