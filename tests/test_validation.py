"""Shapes of schema that the translation of errors must handle, on a class made for the purpose."""

from typing import Annotated, Literal

import pytest
from pydantic import Field, model_validator

from solvers.errors import ShockwiseError, UnsupportedError
from solvers.schema import Frozen, Positive
from solvers.validation import faults_of, pointer, validate


class Fixed(Frozen):
    kind: Literal["value"] = "value"
    value: Positive

    @model_validator(mode="after")
    def _small(self):
        if self.value > 9:
            raise UnsupportedError("Too large.", ("value",))
        return self


class Spread(Frozen):
    kind: Literal["spread"] = "spread"
    widths: Annotated[tuple[Positive, ...], Field(min_length=1)]


class Form(Frozen):
    law: Positive | Annotated[Fixed | Spread, Field(discriminator="kind")] | None = None
    costs: Positive | tuple[Positive, ...] = 1


def faults(data):
    with pytest.raises(ShockwiseError) as caught:
        validate(Form, data)
    return [(pointer(fault.path), fault.message) for fault in faults_of(caught.value)]


@pytest.mark.parametrize(
    ("law", "place", "message"),
    [
        (-1, "/law", "`law` must be greater than 0, not -1."),
        ("x", "/law", '`law` must be a number or an object, not "x".'),
        ({"kind": "value"}, "/law/value", "`value` is required."),
        ({"kind": "value", "value": 0}, "/law/value", "`value` must be greater than 0, not 0."),
        ({"kind": "spread", "widths": []}, "/law/widths", "`widths` must have at least 1 item."),
        (
            {"kind": "spread", "widths": [[]]},
            "/law/widths/0",
            "Item 0 must be a number, not a list.",
        ),
        ({"Kind": "value"}, "/law/Kind", 'Unknown field "Kind". Did you mean "kind"?'),
        ({"kind": None}, "/law/kind", "Unknown kind null. Choose from: value, spread."),
        (
            {"kind": "value", "valeu": 1},
            "/law/valeu",
            'Unknown field "valeu". Did you mean "value"? Choose from: kind, value.',
        ),
    ],
)
def test_a_fault_inside_a_union_is_reported_once(law, place, message):
    assert faults({"law": law}) == [(place, message)]


def test_separate_faults_are_all_reported():
    places = [place for place, _ in faults({"law": 0, "costs": [1, -1, -2]})]
    assert places == ["/law", "/costs/1", "/costs/2"]


def test_a_validator_keeps_its_error_class_and_gains_the_whole_path():
    with pytest.raises(UnsupportedError) as caught:
        validate(Form, {"law": {"kind": "value", "value": 10}})
    assert caught.value.path == ("law", "value")
