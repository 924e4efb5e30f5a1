"""Many requests for the best age, solved together where their model can do that."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from solvers.core.answers import Answer
from solvers.core.model import ReplacementModel
from solvers.core.policy import RUN_TO_FAILURE
from solvers.errors import ShockwiseError
from solvers.models import MODELS
from solvers.questions.requests import OptimizeRequest
from solvers.validation import validate

RequestData = Callable[[int], dict[str, Any]]
"""From a key to an `optimize` request that has not been validated."""

_CAPABLE = {kind: model for kind, model in MODELS.items() if "optimize_many" in vars(model)}


def plain_model(request: OptimizeRequest) -> ReplacementModel | None:
    """The model, if it can be solved with others and the request asks only for its optimum."""
    is_plain = (
        request.model.kind in _CAPABLE
        and request.method != "simulation"
        and request.max_failure_probability is None
        and not (request.curve or request.bounds)
        and request.optimize in (None, ("T",))
        and request.fixed == RUN_TO_FAILURE
    )
    return request.model if is_plain else None


def optimize_together(models: Mapping[int, ReplacementModel]) -> dict[int, Answer]:
    """Answers under the models' keys. One that is at all unusual is left out, for `optimize`."""
    return optimize_requests(lambda key: {"model": models[key]}, list(models))


def optimize_requests(data_of: RequestData, keys: Sequence[int]) -> dict[int, Answer]:
    """Answers under their keys. A request that is at all unusual, or wrong, is left out."""
    answers: dict[int, Answer] = {}
    for kind, model in _CAPABLE.items():
        answers |= model.optimize_many(_plain_fields(kind, data_of, keys))
    return answers


def _plain_fields(
    kind: str, data_of: RequestData, keys: Sequence[int]
) -> Iterator[tuple[int, dict[str, Any]]]:
    """The key and the model's fields of each plain request whose model is of this kind."""
    # By the text of all that is beside the model, so that each set of options is validated once.
    is_plain: dict[str, bool] = {}
    for key in keys:
        try:
            data = data_of(key)
            fields = data.get("model")
            if type(fields) is not dict:
                fields = vars(fields) if isinstance(fields, ReplacementModel) else {}
            if fields.get("kind") != kind:
                continue
            if len(data) > 1:
                options = repr(data | {"model": None})
                if options not in is_plain:
                    is_plain[options] = plain_model(validate(OptimizeRequest, data)) is not None
                if not is_plain[options]:
                    continue
        except ShockwiseError:
            continue
        yield key, fields
