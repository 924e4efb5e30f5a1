"""Requests that differ only in their model's numbers, solved together if the model can do that."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from solvers.core.age_optima import AgeOptima
from solvers.core.answers import Answer
from solvers.core.model import ReplacementModel
from solvers.core.policy import RUN_TO_FAILURE
from solvers.errors import InputError, ShockwiseError
from solvers.models import class_of
from solvers.numerics.arrays import Ints
from solvers.questions.changes import ChangeList, Changes, Variations
from solvers.questions.overrides import changed, steps_of
from solvers.questions.requests import OptimizeRequest
from solvers.validation import validate


def plain_model(request: OptimizeRequest) -> ReplacementModel | None:
    """The model, if it can be solved with others and the request asks only for its optimum."""
    is_plain = (
        request.model.is_solved_together
        and request.method != "simulation"
        and request.max_failure_probability is None
        and not (request.curve or request.bounds)
        and request.optimize in (None, ("T",))
        and request.fixed == RUN_TO_FAILURE
    )
    return request.model if is_plain else None


def optimize_together(models: Mapping[int, ReplacementModel]) -> dict[int, Answer]:
    """Answers under the models' keys. One that is at all unusual is left out, for `optimize`."""
    keys = list(models)
    variations = ChangeList([{"model": model} for model in models.values()])
    return {
        keys[row]: Answer.model_validate(fields)
        for rows, optima in optimize_groups({}, variations, np.arange(len(keys)))
        for row, fields in zip(rows, optima.answer_fields(), strict=True)
    }


def optimize_groups(
    base: dict[str, Any], variations: Variations, rows: Ints
) -> Iterator[tuple[Ints, AgeOptima]]:
    """Some of the rows, and their optima. A request that is unusual, or wrong, is left out."""
    for members, changes in variations.groups(rows):
        request = _with_columns(base, changes)
        model = request.pop("model", None)
        fields = vars(model) if isinstance(model, ReplacementModel) else model
        if (model_class := class_of(fields)) is None or _holds_columns(request):
            continue
        for solved, optima in model_class.optimize_many(fields, members.size):
            # The numbers of those solved are valid, so one of them speaks for all.
            if solved.size and not _is_plain(base, variations[members[solved[0]]]):
                break
            yield members[solved], optima


def varied(base: dict[str, Any], changes: Changes) -> dict[str, Any]:
    """The request with the changes made. Its answer stands in one table with the others."""
    for path in changes:
        if path.partition(".")[0] == "measured_in":
            raise InputError("All items share their units; name them in `base`.", steps_of(path))
    return changed(base, changes)


def _with_columns(base: dict[str, Any], changes: Changes) -> dict[str, Any]:
    try:
        return varied(base, changes)
    except ValueError:
        # A path with no place, or a column of numbers in place of a `kind`.
        return {}


def _holds_columns(node: object) -> bool:
    if isinstance(node, dict | list):
        return any(map(_holds_columns, node.values() if isinstance(node, dict) else node))
    return isinstance(node, np.ndarray)


def _is_plain(base: dict[str, Any], changes: Changes) -> bool:
    try:
        return plain_model(validate(OptimizeRequest, changed(base, changes))) is not None
    except ShockwiseError:
        return False
