"""Which pictures there are, what each needs, and which apply to a request."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, get_args

from pydantic import BaseModel

from service.operations import OPERATIONS
from solvers import Answer, EvaluateRequest, OptimizeRequest
from solvers.errors import InputError, ShockwiseError
from solvers.models import MODELS
from solvers.validation import faults_of, validate

Picture = Literal[
    "cost",
    "map",
    "paths",
    "compare",
    "sweep",
    "forecast",
    "plan",
    "budget",
    "fit-lifetime",
    "probability",
    "fit-shocks",
    "fit-degradation",
]
Format = Literal["svg", "png"]
Given = BaseModel | Mapping[str, Any] | None
"""A request or an answer: its class, or its parsed JSON."""

NARROWEST, DEFAULT_WIDTH, WIDEST = 320, 800, 3200


class NoSuchPictureError(InputError):
    """The picture does not apply to the model, or to the operation."""


@dataclass(frozen=True)
class _PictureSource:
    operations: tuple[str, ...]
    module: str
    """In this package; its `picture(request, answer)` gives a `Drawing`."""


_POLICY = ("optimize", "evaluate")
_PICTURES = {
    "cost": _PictureSource(_POLICY, "cost"),
    "map": _PictureSource(_POLICY, "cost_map"),
    "paths": _PictureSource(_POLICY, "paths"),
    "compare": _PictureSource(("compare",), "compare"),
    "sweep": _PictureSource(("sweep",), "sweep"),
    "forecast": _PictureSource(("forecast",), "forecast"),
    "plan": _PictureSource(("plan",), "plan"),
    "budget": _PictureSource(("plan",), "budget"),
    "fit-lifetime": _PictureSource(("fit_lifetime",), "fit_lifetime"),
    "probability": _PictureSource(("fit_lifetime",), "probability"),
    "fit-shocks": _PictureSource(("fit_shocks",), "fit_shocks"),
    "fit-degradation": _PictureSource(("fit_degradation",), "fit_degradation"),
}


def pictures_of(operation: str) -> list[str]:
    """Every picture that an operation can have."""
    return [name for name, entry in _PICTURES.items() if operation in entry.operations]


def pictures_for(operation: str, request: Given = None) -> list[str]:
    """The pictures of an operation, such as `fit_lifetime`, that apply; the main one first."""
    names = pictures_of(operation)
    if operation == "plan" and not dict(request or {}).get("budget_factors"):
        return names[:1]
    if operation not in _POLICY:
        return names
    if request is None:
        return names[:1]
    question = _as(OPERATIONS[operation].request, request, "request")
    return [name for name in names if _inapplicable(name, question) is None]


def draw(
    picture: str,
    request: Given,
    answer: Given = None,
    format: str = "svg",
    width: int = DEFAULT_WIDTH,
) -> bytes:
    """A picture, `width` pixels wide. Without `answer` the request is solved first.

    Only `cost`, `map` and `paths` need the request beside an answer. Raises `ShockwiseError`,
    with a path that starts at `request` or `answer`.
    """
    if format not in get_args(Format):
        raise InputError(f"A picture is svg or png, not {format}.")
    if not NARROWEST <= width <= WIDEST:
        raise InputError(f"The width must be from {NARROWEST} to {WIDEST} pixels.")
    operation, question, result = read(picture, request, answer)
    with pointing_into("request"):
        result = result or OPERATIONS[operation].solve(question)
    from service.plots.canvas import render

    with pointing_into("request" if operation in _POLICY else "answer"):
        module = import_module(f"{__package__}.{_PICTURES[picture].module}")
        drawing = module.picture(question, result)
    return render(drawing, format, width)


def read(picture: str, request: Given, answer: Given) -> tuple[str, Any, BaseModel | None]:
    """The operation, and the request and answer as its classes, once they suit the picture."""
    if picture not in _PICTURES:
        raise InputError(f"There is no picture {picture}. Choose from: {', '.join(_PICTURES)}.")
    operation = _PICTURES[picture].operations[0]
    if request is None and (answer is None or operation in _POLICY):
        wanted = "optimize or evaluate" if operation in _POLICY else operation
        also = "" if operation in _POLICY else ", or its answer"
        raise InputError(f"The picture {picture} needs the {wanted} request{also}.", ("request",))
    if operation in _POLICY and "policy" in dict(request or {}):
        operation = "evaluate"
    classes = OPERATIONS[operation]
    question = None if request is None else _as(classes.request, request, "request")
    if error := _inapplicable(picture, question):
        raise error
    result = None if answer is None else _as(classes.answer, answer, "answer")
    if isinstance(result, Answer) and isinstance(question, OptimizeRequest | EvaluateRequest):
        _require_match(question, result)
    return operation, question, result


@contextmanager
def pointing_into(field: str) -> Iterator[None]:
    """Start the paths of errors at a field."""
    try:
        yield
    except ShockwiseError as error:
        for fault in {error, *faults_of(error)}:
            fault.path = (field, *fault.path)
        raise


def _as(wanted: type[BaseModel], given: Given, field: str) -> BaseModel:
    with pointing_into(field):
        return given if isinstance(given, wanted) else validate(wanted, given)


def _inapplicable(picture: str, request: BaseModel | None) -> NoSuchPictureError | None:
    if picture == "cost" or not isinstance(request, OptimizeRequest | EvaluateRequest):
        return None
    if not request.model.has_damage_paths:
        able = " or ".join(kind for kind, each in MODELS.items() if each.has_damage_paths)
        message = f"The picture {picture} needs a {able} model; {request.model.kind} has only cost."
        return NoSuchPictureError(message, ("request", "model", "kind"))
    given = request.policy if isinstance(request, EvaluateRequest) else request.fixed
    is_sought = isinstance(request, OptimizeRequest) and "boundary" in (request.optimize or ())
    if picture == "map" and (given.boundary or is_sought):
        message = "The picture map is of T and Z; a boundary policy has only cost and paths."
        return NoSuchPictureError(message, ("request",))
    return None


def _require_match(request: OptimizeRequest | EvaluateRequest, answer: Answer) -> None:
    if isinstance(request, EvaluateRequest) and request.policy != answer.policy:
        message = "This is not the request's policy. Send its own answer, or none."
        raise InputError(message, ("answer", "policy"))
    asked = {"model": request.model, "timing": request.timing, "policy": answer.policy}
    with pointing_into("answer"):
        validate(EvaluateRequest, asked)
