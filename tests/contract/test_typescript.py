"""The types that openapi-typescript makes with its default flags, checked by tsc."""

import json
import re
import shutil

import pytest

from service.examples import example_requests
from service.openapi.examples import REPLIES
from service.operations import OPERATIONS
from tests.contract.project import Project
from tests.server import ROOT

pytestmark = pytest.mark.slow

TOOLS = ROOT / "tests/typescript"
TSC = ("npx", "tsc", "--strict", "--noEmit", "--target", "es2022", "--module", "nodenext")
PRELUDE = """\
import type { operations } from "./shockwise.js";
type Json<T> = T extends { content: infer C } ? C[keyof C & `${string}json`] : never;
"""


@pytest.fixture(scope="module")
def project(server, tmp_path_factory):
    assert (TOOLS / "node_modules").is_dir(), "`make test-all` installs the tools."
    folder = shutil.copytree(TOOLS, tmp_path_factory.mktemp("caller") / "project", symlinks=True)
    project = Project(folder, server.url, {"npm_config_prefer_offline": "true"})
    project.follow("typescript", "sh")
    return project


def compile_values(project, name, typed_values):
    lines = [f"({json.dumps(value)}) satisfies Json<{type}>;" for type, value in typed_values]
    (project.folder / name).write_text(PRELUDE + "\n".join(lines))
    project.run(*TSC, name)


def test_the_page_installs_the_pinned_versions(project):
    for name in ("package.json", "package-lock.json"):
        assert (project.folder / name).read_text() == (TOOLS / name).read_text()


def test_the_program_of_the_page_calls_the_service(project):
    project.follow("typescript", "ts", "console")


def test_the_requests_of_the_readme_and_the_examples_compile(project):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    shown = re.findall(r"curl [^`]*?/v1/([a-z/]+)[^`]*?-d '(\{.*?\})'", readme, re.S)
    assert shown
    requests = [(route.replace("/", "_"), json.loads(body)) for route, body in shown]
    for id, operation in OPERATIONS.items():
        requests += [(id, body) for body in example_requests(operation.route).values()]
    typed = [(f'operations["{id}"]["requestBody"]', body) for id, body in requests]
    compile_values(project, "requests.mts", typed)


def test_real_replies_have_their_types(project):
    replies = [(*key.split(), body) for key, body in json.loads(REPLIES.read_bytes()).items()]
    typed = [(f'operations["{id}"]["responses"][{at}]', body) for id, at, _, body in replies]
    compile_values(project, "replies.mts", typed)


def test_the_types_narrow_and_refuse_what_they_should(project):
    project.run(*TSC, "checks.mts")
