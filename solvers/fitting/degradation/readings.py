"""From readings of each unit to the wear that it gained between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from solvers.core.answers import Notice
from solvers.errors import InputError
from solvers.numerics.arrays import Bools, Floats, Ints
from solvers.schema import Frozen, NonNegative, Real

Direction = Literal["rises", "falls"]

# A fall is a renewal or a wrong entry, and no error of the gauge, if it undoes this share of the
# unit's wear, and of the greatest wear, and is this many times a usual change between readings.
_OWN_SHARE, _GREATEST_SHARE, _USUAL_CHANGES = 0.5, 0.25, 2.0
# Where there are several falls, it must also be this many times a small one.
_USUAL_FALLS = 15
# With a greater share of falls than this, they are the gauge's however large they are.
_MOSTLY_NOISE = 0.25
_NAMES_SHOWN = 3


def _as_name(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


class WearReading(Frozen):
    """One measurement of one unit."""

    unit: Annotated[str, Field(max_length=200), BeforeValidator(_as_name)] = ""
    """The unit's name; leave it out if there is only one. A renewed unit needs a new name."""
    time: NonNegative
    """Its age at the reading."""
    level: Real
    """Its total wear so far; or a measure that wear moves away from `nominal`."""


@dataclass(frozen=True)
class Gains:
    """The steps between readings, unit after unit and in order of age."""

    unit: Ints
    start: Floats
    end: Floats
    gain: Floats
    is_from_new: Bools
    """Whether the step starts at the exact wear of 0, and not at a reading."""

    def are_all_rising(self) -> bool:
        return bool((self.gain > 0).all() and (self.end > self.start).all())


class WearPaths(NamedTuple):
    names: list[str]
    unit: Ints
    time: Floats
    wear: Floats
    """Each reading as wear since new or, where that is not known, since the unit's first."""
    gains: Gains
    direction: Direction
    notices: list[Notice]


def read_paths(
    readings: Sequence[WearReading], nominal: float | None, direction: Direction | None
) -> WearPaths:
    numbers = {name: k for k, name in enumerate(dict.fromkeys(each.unit for each in readings))}
    unit = np.array([numbers[each.unit] for each in readings])
    time, level = np.array([(each.time, each.level) for each in readings]).T
    names, notices = list(numbers), []
    by_unit = np.argsort(unit, kind="stable")
    is_back = (np.diff(time[by_unit]) < 0) & (np.diff(unit[by_unit]) == 0)
    if is_back.any():
        notices.append(_out_of_order(names, unit[by_unit][1:][is_back]))
    order = np.lexsort((level, time, unit))
    is_copy = np.append(False, ~np.diff([unit[order], time[order], level[order]]).any(axis=0))
    if is_copy.any():
        message = f"Readings that repeat another exactly were counted once: {is_copy.sum()}."
        notices.append(Notice(code="duplicate_readings", message=message))
    order = order[~is_copy]
    unit, time, level = unit[order], time[order], level[order]

    is_first = np.append(True, np.diff(unit) != 0)
    direction = direction or _direction(level, is_first, nominal)
    origin = 0.0 if nominal is None and direction == "rises" else nominal
    # A reading at age 0 is the unit's own origin.
    is_from_new = is_first & (time > 0) & (origin is not None)
    origins = np.where(is_from_new, origin or 0.0, level)[is_first][unit]
    wear = (level - origins) * (1 if direction == "rises" else -1)
    if direction == "falls":
        notices.append(_falling(nominal, bool((is_first & (time > 0)).any())))
    steps = ~is_first | is_from_new
    start, before = (np.where(is_first, 0.0, np.roll(each, 1))[steps] for each in (time, wear))
    gains = Gains(unit[steps], start, time[steps], wear[steps] - before, is_from_new[steps])
    _require_wear(gains, len(readings))
    _refuse_renewals(gains, before, order[steps], names)
    notices += _gauge_notices(gains, names)
    return WearPaths(names, unit, time, wear, gains, direction, notices)


def _direction(level: Floats, is_first: Bools, nominal: float | None) -> Direction:
    """The way that most units have moved."""
    firsts, lasts = level[is_first], level[np.roll(is_first, -1)]
    moves = lasts - (firsts if nominal is None else nominal)
    return "falls" if (moves < 0).sum() > (moves > 0).sum() else "rises"


def _require_wear(gains: Gains, count: int) -> None:
    if (gains.end > gains.start).sum() < 2:
        found = "There is only one reading" if count == 1 else "The readings span too few ages"
        message = (
            f"{found}, which cannot show how wear varies. A fit needs at least two steps, each "
            "from new or from an earlier reading of the same unit; and far more to be of use."
        )
        raise InputError(message, ("readings",))
    if gains.gain.sum() <= 0:
        message = "The readings show no wear. Check `nominal` and `direction`, or wait for more."
        raise InputError(message, ("readings",))


def _refuse_renewals(gains: Gains, before: Floats, places: Ints, names: Sequence[str]) -> None:
    falls = -gains.gain
    if (falls > 0).mean() > _MOSTLY_NOISE:
        return
    usual = max(_GREATEST_SHARE * before.max(), _USUAL_CHANGES * float(np.median(np.abs(falls))))
    if (dips := falls[falls > 0]).size > 2:
        usual = max(usual, _USUAL_FALLS * float(np.quantile(dips, 0.25)))
    for step in np.flatnonzero(falls > np.maximum(_OWN_SHARE * before, usual))[:1].tolist():
        name = names[gains.unit[step]]
        message = (
            f"The wear{name and ' of '}{name} goes back by {falls[step]:.4g} at the age "
            f"{gains.end[step]:g}, far more than a gauge errs. Correct this reading, the one "
            "before it, or `nominal`. If the unit was renewed, give it a new name from then, "
            "with ages from 0."
        )
        raise InputError(message, ("readings", int(places[step]), "level"))


def _some_units(names: Sequence[str], units: Ints) -> str:
    found = [f'"{names[unit]}"' for unit in np.unique(units).tolist()]
    more = f" and {len(found) - _NAMES_SHOWN} more" if len(found) > _NAMES_SHOWN else ""
    return f" of {', '.join(found[:_NAMES_SHOWN])}{more}" if len(names) > 1 else ""


def _out_of_order(names: Sequence[str], units: Ints) -> Notice:
    message = (
        f"The readings{_some_units(names, units)} were not in order of time, and were sorted. "
        "If a time is mistyped, or the unit was renewed, correct that."
    )
    return Notice(code="readings_out_of_order", message=message)


def _falling(nominal: float | None, starts_late: bool) -> Notice:
    origin = "its value when new" if nominal is None else f"the nominal {nominal:g}"
    message = (
        f"The measure falls, so wear is its loss from {origin}. A model's strength and Z are "
        "such losses too: the value when new, less the least that will do."
    )
    if nominal is None and starts_late:
        message += " With no `nominal`, the wear before a unit's first reading was not used."
    return Notice(code="falling_measure", message=message)


def _gauge_notices(gains: Gains, names: Sequence[str]) -> Iterator[Notice]:
    if gains.are_all_rising():
        return
    is_tied = gains.end == gains.start
    dips, repeats = (gains.gain < 0) & ~is_tied, (gains.gain == 0) & ~is_tied
    counts = {"dip": dips, "repeat the one before": repeats, "share an age": is_tied}
    found = ", ".join(f"{each.sum()} {name}" for name, each in counts.items() if each.any())
    message = (
        f"Of the readings{_some_units(names, gains.unit[dips | repeats | is_tied])}, {found}. "
        "Wear cannot, so every reading was kept and taken to have an error of the gauge, which "
        "is fitted as gauge_error."
    )
    yield Notice(code="gauge_error", message=message)
