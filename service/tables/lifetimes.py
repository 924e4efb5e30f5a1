"""A table with one life a row, as lifetime records."""

from typing import Any

from pydantic import Field

from service.tables.columns import INSTALLED, Columns, Names, RecordOptions
from service.tables.flags import are_flags, read_flags
from service.tables.records import Origin, Records
from service.tables.table import Row
from service.tables.timeline import Timeline

_PARTS = {
    "time": Names(
        "time, age, lifetime, life, duration, ttf, time to failure, failure time, age at failure, "
        "failure age, survival time, service life, time in service, operating time, run time, "
        "running time, exit, exit age, exit time, end age, hours to failure, cycles to failure, "
        "days to failure, time to event, event time",
        "t, hours, days, weeks, months, years, cycles, km, miles, mileage, operating, running, "
        "run, service, stop, end, end time, stop time",
    ),
    "failed": Names(
        "failed, failure, fail, event, is failed, has failed, failure flag, event observed, dead",
        "status, state, outcome, observed, f, fs, f or, event type",
    ),
    "censored": Names(
        "censored, is censored, right censored, suspended, suspension, survived, still running"
    ),
    "entry": Names(
        "entry, entry age, entry time, entry date, age at entry, late entry, truncation, "
        "left truncation, truncation time, truncation age, start age, age at start, "
        "observed from, observed since, observation start"
    ),
    "last_seen_working": Names(
        "last seen working, last working, last good, last ok, last seen ok, last known good, "
        "last good inspection"
    ),
    "count": Names("count, quantity, qty, frequency, freq, number of units, number in state, n"),
    "installed": INSTALLED,
    "failure_date": Names(
        "failure date, date failed, failed on, failed at, fail date, failed date, "
        "date of failure, failure year, year failed"
    ),
    "end_date": Names(
        "end date, removal date, removed, removed on, date removed, replaced, replacement date, "
        "retired, decommissioned, exit date, event date, observed until, observation end, "
        "censoring date, last seen, end year, removal year"
    ),
}
_CALENDAR = ("installed", "failure_date", "end_date")
_Lives = list[tuple[Row, dict[str, Any]]]


class LifetimeOptions(RecordOptions):
    """How to turn a table into lifetime records."""

    failed_column: str | None = None
    """The column that says whether a unit failed."""
    censored_column: str | None = None
    """The column that says whether a unit did not fail."""
    failed_values: list[str] = Field(default_factory=list)
    """The cells of that column that mean a failure, separated by commas; all others survived."""
    entry_column: str | None = None
    """The column of ages, or dates, at which observation began."""
    last_seen_working_column: str | None = None
    """The column of ages, or dates, of the last inspection before a failure was found."""
    count_column: str | None = None
    """The column that says how many units a row stands for."""
    failure_date_column: str | None = None
    """The column of failure dates, empty for survivors."""
    end_date_column: str | None = None
    """The column of dates on which units were removed or last seen."""


def lifetimes_of(raw: bytes, options: LifetimeOptions) -> Records:
    """The `records` and `table` of a lifetime fit, from a CSV or xlsx file."""
    columns = Columns(raw, options, _PARTS)
    is_dated = _settle_parts(columns)
    _refuse_doubts(columns)
    if "entry" in columns.at and not columns.values(columns.at["entry"]):
        columns.notes.append(f"{columns.label('entry')} is empty, so it gives no late entry.")
    flags = _flags(columns, options)
    if is_dated:
        lives, facts = _from_dates(columns, flags)
    else:
        lives, facts = _from_ages(columns, flags), {}
    records = []
    for row, life in lives:
        if (count := columns.number(row, "count")) is None and "count" in columns.at:
            raise columns.error("This is empty. Say how many units the row has.", row, "count")
        life["count"] = int(count) if count is not None and count % 1 == 0 else count
        records.append({name: value for name, value in life.items() if value is not None})
    # A survivor of age 0, like a count of 0, says nothing.
    is_used = [each.get("count") != 0 and (each["failed"] or each["time"] != 0) for each in records]
    rows = [row for (row, _), used in zip(lives, is_used, strict=True) if used]
    idle = [row for (row, _), used in zip(lives, is_used, strict=True) if not used]
    columns.leave_out(idle, "with no unit or no time in service")
    labels = {part: columns.label(part) for part in columns.at}
    labels.setdefault("time", labels.get("failure_date") or labels.get("end_date", ""))
    fields = {
        "records": [each for each, used in zip(records, is_used, strict=True) if used],
        "table": columns.reading(len(rows), **facts),
    }
    return Records(fields, {"records": Origin([row.number for row in rows], labels)})


def _settle_parts(columns: Columns) -> bool:
    """Move columns whose cells belie their names, and say whether ages come from dates."""
    at = columns.at
    for part, dated in (("failed", "failure_date"), ("time", "end_date")):
        if dated not in at and columns.has_dates(part):
            at[dated] = at.pop(part)
    is_asked = "time" not in columns.named and not columns.named.keys().isdisjoint(_CALENDAR)
    if "time" in at and not is_asked:
        for part in ("installed", "end_date"):
            at.pop(part, None)
        if "failed" in at or "censored" in at:
            at.pop("failure_date", None)
        return False
    at.pop("time", None)
    if "installed" not in at:
        columns.refuse_spare("^start", "the dates on which units were new", "installed_column={}")
    if "installed" not in at or not ("failure_date" in at or "end_date" in at):
        remedy = "Give the option time_column, or installed_column and failure_date_column."
        raise columns.missing("ages, or else install and failure dates", remedy)
    return True


def _refuse_doubts(columns: Columns) -> None:
    columns.refuse_spare(
        "entry|enter|trunc|start|begin|since|from|enrol|first(seen|obs)|initialage|^t0$|^time0$",
        "the ages or dates at which observation began",
        "entry_column={}",
        like="entry, entry age, entry time",
    )
    if "last_seen_working" not in columns.at:
        columns.refuse_spare(
            "^(last|prev).*(inspect|check|work|good)|^(left|lower)(bound)?$",
            "the last inspection before each failure",
            "last_seen_working_column={}",
        )
    if "count" not in columns.at:
        pattern = "^(units|counts|numberof.*|.*(unit|failure)count)$"
        columns.refuse_spare(pattern, "counts of units", "count_column={}", like="quantity")
    if columns.at.keys().isdisjoint(("failed", "censored", "failure_date")):
        remedy = "failed_column={} or censored_column={}"
        columns.refuse_spare("cens|fail|event|status|susp", "which units failed", remedy)
        for column in columns.spare():
            if are_flags(columns.values(column)):
                raise columns.doubt(column, "which units failed", remedy)


def _flags(columns: Columns, options: LifetimeOptions) -> list[bool] | None:
    """Whether each row is a failure; None if no column of flags says."""
    remedy = "list the cells that mean a failure in the option `failed_values`"
    parts = [part for part in ("failed", "censored") if part in columns.at]
    if options.failed_values and not parts:
        raise columns.missing("the `failed_values`", "Give the option failed_column.")
    found = [
        read_flags(columns, part, remedy, inverse=part == "censored", true=true)
        for part, true in zip(parts, (options.failed_values, []), strict=False)
    ]
    for row, *flags in zip(columns.rows, *found, strict=True):
        if len(set(flags)) > 1:
            message = f"This contradicts {columns.label('failed')}. Correct one, or `ignore` it."
            raise columns.error(message, row, "censored")
    return found[0] if found else None


def _from_ages(columns: Columns, flags: list[bool] | None) -> _Lives:
    for name in ("time_unit", "observed_from", "observed_until"):
        if getattr(columns.options, name):
            message = (
                f"These are ages, and `{name}` is for dates. Leave it out, or to use dates give "
                f"the option ignore={columns.label('time')}."
            )
            raise columns.error(message, None, "time")
    columns.require_one_unit(("time", "entry", "last_seen_working"))
    if flags is None and "failure_date" in columns.at:
        flags = [columns.cell(row, "failure_date") != "" for row in columns.rows]
    elif flags is None:
        columns.notes.append("No column says which units failed, so every row is a failure.")
    lives = []
    for index, row in enumerate(columns.rows):
        life = {part: columns.number(row, part) for part in ("time", "entry", "last_seen_working")}
        if life["time"] is None:
            raise columns.error("This has no age. Give it, or remove the row.", row, "time")
        lives.append((row, life | {"failed": flags is None or flags[index]}))
    return lives


def _from_dates(columns: Columns, flags: list[bool] | None) -> tuple[_Lives, dict[str, Any]]:
    extras = [part for part in ("entry", "last_seen_working") if part in columns.at]
    dated = [part for part in extras if _holds_moments(columns, part)]
    line = Timeline(columns, (*_CALENDAR, *dated))
    for part in set(extras).difference(dated):
        if line.unit and not columns.options.time_unit and columns.values(columns.at[part]):
            message = "These are ages, beside dates. Say their unit with the option `time_unit`."
            raise columns.error(message, None, part)
        columns.require_one_unit([part], line.unit)
    if flags is None and "failure_date" not in columns.at:
        columns.notes.append(f"Each date in {columns.label('end_date')} was taken as a failure.")
    lives, too_early = [], []
    for index, row in enumerate(columns.rows):
        if (origin := line.moment(row, "installed")) is None:
            raise columns.error("This has no date. Give it, or remove the row.", row, "installed")
        end, failed = _ending(columns, line, row, origin, None if flags is None else flags[index])
        if line.start is not None and end <= line.start:
            too_early.append(row)
            continue
        life: dict[str, Any] = {"time": line.age(end, origin), "failed": failed}
        for part in extras:
            if part not in dated:
                life[part] = columns.number(row, part)
            elif (moment := line.moment(row, part)) is not None:
                life[part] = line.age(max(moment, origin) if part == "entry" else moment, origin)
        if line.start is not None and line.start > origin:
            life["entry"] = max(life.get("entry") or 0, line.age(line.start, origin))
        lives.append((row, life))
    columns.leave_out(too_early, "having ended by `observed_from`")
    return lives, line.facts()


def _holds_moments(columns: Columns, part: str) -> bool:
    name = columns.label(part).lower()
    return columns.has_dates(part) or "date" in name or name.endswith("year")


def _ending(
    columns: Columns, line: Timeline, row: Row, origin: float, flag: bool | None
) -> tuple[float, bool]:
    """When a life ended or was last seen, and whether in failure."""
    main = "failure_date" if "failure_date" in columns.at else "end_date"
    failure, removal = line.moment(row, "failure_date"), line.moment(row, "end_date")
    if flag is False and failure is not None:
        message = (
            "This unit is marked as a survivor, yet has a failure date. If these are dates of "
            f"removal for any reason, give the option end_date_column={columns.label(main)}."
        )
        raise columns.error(message, row, main)
    end, part = (removal, "end_date") if failure is None else (failure, "failure_date")
    if end is None:
        if flag:
            raise columns.error("This unit failed, but has no date. Give it.", row, main)
        if line.end is None:
            message = (
                "This unit has not failed, so its age depends on when the records end. Give that "
                "date in the option `observed_until`, such as observed_until=2024-12-31."
            )
            raise columns.error(message, row, main)
        if line.end < origin:
            raise columns.error("This is after `observed_until`.", row, "installed")
        return line.end, False
    if end < origin:
        raise columns.error(f"This is before the date in {columns.label('installed')}.", row, part)
    if line.end is not None and end > line.end:
        raise columns.error("This is after `observed_until`.", row, part)
    return end, part == main if flag is None else flag
