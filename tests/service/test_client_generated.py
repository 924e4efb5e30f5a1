"""A client that openapi-python-client generates from openapi/ works against the service."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.server import ROOT

# An environment of its own, which `make test-all` builds, because it pins an older httpx.
GENERATOR = Path(sys.prefix, "generator", "bin")
PROGRAM = """
import io, json, sys
from pathlib import Path
from generated import Client
from generated.api.fitting import fit_lifetime
from generated.api.jobs import get_job
from generated.api.plots import plot
from generated.api.policies import optimize
from generated.models import OptimizeRequest, PlotPicture, PlotRequest
from generated.types import File

url, examples = sys.argv[1], Path(sys.argv[2])
lee = json.loads((examples / "optimize/lee.json").read_bytes())
request = OptimizeRequest.from_dict(lee)
table = File(io.BytesIO(b"time,failed\\n1,1\\n2,1\\n6,0"))
with Client(url, raise_on_unexpected_status=True, httpx_args={"trust_env": False}) as client:
    answer = optimize.sync(client=client, body=request)
    job = optimize.sync(client=client, body=request, prefer="respond-async")
    job = get_job.sync(job.id, client=client, prefer="wait=100")
    fits = fit_lifetime.sync(client=client, body=table, distributions=["exponential"])
    image = plot.sync(PlotPicture.COST, client=client, body=PlotRequest.from_dict({"request": lee}))
    request.model.costs.failure = -1
    problem = optimize.sync(client=client, body=request)
print(json.dumps({
    "answer": [answer.policy.n, answer.cost_rate],
    "job": job.result.cost_rate,
    "mean_life": fits.fits[0].distribution.mean,
    "is_svg": b"<svg" in image.payload.read(),
    "pointer": problem.errors[0].pointer,
}))
"""


@pytest.mark.slow
def test_a_generated_client_solves_an_example(server, tmp_path):
    assert GENERATOR.is_dir(), "`make test` installs the generator."
    environment = os.environ | {"PATH": f"{GENERATOR}{os.pathsep}{os.environ['PATH']}"}

    def run(program, *arguments):
        command = [GENERATOR / program, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, (done.stdout + done.stderr).decode()[:3000]
        return done.stdout

    flags = ("--meta=none", "--output-path=generated", "--fail-on-warning")
    run("openapi-python-client", "generate", f"--path={ROOT}/openapi/openapi.json", *flags)
    assert json.loads(run("python", "-c", PROGRAM, server.url, ROOT / "examples")) == {
        "answer": [5, pytest.approx(50.6692974)],
        "job": pytest.approx(50.6692974),
        "mean_life": pytest.approx((1 + 2 + 6) / 2),
        "is_svg": True,
        "pointer": "/model/costs/failure",
    }
