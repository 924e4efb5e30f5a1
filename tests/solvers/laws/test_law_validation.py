import pytest
from pydantic import ValidationError

from solvers.laws import distributions as d
from solvers.laws.intensity import ExponentialIntensity, HazardIntensity, TableIntensity
from solvers.laws.strength import TableStrength

ATOM = d.Constant(value=1)


@pytest.mark.parametrize(
    ("law", "fields", "path", "advice"),
    [
        (d.Exponential, {}, ("rate",), "either rate or mean"),
        (d.Exponential, {"rate": 1, "mean": 1}, ("mean",), "not both"),
        (d.Gamma, {"shape": 1}, ("scale",), "either scale or rate"),
        (d.Gamma, {"shape": 1, "scale": 1, "rate": 1}, ("rate",), "not both"),
        (d.Uniform, {"low": 2, "high": 2}, ("high",), "above low"),
        (
            d.Mixture,
            {"components": [{"weight": 0.9, "distribution": ATOM}]},
            ("components",),
            "0.9",
        ),
        (HazardIntensity, {"distribution": ATOM}, ("distribution",), "continuous"),
        (ExponentialIntensity, {"amplitude": 1, "growth": 1, "offset": -2}, ("offset",), "age 0"),
        (ExponentialIntensity, {"amplitude": 2, "growth": -1, "offset": -1}, ("offset",), "turn"),
        (ExponentialIntensity, {"amplitude": -1, "growth": 1, "offset": 2}, ("amplitude",), "turn"),
        (ExponentialIntensity, {"amplitude": 0, "growth": 1}, ("amplitude",), "always 0"),
        (TableIntensity, {"ages": [0, 1], "values": [0, 0]}, ("values",), "always 0"),
        (TableIntensity, {"ages": [0, 1], "values": [1]}, ("values",), "one value for each age"),
        (TableStrength, {"ages": [1, 1], "values": [2, 1]}, ("ages", 1), "must increase"),
        (TableStrength, {"ages": [0, 1], "values": [0, 1]}, ("values", 0), "above 0"),
    ],
)
def test_an_error_names_the_field_and_the_remedy(law, fields, path, advice):
    with pytest.raises(ValidationError) as caught:
        law(**fields)
    (error,) = caught.value.errors()
    assert error["ctx"]["error"].path == path
    assert advice in error["ctx"]["error"].message
