"""The best policy against one input."""

from pydantic import Field

from solvers.core.answers import Answer
from solvers.core.measures import MeasuredIn
from solvers.errors import InputError, ShockwiseError
from solvers.questions.item_errors import ItemError, Refusal, item_fault, locate
from solvers.questions.overrides import Fields, PathError, Value, steps_of
from solvers.questions.variations import measures_of, optimize_each
from solvers.schema import Frozen
from solvers.validation import faults_of


class SweepRequest(Frozen):
    """Find the cheapest policy at each value of one input."""

    base: Fields
    """An `optimize` request. It may leave out the input that is swept."""
    parameter: str
    """The path of the input, such as `model.costs.failure`."""
    values: tuple[Value, ...] = Field(min_length=1, max_length=10_000)
    """The values to give it: numbers, or whatever else belongs at that path."""


class SweepPoint(Frozen):
    """The answer at one value, or why there is none."""

    value: Value
    """The value of the input."""
    result: Answer | None
    """What `optimize` answers at that value; null if there is an error."""
    error: ItemError | None
    """Why there is no result; null if there is one."""


class SweepAnswer(Frozen):
    """The optimum against one input."""

    parameter: str
    """The path of the input."""
    items: tuple[SweepPoint, ...]
    """One for each value, in the same order."""
    failed: int
    """How many have an error."""
    measured_in: MeasuredIn = None


def sweep(request: SweepRequest) -> SweepAnswer:
    """The cheapest policy at each value. A bad value gets an error of its own."""
    outcomes = optimize_each(request.base, [{request.parameter: v} for v in request.values])
    if not any(isinstance(outcome, Answer) for outcome in outcomes):
        _require_parameter(request, outcomes[0])
    points = tuple(
        SweepPoint(value=value, result=None, error=_error(outcome, request, index))
        if isinstance(outcome, ShockwiseError)
        else SweepPoint(value=value, result=outcome, error=None)
        for index, (value, outcome) in enumerate(zip(request.values, outcomes, strict=True))
    )
    failed = sum(point.error is not None for point in points)
    return SweepAnswer(
        parameter=request.parameter,
        items=points,
        failed=failed,
        measured_in=measures_of(request.base),
    )


def _require_parameter(request: SweepRequest, outcome: Answer | ShockwiseError) -> None:
    """Raise if the path itself is what is wrong."""
    steps = steps_of(request.parameter)
    for fault in faults_of(outcome) if isinstance(outcome, ShockwiseError) else ():
        is_on_path = fault.path == steps[: len(fault.path)]
        if isinstance(fault, PathError) or (
            is_on_path and fault.message.startswith("Unknown field")
        ):
            raise InputError(fault.message, ("parameter",))


def _error(error: ShockwiseError, request: SweepRequest, index: int) -> ItemError:
    faults = []
    for fault in faults_of(error):
        name, rest = locate(fault, request.base, {request.parameter: request.values[index]})
        place = ("base", *rest) if name is None and rest else rest
        faults.append(item_fault(fault, place))
    return Refusal.of(error, faults).at(f"/values/{index}")
