"""Lives whose ages are in the table: one a row, between two bounds, or tallied in a life table."""

import math
from collections.abc import Iterator
from typing import Any

from service.tables.ages import is_marked_survivor, read_ages, read_ranges
from service.tables.columns import Columns
from service.tables.lifetimes.age_layouts import is_list_of_survivors, is_lower_bound
from service.tables.lifetimes.flags import FAILED, Outcome, read_outcomes
from service.tables.lifetimes.life import Life
from service.tables.profile import rises_within
from service.tables.timeline import has_dates

_AGES = ("time", "entry", "last_seen_working", "survivor_time")
_NO_AGE = (
    "This has no age. Give the age at which the unit failed, or was last seen working. Only a row "
    "that is no unit, such as a heading, belongs in the option `ignore_rows`."
)
Read = tuple[list[Life], dict[str, Any]]


def aged_lives(columns: Columns, otherwise: Outcome = "failed") -> Read:
    """`otherwise` is the outcome of every row if nothing in the table tells them apart."""
    (times, entries, seen, others), facts = _ages(columns)
    for row, *given in zip(columns.rows, times, seen, others, strict=True):
        if given == [None] * 3:
            raise columns.error(_NO_AGE, row, "time")
    outcomes, counts = _outcomes(columns), read_counts(columns)
    marks = list(map(is_marked_survivor, columns.cells("time")))
    is_open = any(marks) or any(time in (None, math.inf) for time in times)
    if outcomes is None and not is_open and "survivor_time" not in columns.at:
        who = "a failure" if otherwise == "failed" else "a survivor"
        columns.findings.note(f"No column says which units failed, so every row is {who}.")
    # Lists that were pasted side by side have two units in a row.
    survivors = columns.at.get("survivor_time")
    are_lists = survivors and is_list_of_survivors(survivors) and "unit" not in columns.at
    lives = []
    for at, (time, low, other) in enumerate(zip(times, seen, others, strict=True)):
        fields = {"entry": entries[at], "count": counts[at]}
        if other is not None and (time is None or are_lists):
            lives.append(Life(columns, at, {"time": other, "failed": False} | fields))
            if time is None:
                continue
        stated = outcomes[at] if outcomes else None
        fields = (
            _ending(columns, at, time, low, "survivor" if marks[at] else stated, otherwise) | fields
        )
        lives.append(Life(columns, at, fields))
    return lives, facts


def _ages(columns: Columns) -> tuple[list[list[float | None]], dict[str, Any]]:
    for name in ("observed_from", "observed_until"):
        if getattr(columns.options, name):
            message = (
                f"These are ages, and `{name}` is for dates. Leave it out; or if they are each "
                "unit's running total at its events, give layout=history."
            )
            raise columns.error(message, None, "time")
    if columns.at["time"].holds_ranges:
        if columns.options.time_unit:
            message = "`time_unit` does not convert ranges. Leave it out: the fit is in their unit."
            raise columns.error(message, None, "time")
        ages, unit = read_ages(columns, ["entry"])
        ages["last_seen_working"], ages["time"] = read_ranges(columns, "time")
    else:
        ages, unit = read_ages(columns, _AGES, may_be_open=("time",))
    nothing: list[float | None] = [None] * len(columns.rows)
    if "entry" in columns.at and not columns.at["entry"].filled:
        columns.findings.note(f"{columns.label('entry')} is empty, so it gives no late entry.")
    return [ages.get(part, nothing) for part in _AGES], {"time_unit": unit}


def _outcomes(columns: Columns) -> list[Outcome] | None:
    if (outcomes := read_outcomes(columns)) or "failure_date" not in columns.at:
        return outcomes
    return ["failed" if has else "survivor" for has in has_dates(columns.at["failure_date"])]


def _ending(
    columns: Columns,
    at: int,
    time: float | None,
    low: float | None,
    stated: Outcome | None,
    otherwise: Outcome,
) -> dict[str, Any]:
    row = columns.rows[at]
    if time is None or time == math.inf:
        if low is None:
            raise columns.error(_NO_AGE, row, "time")
        if stated in FAILED:
            raise columns.error("This unit failed, but by no age. Give it.", row, "time")
        return {"time": low, "failed": False}
    if stated == "interval" and low is None:
        remedy = (
            "Give it"
            if "last_seen_working" in columns.at
            else "Name its column in the option last_seen_working_column"
        )
        message = f"This failure lies in an interval, which has no lower end. {remedy}."
        raise columns.error(message, row, "last_seen_working")
    bound = columns.at.get("last_seen_working")
    is_bound = bound is not None and (is_lower_bound(bound) or bound.heading.is_named("from"))
    if low is None and (stated == "left" or (stated is None and is_bound)):
        low = 0.0
    return {"time": time, "failed": (stated or otherwise) in FAILED, "last_seen_working": low}


def read_counts(columns: Columns, part: str = "count", empty: int | None = None) -> list[Any]:
    """One for each row; None if no column has the part."""
    if part not in columns.at:
        return [None] * len(columns.rows)
    counts = [empty if count is None else count for count in columns.numbers(part)]
    if None in counts:
        message = "This is empty. Say how many units the row has."
        raise columns.error(message, columns.rows[counts.index(None)], part)
    return [int(count) if count is not None and count % 1 == 0 else count for count in counts]


def life_table(columns: Columns) -> Read:
    """Each row gives its failures, at or before its age, and the survivors that left then."""
    (times, entries, seen, _), facts = _ages(columns)
    failures = read_counts(columns, "failures", empty=0)
    survivors = [count or 0 for count in read_counts(columns, "survivors", empty=0)]
    _warn_of_totals(columns, failures)
    if "last_seen_working" not in columns.at and columns.at["time"].heading.hints_at("readout"):
        seen = _inspections_before(columns, times)
    if "at_risk" in columns.at:
        survivors = list(_leavers(columns, failures, survivors))
    lives = []
    for at, (time, low) in enumerate(zip(times, seen, strict=True)):
        is_open = time is None or time == math.inf
        ending = _ending(columns, at, time, low, "failed" if failures[at] else None, "failed")
        fields = {"entry": entries[at]}
        if not is_open:
            lives.append(Life(columns, at, ending | fields | {"count": failures[at]}))
        fields |= {"time": ending["time"], "failed": False, "count": survivors[at]}
        lives.append(Life(columns, at, fields))
        if survivors[at] and low is not None and not is_open:
            message = (
                "Each interval's survivors were taken to have worked until its end, "
                f"{columns.label('time')}. If they left earlier, give them rows with their own "
                "ages."
            )
            columns.warn("assumed_survival", message)
    return lives, facts


def _inspections_before(columns: Columns, times: list[float | None]) -> list[float | None]:
    """For each row, the age in the row above; 0 where the ages start again."""
    message = (
        f"By the name {columns.label('time')}, each row's failures were taken to have come since "
        "the row before. If they came at the very ages, call the column Age."
    )
    columns.warn("assumed_column", message)
    pairs = zip([None, *times], times, strict=False)
    return [before if before and time and before < time else 0.0 for before, time in pairs]


def _warn_of_totals(columns: Columns, failures: list[float]) -> None:
    chance = rises_within([0] * len(failures), failures)
    if chance is not None and chance < 1e-3:
        message = (
            f"{columns.label('failures')} never falls, like a running total, but was read as each "
            "row's own failures. If it is a total, replace it by its differences."
        )
        columns.warn("running_total", message)


def _leavers(columns: Columns, failures: list[float], stated: list[float]) -> Iterator[float]:
    """Those who reached a row's age, did not fail, and are not in the next row of their group."""
    at_risk, groups = read_counts(columns, "at_risk"), columns.labels.get("group")
    for at, row in enumerate(columns.rows):
        is_last = at + 1 == len(at_risk) or (groups and groups.cells[at] != groups.cells[at + 1])
        left = at_risk[at] - failures[at] - (0 if is_last else at_risk[at + 1])
        if left < stated[at]:
            message = (
                "Fewer units are at risk here than fail, leave and go on to the next row. List the "
                "ages in order, and give `group_column` if the table has several groups."
            )
            raise columns.error(message, row, "at_risk")
        yield left
