"""`import shockwise`. Lee's model has its best policy at N = 5, costing 50.6692974."""

import inspect
import pickle
import traceback
import typing

import numpy as np
import pytest
from pydantic import BaseModel, ValidationError

import shockwise
import solvers
from service.examples import example_requests
from service.operations import OPERATIONS
from shockwise import laws, models

LEE = example_requests("optimize")["lee"]
RATE = pytest.approx(50.6692974)


def as_numpy(value):
    if isinstance(value, dict):
        return {key: as_numpy(member) for key, member in value.items()}
    if isinstance(value, list):
        is_nested = any(isinstance(member, dict | list | None) for member in value)
        return [as_numpy(member) for member in value] if is_nested else np.array(value)
    return value if value is None else np.array(value)[()]


@pytest.mark.parametrize("package", [shockwise, solvers, laws, models])
def test_every_export_exists(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
    assert set(package.__all__) <= set(dir(package))
    assert not hasattr(package, "absent")


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_question_takes_its_class_a_dict_or_numpy(name):
    operation, function = OPERATIONS[name], getattr(shockwise, name)
    assert {name, operation.request.__name__, operation.answer.__name__} <= set(shockwise.__all__)
    assert typing.get_type_hints(function)["return"] is operation.answer
    assert pickle.loads(pickle.dumps(function)) is function
    examples = example_requests(operation.route)
    fields = examples.get("lee") or next(iter(examples.values()))
    if name.startswith("fit"):
        fields = {key: value for key, value in fields.items() if key not in ("model", "optimize")}
    request = operation.request.model_validate(fields)
    assert operation.request(**as_numpy(fields)) == request
    assert function(as_numpy(fields)) == function(request)


def test_every_part_of_a_model_can_be_imported():
    def classes_in(annotation, found):
        if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
            if annotation not in found:
                found.add(annotation)
                for field in annotation.model_fields.values():
                    classes_in(field.annotation, found)
        else:
            for argument in typing.get_args(annotation):
                classes_in(argument, found)
        return found

    names = {each.__name__ for each in classes_in(models.Model, set())}
    assert "Weibull" in names
    assert names - {*laws.__all__, *models.__all__} == set()


def test_classes_and_dicts_mix_even_in_a_base():
    model = models.CumulativeDamage(
        shocks=laws.PoissonShocks(rate=np.int64(2)),
        damage=laws.Exponential(mean=np.float32(1)),
        strength=laws.ConstantStrength(value=np.array(10)),
        costs={"preventive": np.uint8(100), "failure": np.longdouble(1000)},
    )
    policy = shockwise.Policy(N=np.int32(5))
    assert shockwise.evaluate({"model": model, "policy": policy}).cost_rate == RATE
    base = {"model": model, "optimize": ["N"]}
    swept = {"base": base, "parameter": "bounds.N.max", "values": np.arange(4, 7)}
    answer = shockwise.sweep(swept)
    assert [point.result.policy.N for point in answer.items] == [4, 5, 5]
    assert type(answer.items[0].value) is int


@pytest.mark.parametrize(
    "rate", [np.True_, np.timedelta64(5, "ns"), np.array([2.0]), np.nan, "2", 2j, object()]
)
def test_what_is_no_number_is_refused(rate):
    model = LEE["model"] | {"shocks": {"kind": "poisson", "rate": rate}}
    with pytest.raises(shockwise.InputError) as caught:
        shockwise.optimize({"model": model})
    assert caught.value.path == ("model", "shocks", "rate")
    with pytest.raises(ValidationError):
        laws.PoissonShocks(rate=rate)


def test_a_traceback_places_every_fault():
    model = LEE["model"] | {"shocks": {"kind": "poisson", "rat": 2}}
    with pytest.raises(shockwise.InputError) as caught:
        shockwise.optimize({"model": model, "curve": -1})
    shown = "".join(traceback.format_exception_only(caught.value))
    assert '/model/shocks/rat: Unknown field "rat". Did you mean "rate"?' in shown
    assert "/curve: `curve` must be at least 0" in shown


@pytest.mark.parametrize("given", [None, "lee.json", [LEE]])
def test_what_is_no_request_is_refused(given):
    with pytest.raises(shockwise.InputError, match="must be an object"):
        shockwise.optimize(given)


def test_an_error_survives_the_trip_from_another_process():
    with pytest.raises(shockwise.InputError) as caught:
        shockwise.optimize({"model": LEE["model"], "curve": -1})
    assert pickle.loads(pickle.dumps(caught.value)).path == ("curve",)
