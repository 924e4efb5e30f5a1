"""Lifetime records: as a caller states them, and the checks that span several."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from solvers.core.policy import whole
from solvers.errors import InputError
from solvers.fitting.groups import Label, members_by_name
from solvers.laws.distributions.regression import Covariates
from solvers.numerics.arrays import Floats
from solvers.schema import Frozen, NonNegative

# As many as a `minimum` distribution takes.
_MOST_MODES = 50


class Record(Frozen):
    """One unit's life so far, or that of several alike."""

    time: NonNegative
    """The age at which it failed, was found failed, or was last known to work."""
    failed: Annotated[bool, Field(strict=True)] = True
    """False for a unit still working at `time`, or removed then for another reason."""
    entry: NonNegative = 0.0
    """Its age when records began, if a failure before then would have gone unrecorded."""
    last_seen_working: NonNegative | None = None
    """For a failure found at an inspection, the age at the one before; 0 if there was none."""
    count: Annotated[int, Field(strict=True, ge=0, le=10**9), BeforeValidator(whole)] = 1
    """How many units this record stands for."""
    group: Label | None = None
    """The kind of unit. Each group is also fitted by itself."""
    mode: Label | None = None
    """How it failed. Each mode is fitted with the other failures as survivors. A survivor's mode
    means nothing."""
    covariates: Covariates | None = None
    """The unit's conditions, by name: each a number, or a category."""

    @model_validator(mode="after")
    def _ages_are_in_order(self) -> Self:
        time, seen = self.time, self.last_seen_working
        if self.entry > time:
            message = f"entry ({self.entry:g}) is after time ({time:g}). Both are the unit's ages."
            raise InputError(message, ("entry",))
        if seen is not None and seen > time:
            message = f"last_seen_working ({seen:g}) is after time ({time:g})."
            raise InputError(message, ("last_seen_working",))
        if time == 0 and self.failed and self.count:
            raise InputError(
                "A failure at age 0 fits no lifetime distribution. Leave out a unit that never "
                "worked; for one that failed early, give the age by which it had failed as time, "
                "and last_seen_working 0.",
                ("time",),
            )
        return self


def columns_of(records: Sequence[Record]) -> dict[str, Floats]:
    """The numeric fields [record], by their names in `Observations.of`. Null is NaN."""
    names = ("time", "failed", "entry", "last_seen_working", "count")
    return {name: np.array(list(map(attrgetter(name), records)), np.float64) for name in names}


def covariates_of(records: Sequence[Record]) -> dict[str, list[float | str]]:
    """Each covariate's values [record]."""
    rows = [record.covariates or {} for record in records]
    return {name: [row[name] for row in rows] for name in rows[0]}


def by_group(records: Sequence[Record]) -> dict[str, list[Record]]:
    """The records of each group; empty if no group is given."""
    members = members_by_name((record.group or "" for record in records), "records")
    if "" not in members:
        return {name: [records[index] for index in rows] for name, rows in members.items()}
    if len(members) > 1:
        message = "This record has no `group`, though others have. Give it one."
        raise InputError(message, ("records", members[""][0], "group"))
    return {}


def modes_of(records: Sequence[Record]) -> list[str]:
    """The modes of the failures, in order of first appearance; empty if no mode is given."""
    modes = dict.fromkeys(each.mode or "" for each in records if each.failed and each.count)
    if "" in modes and len(modes) > 1:
        index = next(i for i, r in enumerate(records) if r.failed and r.count and not r.mode)
        message = 'This failure has no `mode`, though others have. Give it one, such as "unknown".'
        raise InputError(message, ("records", index, "mode"))
    if len(modes) > _MOST_MODES:
        message = f"There are {len(modes):,} modes, and the limit is {_MOST_MODES}. Merge some."
        raise InputError(message, ("records",))
    return [mode for mode in modes if mode]


def require_like_covariates(records: Sequence[Record]) -> None:
    """Every record has the same covariates, and each is a number in all or a category in all."""
    kinds = {name: type(value) for name, value in (records[0].covariates or {}).items()}
    for index, record in enumerate(records):
        values = record.covariates or {}
        if values.keys() != kinds.keys():
            name = min(values.keys() ^ kinds.keys())
            message = f"This record has no value of the covariate `{name}`, though others have."
            raise InputError(message, ("records", index if name in kinds else 0, "covariates"))
        for name, value in values.items():
            if type(value) is not kinds[name]:
                message = f"The covariate `{name}` is a number in some records and text in others."
                raise InputError(message, ("records", index, "covariates", name))
