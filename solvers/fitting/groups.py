"""One fit, and one policy, for each group of units; a group that fails does not spoil the rest."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Generic, NamedTuple, TypeVar

from pydantic import BeforeValidator, Field

from solvers.core.answers import Notice
from solvers.core.policy import whole
from solvers.errors import InputError, ShockwiseError
from solvers.fitting.policy import FittedPolicy
from solvers.progress import portion, report
from solvers.reading import TableReading
from solvers.schema import Frozen

# More than this are the units' ids rather than their types, and would make an answer of gigabytes.
_MOST_GROUPS = 1000
# Enough to act on, in a message that still reads as a sentence.
_NAMES_SHOWN = 10


def _as_text(name: object) -> object:
    number = whole(name)
    return str(number) if type(number) is int else name


Label = Annotated[
    str, Field(strict=True), BeforeValidator(_as_text, json_schema_input_type=str | int)
]
"""The name of a unit, a group or a mode. A whole number stands for its digits."""

_Answer = TypeVar("_Answer", bound=Frozen)


class FitAndPolicy(NamedTuple, Generic[_Answer]):
    """An answer that lacks its `policy`, and the much longer work that finds it."""

    answer: _Answer
    find_policy: Callable[[], FittedPolicy | None]

    def complete(self) -> _Answer:
        return self.answer.model_copy(update={"policy": self.find_policy()})


def with_warnings(answer: _Answer, first: Iterable[Notice]) -> _Answer:
    return answer.model_copy(update={"warnings": (*first, *dict(answer)["warnings"])})


def with_table(answer: _Answer, table: TableReading | None) -> _Answer:
    """The answer, with how its file was read. The reader's warnings come first.

    The reader can name the columns, so its warning takes the place of one with the same code.
    """
    warnings = table.warnings if table else ()
    codes = {notice.code for notice in warnings}
    own = (notice for notice in dict(answer)["warnings"] if notice.code not in codes)
    return answer.model_copy(update={"table": table, "warnings": (*warnings, *own)})


def members_by_name(names: Iterable[str], place: str) -> dict[str, list[int]]:
    """The indices that have each name, in order of first appearance."""
    members: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        members.setdefault(name, []).append(index)
    if len(members) > _MOST_GROUPS:
        message = (
            f"There are {len(members):,} groups, and the limit is {_MOST_GROUPS:,}. "
            "A `group` is a kind of unit, not one unit's name."
        )
        raise InputError(message, (place,))
    return members


def fit_groups(
    pooled: _Answer, groups: Mapping[str, Callable[[], FitAndPolicy[_Answer]]], place: str
) -> _Answer:
    """The pooled answer, with each group's own. `place` is the request's field for the data."""
    answers: dict[str, _Answer] = {}
    refusals: dict[str, str] = {}
    without_policy: dict[str, ShockwiseError] = {}
    for index, (name, fit) in enumerate(groups.items()):
        start, width = index / len(groups), 1 / len(groups)
        report(start)
        try:
            with portion(start, start + width / 10):
                fitted = fit()
        except InputError as error:
            refusals[name] = error.message
            continue
        try:
            with portion(start + width / 10, start + width):
                answers[name] = fitted.complete()
        except ShockwiseError as error:
            without_policy[name] = error
            notice = Notice(code="no_policy", message=error.message)
            answers[name] = with_warnings(fitted.answer, [notice])
    if not answers:
        name, reason = next(iter(refusals.items()))
        raise InputError(f'No group can be fitted. Group "{name}": {reason}', (place,))
    if len(without_policy) == len(answers):
        raise next(iter(without_policy.values()))
    notices = [
        Notice(code="group_not_fitted", message=f'Group "{name}" has no fit. {reason}')
        for name, reason in refusals.items()
    ]
    notices += [
        Notice(code="no_policy", message=f'Group "{name}" has no policy. {error.message}')
        for name, error in without_policy.items()
    ]
    if warned := [name for name, answer in answers.items() if dict(answer)["warnings"]]:
        message = f"These groups have warnings of their own: {quoted(warned)}."
        notices.append(Notice(code="group_warnings", message=message))
    update = {"groups": answers, "groups_not_fitted": refusals}
    return with_warnings(pooled, notices).model_copy(update=update)


def quoted(names: Iterable[str], most: int = _NAMES_SHOWN) -> str:
    listed = [f'"{name}"' for name in names]
    return ", ".join(listed[:most]) + (", …" if len(listed) > most else "")
