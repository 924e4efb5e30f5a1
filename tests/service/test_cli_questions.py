import io
import json
import os
import pty
import select
import signal
import subprocess
import termios
from contextlib import contextmanager

import httpx
import openpyxl
import pytest

from service.cli import main
from service.cli.yaml_text import parse_yaml
from service.examples import example_files
from service.operations import OPERATIONS
from solvers import ShockwiseError
from tests.server import ROOT, command_and_environment
from tests.service.jobs.asking import BRIEF, ENDLESS, QUICK

LEE = json.dumps(QUICK)


@pytest.fixture
def shockwise(capsys, monkeypatch, tmp_path):
    """Runs a command line in this process, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def run(line, given=""):
        raw = given if isinstance(given, bytes) else given.encode()
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(raw)))
        try:
            main(line.split())
        except SystemExit as end:
            return end.code, *capsys.readouterr()
        return 0, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("command", "example", "shown"),
    [
        ("optimize", "lee", "50.6693"),
        ("evaluate", "evaluate/battery", "0.0146"),
        ("compare", "compare/lee", "17.388"),
        ("batch", "batch/pumps", "0.00346204"),
        ("batch", "batch/pumps.csv", "0.00346204"),
        ("sweep", "failure-cost", "50.6693"),
        ("decide", "damage-seen", "0.246989"),
        ("forecast", "aged-unit", "30.8223"),
        ("fit-lifetime -o observed_until=2024-12-31", "lifetime/pumps", "Failures   37"),
        ("fit-shocks", "presses", "Shocks  42"),
    ],
)
def test_an_example_prints_alike_here_and_remotely(shockwise, server, command, example, shown):
    request = shockwise(f"example {example}")[1]
    status, output, errors = shockwise(command, request)
    assert (status, errors) == (0, "")
    assert shown in output
    assert shockwise(f"{command} --url {server.url}", request) == (0, output, "")


def test_the_examples_are_listed(shockwise):
    rows = [line.split() for line in shockwise("example")[1].splitlines()[1:]]
    assert [name for name, _ in rows] == list(example_files())
    assert {command.replace("-", "_") for _, command in rows} == OPERATIONS.keys()


def test_a_remote_job_gives_the_local_answer(shockwise, server):
    local = shockwise("evaluate --json", json.dumps(BRIEF))
    assert json.loads(local[1])["simulation"]["cycles"] == 1000
    assert shockwise(f"evaluate --json --url {server.url}", json.dumps(BRIEF)) == local


def test_yaml_means_what_it_looks_like():
    text = b"a: [1e-3, 5, '5', N, on, no, 007, 2024-01-31, true, null]\non: &x {N: 1, T: 2}\n"
    assert parse_yaml(text + b"no: {T: 3, <<: *x}") == {
        "a": [0.001, 5, "5", "N", "on", "no", "007", "2024-01-31", True, None],
        "on": {"N": 1, "T": 2},
        "no": {"N": 1, "T": 3},
    }


@pytest.mark.parametrize(
    "text", [b"a: 1\na: 2", b"a: [", b"a: !!set {}", b"&a [*a]", b"a: 1\n---\nb: 2", b"\xff", b"#"]
)
def test_doubtful_yaml_is_refused(text):
    with pytest.raises(ShockwiseError):
        parse_yaml(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [LEE, f"model: {json.dumps(QUICK['model'])}\noptimize: [N]"])
def test_standard_input_may_be_json_or_yaml(shockwise, text, encoding):
    assert "50.6693" in shockwise("optimize -", text.encode(encoding))[1]


def test_a_fit_takes_a_model_and_other_fields(shockwise, tmp_path):
    (tmp_path / "m.yaml").write_text("kind: age_replacement\ncosts: {preventive: 1, failure: 5}")
    (tmp_path / "b.yaml").write_text("bootstrap: {samples: 50}\ndistributions: [weibull]")
    records = (ROOT / "examples/fit/lifetime/pumps.csv").read_bytes()
    line = "fit-lifetime --model m.yaml --base b.yaml -o observed_until=2024-12-31"
    output = shockwise(line, records)[1]
    assert "T = 551." in output
    assert "With 95% confidence: T " in output


def test_a_batch_with_a_bad_row_prints_the_rest_and_says_so(shockwise, tmp_path):
    (tmp_path / "base.json").write_text(LEE)
    table = "id,model.costs.failure\nA,1000\nB\x1b[2J,-1\nC,50"
    status, output, errors = shockwise("batch --base base.json", table)
    assert (status, errors) == (3, "shockwise: 1 of 3 items could not be solved.\n")
    assert all(words in output for words in ("50.6693", r"Error for B\x1b", "Warning for C"))


@pytest.mark.parametrize(
    ("line", "given", "words"),
    [
        ("optimize absent.json", "", "absent.json: No such file"),
        ("optimize", "", "standard input is empty"),
        ("optimize", '{"model": 1,}', "remove the comma"),
        ("optimize", LEE.replace('"rate"', '"rat"'), '/model/shocks/rat: Unknown field "rat"'),
        ("optimize --plot a.pdf", LEE, ".svg or .png"),
        ("optimize --plot absent/a.svg", LEE, "no folder"),
        ("optimize --plot a.svg --picture pie", LEE, "choose from: cost"),
        ("optimize --url nowhere", LEE, "http://host:port"),
        ("optimize --save a.pdf", LEE, ".xlsx or .csv"),
        ("optimize --table curve", LEE, "needs --save"),
        ("fit-lifetime", "time,failed\n1,1\n-2,1", "Row 3, column time"),
        ("fit-lifetime -o decimel=comma", "time\n1", 'Did you mean "decimal"'),
        ("batch -o ignore=a", '{"items": [{}]}', "for a table"),
        ("example lea", "", 'Did you mean "lee"'),
    ],
)
def test_bad_input_gets_a_plain_message(shockwise, line, given, words):
    status, output, errors = shockwise(line, given)
    assert (status, output) == (2, "")
    assert errors.startswith("shockwise: ")
    assert words in errors


@contextmanager
def on_a_terminal(*arguments):
    """The running command, and a way to wait for words on its standard error."""
    command, environment = command_and_environment()
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    process = subprocess.Popen(
        [*command, *arguments],
        env=environment | {"no_proxy": "127.0.0.1"},
        stderr=theirs,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def read_until(words):
        shown = b""
        while words not in shown:
            assert select.select([ours], [], [], 60)[0], shown
            shown += os.read(ours, 4096)
        return shown.decode(errors="replace")

    try:
        yield process, read_until
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


@pytest.mark.slow
@pytest.mark.parametrize("is_remote", [False, True])
def test_long_work_shows_a_bar_and_ctrl_c_ends_it(server, client, tmp_path, is_remote):
    (file := tmp_path / "long.json").write_text(json.dumps(ENDLESS))
    flags = ["--url", server.url] if is_remote else []
    with on_a_terminal("evaluate", file, *flags) as (process, read_until):
        assert "%|" in read_until(b"cost rate about")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        if is_remote:
            job_id = read_until(b".\r\n").split("Cancelled job ")[1].strip(".\r\n")
            assert client.get(f"/v1/jobs/{job_id}").json()["status"] == "cancelled"


def test_ctrl_c_before_the_reply_still_cancels_the_job(shockwise, server, client, monkeypatch):
    send, made = httpx.Client.send, []

    def interrupt_the_first(*arguments, **options):
        reply = send(*arguments, **options)
        if not made:
            made.append(reply.json()["id"])
            raise KeyboardInterrupt
        return reply

    monkeypatch.setattr(httpx.Client, "send", interrupt_the_first)
    assert shockwise(f"evaluate --url {server.url}", json.dumps(ENDLESS))[0] == 130
    assert client.get(f"/v1/jobs/{made[0]}").json()["status"] == "cancelled"


def test_an_answer_is_saved_or_printed_as_a_table(shockwise, tmp_path):
    fleet = json.dumps({"base": QUICK, "items": [{"id": "007"}]})
    status, output, _ = shockwise("batch --save out.xlsx", fleet)
    assert (status, "50.6693" in output) == (0, True)
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["items"]["A2"].value == "007"
    assert shockwise("batch --csv", fleet)[1].splitlines()[1].startswith("007,optimal,,5,")
    assert shockwise("batch --csv --table warnings", fleet)[1] == "id,code,message\r\n"


def test_saving_never_overwrites_the_input(shockwise, tmp_path):
    (file := tmp_path / "fleet.csv").write_bytes(b"id\nA\n")
    status, _, errors = shockwise("batch fleet.csv --save ./fleet.csv")
    assert (status, file.read_bytes()) == (2, b"id\nA\n")
    assert "is the input" in errors
