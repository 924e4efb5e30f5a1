"""Each picture, drawn from Python."""

import io
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from service.examples import example_requests
from service.operations import OPERATIONS
from service.plots import draw, pictures_for
from solvers import ShockwiseError
from tests.server import ROOT

OPTIMIZE = example_requests("optimize")
LEE = OPTIMIZE["lee"]
ROUTES = ("optimize", "evaluate", "compare", "sweep", "forecast", "fit/lifetime", "fit/shocks")


def texts(svg):
    """Text is drawn as outlines, each after a comment that spells it."""
    ElementTree.fromstring(svg)
    return re.findall(r"<!-- (.*?) -->", svg.decode())


def answer_to(operation, body):
    entry = OPERATIONS[operation]
    return entry.solve(entry.request.model_validate(body))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("operation", "body"),
    [
        pytest.param(route.replace("/", "_"), body, id=f"{route}/{name}")
        for route in ROUTES
        for name, body in example_requests(route).items()
        if name != "annealing"
    ],
)
def test_every_example_fits_a_phone(operation, body):
    answer = answer_to(operation, body)
    for picture in pictures_for(operation, body):
        pixels = imread(io.BytesIO(draw(picture, body, answer, "png", 360)))[..., :3]
        assert pixels.shape[1] == 360
        assert pixels.min() < 0.2
        assert pixels[:, [0, -1]].min() == pixels[[0, -1]].min() == 1, f"{picture} is cut off"


def test_the_cost_picture_states_lees_optimum():
    shown = texts(draw("cost", LEE))
    assert "Replace at shock 5" in shown
    assert "50.67 per unit time, 72% less than running to failure." in shown
    assert {"Optimum", "Within 1% of the best", "Run to failure: 181.8"} <= set(shown)


def test_a_boundary_is_shown_under_the_strength():
    assert {"Boundary", "Strength"} <= set(texts(draw("cost", OPTIMIZE["boundary"])))


def test_a_picture_names_the_warnings_of_its_answer():
    model = LEE["model"] | {"costs": {"preventive": 5, "failure": 1}}
    shown = " ".join(texts(draw("cost", {"model": model})))
    assert shown.count("never") == 3
    assert "preventive_not_cheaper" in shown


@pytest.mark.parametrize(
    ("operation", "body", "names"),
    [
        ("optimize", LEE, ["cost", "map", "paths"]),
        ("optimize", OPTIMIZE["boundary"], ["cost", "paths"]),
        ("optimize", OPTIMIZE["age-replacement"], ["cost"]),
        ("fit_shocks", None, ["fit-shocks"]),
        ("decide", None, []),
    ],
)
def test_which_pictures_apply(operation, body, names):
    assert pictures_for(operation, body) == names


@pytest.mark.parametrize("kind", ["lifetime", "shocks"])
def test_a_fit_is_drawn_from_its_answer_alone(kind):
    body = next(iter(example_requests(f"fit/{kind}").values()))
    answer = answer_to(f"fit_{kind}", body).model_dump(mode="json")
    assert any(text.endswith(", best") for text in texts(draw(f"fit-{kind}", None, answer)))
    with pytest.raises(ShockwiseError, match="no fit"):
        draw(f"fit-{kind}", None, answer | {"fits": []})


def test_a_callers_text_is_only_text():
    item = {"result": answer_to("optimize", LEE).model_dump(mode="json"), "error": None}
    values = ["$\\frac{$", "--><script>", "泵\x00\ud800", {"kind": "x"}]
    items = [item | {"value": value} for value in values]
    svg = draw("sweep", None, {"parameter": "$a_b$ <b>&", "items": items, "failed": 0})
    assert {"$\\frac{$", "$a_b$ &lt;b&gt;&amp;", "\ufffd" * 3} <= set(texts(svg))
    assert b"<script" not in svg


def test_a_sweep_draws_the_interval_between_inspections():
    base = OPTIMIZE["inspected-damage"]
    svg = draw("sweep", {"base": base, "parameter": "model.costs.failure", "values": [1000]})
    assert "Inspection interval I" in texts(svg)


def test_threads_draw_the_same_bytes_as_one():
    answer = answer_to("optimize", LEE)
    names = ["cost", "map", "paths"]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda name: draw(name, LEE, answer), names * 2))
    assert together == [draw(name, LEE, answer) for name in names] * 2


def test_matplotlib_is_loaded_only_to_draw_and_pyplot_never():
    code = f"""
import sys
from service import app, plots
app.create_app()
plots.pictures_for("optimize", {LEE})
print("matplotlib" in sys.modules)
plots.draw("cost", {LEE})
print("matplotlib.pyplot" in sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert printed.split() == ["False", "False"]


def test_the_probability_plot_has_its_band_and_the_b_lives():
    body = {"records": [{"time": age} for age in (3, 5, 6, 9)], "quantiles": [0.1]}
    shown = texts(draw("probability", body))
    assert {"95% band (Wald)", "B-life, 95% bounds (likelihood ratio)", "50%"} <= set(shown)
    survivors = {"records": [{"time": 5, "failed": False}], "known": {"shape": 2}}
    with pytest.raises(ShockwiseError, match="no failures"):
        draw("probability", survivors)
