"""The client that openapi-python-client generates, in an environment that has no Shockwise."""

import gzip
import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from service.openapi.examples import REPLIES
from service.operations import OPERATIONS
from tests.contract.project import SECTIONS, Project, blocks_by_section
from tests.server import ROOT

# An environment of its own, which `make test-all` builds, because it pins an older httpx.
GENERATOR = Path(sys.prefix, "generator", "bin")
WHAT_IS_THERE = """
import importlib.util, service, shockwise_client.models
print(service.OWNER, [n for n in ("numpy", "scipy", "shockwise") if importlib.util.find_spec(n)])
"""
# A union that fails to parse is left as a dict, without a word.
RESULT_CLASSES = """
import json, sys
import attrs
from shockwise_client.models import Job

def unparsed(value):
    if isinstance(value, list):
        return sum(map(unparsed, value))
    if attrs.has(type(value)):
        fields = attrs.asdict(value, recurse=False)
        others = fields.pop("additional_properties", {}).values()
        return unparsed([*fields.values(), *(each for each in others if attrs.has(type(each)))])
    return isinstance(value, dict)

results = [Job.from_dict(job).result for job in json.load(open("jobs.json"))]
print(json.dumps([[type(each).__name__, unparsed(each), each.to_dict()] for each in results]))
"""
FOR_THE_RELEASE = """
import io, json, sys
from pathlib import Path
from shockwise_client import Client, models
from shockwise_client.api.fitting import fit_lifetime
from shockwise_client.api.jobs import get_job
from shockwise_client.api.planning import batch
from shockwise_client.api.plots import plot
from shockwise_client.api.policies import optimize
from shockwise_client.types import File

lee = json.loads(Path(sys.argv[2]).read_bytes())
request = models.OptimizeRequest.from_dict(lee)
table = File(io.BytesIO(b"time,failed\\n1,1\\n2,1\\n6,0"))
Record = models.FitLifetimeJsonFitLifetimeRequestRecord
records = models.FitLifetimeJsonFitLifetimeRequest(
    records=[Record(time=3, failed=True), Record(time=4, failed=True)],
    distributions=[models.FitLifetimeJsonFitLifetimeRequestDistributionsType0Item.EXPONENTIAL],
)
fleet = models.BatchJsonBatchRequest(
    base=models.BatchJsonBatchRequestBase.from_dict(lee),
    items=[models.BatchJsonBatchRequestBatchItem(id="A")],
)
with Client(sys.argv[1], raise_on_unexpected_status=True) as client:
    answer = optimize.sync(client=client, body=request)
    job = optimize.sync(client=client, body=request, prefer="respond-async")
    assert isinstance(job, models.Job)
    job = get_job.sync(job.id, client=client, prefer="wait=100")
    assert job.status is models.JobStatus.SUCCEEDED
    from_table = fit_lifetime.sync(client=client, body=table, distributions=["exponential"])
    from_records = fit_lifetime.sync(client=client, body=records)
    fleet = batch.sync(client=client, body=fleet)
    picture = models.PlotRequest.from_dict({"request": lee})
    image = plot.sync(models.PlotPicture.COST, client=client, body=picture)
    request.model.costs.failure = -1
    problem = optimize.sync(client=client, body=request)
print(json.dumps({
    "shocks": answer.policy.n,
    "cost_rates": [each.cost_rate for each in (answer, job.result, fleet.items[0].result)],
    "mean_lives": [each.fits[0].distribution.mean for each in (from_table, from_records)],
    "is_svg": b"<svg" in image.payload.read(),
    "pointer": problem.errors[0].pointer,
}))
"""
NAMES = "from shockwise_client import models; print(*filter(str.isalnum, dir(models)))"


def project_in(folder, url):
    assert GENERATOR.is_dir(), "`make test-all` installs the generator."
    # With no index, the page's `pip install` passes only if it names the version that is tested.
    path = f"{GENERATOR}{os.pathsep}{os.environ['PATH']}"
    return Project(folder, url, {"PATH": path, "PIP_NO_INDEX": "1"})


def generate_strictly(project, specification):
    (project.folder / "openapi.json").write_bytes(specification)
    (project.folder / "unformatted.yml").write_text("post_hooks: []")
    project.run(
        *("openapi-python-client", "generate", "--path=openapi.json", "--config=unformatted.yml"),
        *("--meta=none", "--output-path=shockwise_client", "--fail-on-warning"),
    )
    return project


@pytest.fixture(scope="module")
def project(server, tmp_path_factory):
    project = project_in(tmp_path_factory.mktemp("caller"), server.url)
    shutil.copytree(ROOT / "examples", project.folder / "examples")
    (project.folder / "service.py").write_text('OWNER = "caller"')
    project.follow("python", "sh")
    return project


@pytest.fixture(scope="module")
def released(server, tmp_path_factory):
    specification = gzip.decompress((ROOT / "tests/release/0.1.0-openapi.json.gz").read_bytes())
    return generate_strictly(project_in(tmp_path_factory.mktemp("old"), server.url), specification)


@pytest.fixture(scope="module")
def regenerated(server, client, tmp_path_factory):
    project = project_in(tmp_path_factory.mktemp("regenerated"), server.url)
    shutil.copytree(ROOT / "openapi", project.folder / "openapi")
    generate_strictly(project, client.get("/openapi.json").content).follow("upgrade", "sh")
    return project


def test_the_page_has_no_block_that_is_not_run():
    languages = {name: {each[0] for each in found} for name, found in blocks_by_section().items()}
    assert languages == {
        SECTIONS["typescript"]: {"sh", "ts", "console"},
        SECTIONS["python"]: {"sh", "python", "console"},
        SECTIONS["upgrade"]: {"sh"},
    }


@pytest.mark.slow
def test_the_program_of_the_page_runs_without_scipy_beside_a_module_named_service(project):
    assert project.run("python", "-c", WHAT_IS_THERE) == "caller []\n"
    project.follow("python", "python", "console")


@pytest.mark.slow
def test_the_client_needs_only_httpx_and_attrs(project):
    source = "".join(file.read_text() for file in project.folder.glob("shockwise_client/**/*.py"))
    imported = set(re.findall(r"^ *(?:import|from(?= \S+ import)) (\w+)", source, re.M))
    assert imported - sys.stdlib_module_names == {"attrs", "httpx"}


@pytest.mark.slow
def test_each_result_of_a_job_is_read_whole_as_its_operation_s_class(project):
    replies = json.loads(REPLIES.read_bytes())
    answers = [
        (operation, answer)
        for key, answer in replies.items()
        for operation in OPERATIONS.values()
        if key.startswith(f"{operation.name} 200 ")
    ]
    assert {operation.name for operation, _ in answers} == OPERATIONS.keys()
    job = replies["get_job 200 succeeded"]
    jobs = [job | {"operation": operation.name, "result": answer} for operation, answer in answers]
    (project.folder / "jobs.json").write_text(json.dumps(jobs))
    assert json.loads(project.run("python", "-c", RESULT_CLASSES)) == [
        [operation.answer.__name__, 0, answer] for operation, answer in answers
    ]


@pytest.mark.slow
@pytest.mark.parametrize("generated", ["released", "regenerated"])
def test_a_program_for_the_release_still_works(generated, request):
    project = request.getfixturevalue(generated)
    arguments = (project.url, ROOT / "examples/optimize/lee.json")
    assert json.loads(project.run("python", "-c", FOR_THE_RELEASE, *arguments)) == {
        "shocks": 5,
        "cost_rates": pytest.approx([50.6692974] * 3),
        "mean_lives": pytest.approx([(1 + 2 + 6) / 2, (3 + 4) / 2]),
        "is_svg": True,
        "pointer": "/model/costs/failure",
    }


@pytest.mark.slow
def test_every_class_of_the_release_keeps_its_name(released, regenerated):
    old, new = (set(each.run("python", "-c", NAMES).split()) for each in (released, regenerated))
    assert "BatchJsonBatchRequest" in old
    assert {name for name in old - new if name[0].isupper()} == set()
