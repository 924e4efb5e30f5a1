"""Tables that are read as a row per life, but look like a row per event."""

from collections import Counter
from collections.abc import Sequence
from statistics import median

from service.tables.columns import Columns
from service.tables.lifetimes.life import Life
from service.tables.profile import Column, rises_within
from service.tables.table import TableError, listed
from service.tables.unit_logs import HISTORY_PARTS, is_event_date

_LONGEST_REPAIR = {"minutes": 6000, "hours": 100, "days": 10, None: 100}
"""A typical duration up to this is that of a repair, and not of a life."""
_UNLIKELY = 0.02
"""Ages that rise on every unit with less chance than this are a running total."""


def history_advice(columns: Columns, is_by_date: bool = True) -> str:
    """The options that read the table as a history."""
    steps = []
    types = next(filter(HISTORY_PARTS["event"].suits, columns.all), None)
    if types and types.kind == "text":
        steps += columns.unless_given(
            {
                "failed_values": f"`failed_values` for the failures ({types.label} has "
                f"{listed(dict(types.counts.most_common()), 6)})",
                "replaced_values": "`replaced_values` for planned replacements",
            }
        )
    if is_by_date:
        steps += columns.unless_given({"observed_until": "`observed_until` for when the log ends"})
    else:
        steps += columns.unless_given({"installed_at": "installed_at=0 if units were new at 0"})
    return f"Give the option layout=history{', with ' * bool(steps)}{', and '.join(steps)}."


def history_error(columns: Columns) -> TableError | None:
    """For a table with no ages, if it has a date and a unit or an order in each row."""
    has_date = "failure_date" in columns.at or any(map(is_event_date, columns.all))
    has_orders = columns.has_named("order", "event_type")
    unit = columns.at.get("unit")
    if not has_date or "installed" in columns.at or not (unit or has_orders):
        return None
    if unit and unit.is_unique and not has_orders:
        if "failure_date" not in columns.at:
            return None
        return columns.error(
            "These failures have no install dates. Add them, or join the register of assets, "
            "which also has the survivors: send it as `register`, or name its sheet in "
            "`register_sheet`. For a history of the same units failing again, give layout=history."
        )
    what = "This looks like a history: a row for each work order or failure, not for each life."
    return columns.like_history(f"{what} {history_advice(columns)}")


def refuse_work_orders(columns: Columns) -> None:
    """The hours of a work order are those of the work, and a meter's are a running total."""
    time, unit = columns.at["time"], columns.at.get("unit")
    if columns.options.layout or "time" in columns.named or not time.numbers:
        return
    heading = time.heading
    repeats = unit is not None and len(unit.counts) < unit.filled
    has_orders = columns.has_named("order")
    has_date = any(map(is_event_date, columns.all))
    is_short = median(time.numbers) <= _LONGEST_REPAIR.get(heading.unit, 0)
    is_duration = heading.hints_at("duration") or heading.unit in ("hours", "minutes")
    is_typed = any(c.heading.is_named("event_type") and c.kind == "text" for c in columns.all)
    may_be_work = is_short and is_duration and not heading.hints_at("life", "failed")
    is_outage = sum(c.kind == "date" and c.heading.hints_at("failed") for c in columns.all) > 1
    signs = has_orders + repeats + has_date + is_typed + is_outage
    if may_be_work and signs == 1 and not repeats:
        message = (
            f"{time.label} was read as each unit's life, which layout=lives confirms. If it is the "
            "time that each repair took, the lives lie between the repairs' dates: give "
            "layout=history."
        )
        columns.warn("assumed_layout", message)
    if may_be_work and signs > 1:
        what = (
            f"This looks like a history of work orders, and {time.label} like the time they took."
        )
    elif repeats and heading.is_named("meter"):
        what = f"This looks like a history, with the meter's running total in {time.label}."
    else:
        return
    advice = history_advice(columns, has_date)
    raise columns.like_history(f"{what} {advice} If these are lives after all, give layout=lives.")


def check_repeated_ids(columns: Columns, lives: Sequence[Life]) -> None:
    """One unit has one life. Several rows for it may be its successors, or its history."""
    unit = columns.at.get("unit")
    if columns.options.layout or unit is None or len(unit.counts) == unit.filled:
        return
    if unit in columns.labels.values() or "failures" in columns.at:
        return
    keys = list(zip(unit.cells, columns.cells("component"), strict=True))
    rows = Counter(
        key for key, _ in {(keys[life.at], columns.rows[life.at].cells) for life in lives}
    )
    repeated = [life for life in lives if rows[keys[life.at]] > 1 and keys[life.at][0] != ""]
    if not repeated:
        return
    runs: dict[object, list[Life]] = {}
    for life in repeated:
        runs.setdefault(keys[life.at], []).append(life)
    is_by_date = "installed" in columns.at
    sign = _overlap(columns, runs) if is_by_date else _running_total(columns, runs)
    names = listed(dict.fromkeys(keys[life.at][0] for life in repeated), 3)
    what = f"{unit.label} repeats {names}"
    advice = history_advice(columns, is_by_date or any(map(is_event_date, columns.all)))
    if sign:
        raise columns.like_history(
            f"{what}, {sign}, like a history of events. {advice} If each row is a life of its own, "
            "give layout=lives.",
            unit,
        )
    message = (
        f"{what}. Each row was read as a life of its own, which layout=lives confirms. That is "
        "wrong for a history, whose rows are events on one clock. "
        f"{advice.replace('Give', 'For that, give', 1)}"
    )
    columns.warn("repeated_ids", message)


def _overlap(columns: Columns, runs: dict[object, list[Life]]) -> str | None:
    installed = columns.cells("installed")
    shared = sum(len({installed[life.at] for life in run}) == 1 for run in runs.values())
    has_parts = any(_tells_apart(column, runs) for column in columns.spare(with_labels=True))
    return "with one install date" if 2 * shared > len(runs) and not has_parts else None


def _tells_apart(column: Column, runs: dict[object, list[Life]]) -> bool:
    """Whether it may name a unit's several parts, such as left and right."""
    is_distinct = (
        len({column.cells[life.at] for life in run}) == len(run) for run in runs.values()
    )
    return column.kind == "text" and column.has_few_categories and all(is_distinct)


def _running_total(columns: Columns, runs: dict[object, list[Life]]) -> str | None:
    keys = [key for key, run in runs.items() for _ in run]
    chance = rises_within(keys, [life.fields["time"] for run in runs.values() for life in run])
    ages = columns.at["time"].numbers
    if chance is None or chance > _UNLIKELY or ages == sorted(ages):
        return None
    closes = all(
        [life.fields["failed"] for life in run] == [*[True] * (len(run) - 1), False]
        for run in runs.values()
    )
    return "with ages that rise to one survivor" if closes else None
