import subprocess

import pytest

from tests.server import command_and_environment, running_server


def shockwise(*arguments, **variables):
    command, environment = command_and_environment()
    return subprocess.run(
        [*command, *arguments],
        env=environment | variables,
        capture_output=True,
        text=True,
        timeout=60,
    )


def test_help_loads_no_heavy_library():
    result = shockwise("--help", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "serve" in result.stdout
    assert "argparse" in imported
    assert not imported & {"fastapi", "numpy", "scipy"}


@pytest.mark.parametrize(
    ("flags", "variables", "named"),
    [
        ([], {"SHOCKWISE_PORT": "http"}, "SHOCKWISE_PORT"),
        (["--workers", "0"], {}, "--workers"),
        (
            [],
            {"SHOCKWISE_DATABASE_URL": "mysql://me:secret@127.0.0.1/jobs"},
            "SHOCKWISE_DATABASE_URL",
        ),
    ],
)
def test_a_bad_setting_is_named(flags, variables, named):
    result = shockwise("serve", *flags, **variables)
    assert result.returncode == 2
    assert result.stderr.startswith(f"shockwise: {named}: ")
    assert "secret" not in result.stderr


def test_the_service_binds_to_loopback(server):
    assert server.url.startswith("http://127.0.0.1:")


@pytest.mark.slow
def test_several_workers_serve():
    with (
        running_server("--workers", "2", "--job-workers", "0") as server,
        server.client() as client,
    ):
        assert client.get("/healthz").json()["status"] == "ok"
