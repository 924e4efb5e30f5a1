"""The README and the manual say what the service really does."""

import json
import re
import shlex

import httpx
import pytest

import shockwise
from service.examples import example_requests
from solvers.models import MODELS
from tests.manual import DOCS, PAGES, blocks, name_of, text_of
from tests.server import ROOT

EXAMPLES = example_requests("optimize")


def send(client, command):
    _, _, url, *options = shlex.split(command.replace("\\\n", ""))
    headers, form, body = {}, {}, None

    def content(value):
        return (ROOT / value[1:]).read_bytes() if value.startswith("@") else value.encode()

    for flag, value in zip(options[::2], options[1::2], strict=True):
        if flag == "-H":
            headers.update([value.split(": ")])
        elif flag == "-F":
            name, _, part = value.partition("=")
            form[name] = content(part)
        else:
            body = content(value)
    target = httpx.URL(url).raw_path.decode()
    reply = client.post(target, content=body, files=form or None, headers=headers)
    if reply.status_code == httpx.codes.ACCEPTED:
        waited = client.get(reply.headers["Location"], headers={"Prefer": "wait=100"})
        return waited.json()["result"]
    return reply.json()


def cut_to(shown, reply):
    """The fields of a reply that are shown."""
    if isinstance(shown, dict):
        return {key: cut_to(part, reply[key]) for key, part in shown.items()}
    if isinstance(shown, list):
        return [cut_to(*pair) for pair in zip(shown, reply, strict=True)]
    return reply


def rounded(text, tolerance):
    return json.loads(text, parse_float=lambda x: pytest.approx(float(x), rel=tolerance, abs=1e-6))


def table_under(header, page):
    """The cells of the table whose header starts so, with that header first."""
    table = re.search(rf"^\| {re.escape(header)}.*?(?=\n\n)", text_of(page), re.S | re.M)[0]
    header, _, *rows = [line.strip("| ").split(" | ") for line in table.splitlines()]
    return [header, *rows]


@pytest.mark.parametrize(
    "block",
    [block for page in PAGES for block in blocks(page) if block.reply],
    ids=lambda block: f"{name_of(block.page)}: {block.heading}",
)
def test_a_curl_call_gets_the_reply_shown(client, block):
    reply = send(client, block.text)
    # The pages of Start say that their replies are cut short.
    if block.page.parent == DOCS / "start":
        shown = rounded(block.reply, 1e-3)
        assert cut_to(shown, reply) == shown
    else:
        assert reply == rounded(block.reply, 1e-5)


def test_the_first_plan_has_the_figures_shown(client):
    page = DOCS / "start/first-plan.md"
    options = dict(re.findall(r"-o (\w+)=(\S+)", blocks(page, "sh")[-1].text))
    plan = client.post(
        "/v1/plan",
        params=options,
        content=(ROOT / "examples/plan/pumps.csv").read_bytes(),
        headers={"Prefer": "wait=100"},
    ).json()
    assert table_under("Year", page)[1:] == [
        [str(p["year"]), str(p["replacements"]), f"{p['spend']:,.0f}", f"{p['failures']:.2f}"]
        for p in plan["periods"]
    ]
    assert table_under("Budget a year", page)[1:] == [
        [
            f"{point['factor'] * float(options['budget']):,.0f}",
            f"{round(point['excess_cost'], -3):,.0f}",
            f"{point['failures']:.1f}",
        ]
        for point in plan["budget_curve"]
    ]


def test_each_ratio_of_costs_has_the_age_shown():
    _, *rows = table_under("A failure costs", DOCS / "start/costs.md")
    assert rows
    for ratio, *shown in rows:
        costs = {"preventive": 1, "failure": float(ratio)}
        best = shockwise.optimize(
            {"model": EXAMPLES["age-replacement"]["model"] | {"costs": costs}}
        )
        assert [f"{best.policy.T:,.0f}", f"{best.saving:.0%}"] == shown


def answer_or_none(question, **request):
    try:
        return question(request)
    except shockwise.ShockwiseError:
        return None


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
def test_a_model_takes_the_requests_that_its_row_says(kind):
    header, *rows = table_under("Model | Limits", DOCS / "models/index.md")
    (row,) = [dict(zip(header, row, strict=True)) for row in rows if row[0] == f"`{kind}`"]
    names = [name for name in ("lee", *EXAMPLES) if EXAMPLES[name]["model"]["kind"] == kind]
    model = EXAMPLES[names[0]]["model"]
    best = shockwise.optimize({"model": model})
    assert shockwise.compare({"model": model}).policies

    rough = {"simulation": {"precision": 0.2, "max_cycles": 2000}}
    asked = rough | {"model": model, "policy": best.policy}
    periods = {"period": 1, "periods": 2}
    fleet = {"models": {kind: model}, "assets": [{"id": "A", "age": 1}]}
    decision = answer_or_none(shockwise.decide, **asked, unit={"age": 1}, horizon=1)
    answers = {
        "`decide`": decision,
        "Cost of waiting": decision and decision.waiting,
        "`forecast`": answer_or_none(shockwise.forecast, **asked, **periods, units=[{"age": 1}]),
        "`plan`": answer_or_none(shockwise.plan, **rough, **periods, **fleet),
        "Simulation": answer_or_none(shockwise.evaluate, **asked, method="simulation"),
        "Discounting": "discount_rate" in MODELS[kind].model_fields,
    }
    assert {name: row[name] for name in header[2:]} == {
        name: "yes" if answer else "no" for name, answer in answers.items()
    }

    parsed = shockwise.OptimizeRequest(model=model).model
    limits = {*parsed.known_limits(), *["boundary"] * parsed.takes_boundary}
    assert limits in [set(choice.split(", ")) for choice in row["Limits"].split(" or ")]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_kind_is_documented(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"].values()
    fields = [schema.get("properties", {}).get("kind", {}) for schema in schemas]
    kinds = {field["const"] for field in fields if "const" in field}
    manual = "".join(map(text_of, PAGES))
    assert {kind for kind in kinds if f"`{kind}`" not in manual} == set()
