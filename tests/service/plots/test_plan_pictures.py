import io
import re

import pytest
from matplotlib.image import imread

import shockwise
from service.plots import draw, pictures_for
from solvers import ShockwiseError
from tests.solvers.questions.plan.planning import asset, pump

REQUEST = {
    "models": {"pump": pump()},
    "assets": [asset(name, 45) for name in "ABC"],
    "period": 1,
    "periods": 2,
    "budget": 10,
    "first_year": 2030,
}
WITH_CURVE = REQUEST | {"budget_factors": [0, 2]}


@pytest.mark.parametrize(
    ("picture", "shown"),
    [("plan", {"Replace 2 of 3 assets", "2031", "Budget", "pump"}), ("budget", {"Oldest first"})],
)
def test_a_picture_of_a_plan_has_its_words_and_fits_a_phone(picture, shown):
    answer = shockwise.plan(WITH_CURVE)
    assert shown <= set(re.findall(r"<!-- (.*?) -->", draw(picture, None, answer).decode()))
    pixels = imread(io.BytesIO(draw(picture, None, answer, "png", 360)))[..., :3]
    assert pixels[:, [0, -1]].min() == pixels[[0, -1]].min() == 1


def test_the_budget_picture_needs_budget_factors():
    assert pictures_for("plan", REQUEST) == ["plan"]
    assert pictures_for("plan", WITH_CURVE) == ["plan", "budget"]
    with pytest.raises(ShockwiseError, match="budget_factors"):
        draw("budget", REQUEST)
