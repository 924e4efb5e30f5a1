"""Columns of ages that are recognised as a set: bounds, tallies, and lists side by side."""

from service.tables import parts, vocabulary
from service.tables.columns import Columns
from service.tables.lifetimes.flags import is_flags
from service.tables.lifetimes.life_parts import COUNT, TIME, is_life
from service.tables.meanings import meaning_of, word_of
from service.tables.parts import is_age
from service.tables.profile import Column

_TALLIES = ("failures", "survivors", "at_risk")


def _only(columns: Columns, *concepts: str) -> Column | None:
    found = [each for each in columns.spare() if each.heading.is_named(*concepts)]
    return found[0] if len(found) == 1 and found[0].holds_amounts else None


def is_lower_bound(column: Column) -> bool:
    heading = column.heading
    return heading.is_named("lower") or (heading.hints_at("lower") and heading.hints_at("age"))


def _bounds(columns: Columns) -> tuple[Column | None, Column | None]:
    amounts = [column for column in columns.spare() if column.holds_amounts]
    lows = list(filter(is_lower_bound, amounts))
    highs = [c for c in amounts if c.heading.hints_at("upper") and c.heading.hints_at("age")]
    if len(lows) == len(highs) == 1:
        return lows[0], highs[0]
    return _only(columns, "lower", "from"), _only(columns, "upper", "to")


def assign_bounds(columns: Columns) -> bool:
    """Two columns such as Left and Right, between which each failure lies; or one of 10-20."""
    at = columns.at
    if "time" in at or "last_seen_working" in at:
        return "time" in at and at["time"].holds_ranges
    low, high = _bounds(columns)
    if not (low and high):
        ranges = [column for column in columns.spare() if column.holds_ranges]
        is_alone = not any(
            (TIME.suits(c) or c.kind == "date") and c not in ranges for c in columns.spare()
        )
        at.update({"time": ranges[0]} if len(ranges) == 1 and is_alone else {})
        return "time" in at
    pairs = zip(low.rough_numbers, high.rough_numbers, strict=True)
    ordered = [a <= b for a, b in pairs if a is not None and b is not None]
    others = [column for column in columns.spare() if column not in (low, high)]
    is_named = any(is_life(c) or (TIME.suits(c) and len(c.heading.key) > 1) for c in others)
    if 2 * sum(ordered) < len(ordered) or is_named:
        return False
    unbounded = {"", *vocabulary.cells("unbounded")}
    is_open = any(str(cell).lower() in unbounded for cell in set(high.cells))
    says_so = any(meaning_of(word_of(c)) == "interval" for each in others for c in each.sample[:20])
    if not (is_open or says_so or is_lower_bound(low)):
        # With a flag, a start and a stop are more often the ages at entry and at exit.
        if any(map(is_flags, others)) and not any(map(_is_tally, others)):
            return False
        message = (
            f"Each failure was taken to lie between {low.label} and {high.label}, as "
            f"last_seen_working_column={low.label} would say. If {low.label} is the age at which "
            f"observation began, give entry_column={low.label}."
        )
        columns.warn("assumed_column", message)
    at["last_seen_working"], at["time"] = low, high
    for column in filter(TIME.suits, others):
        remedy = (
            f"entry_column={{}} or count_column={{}}, beside last_seen_working_column={low.label} "
            f"and time_column={high.label}"
        )
        columns.doubt(column, "ages at entry or counts of units", remedy)
    return True


def _is_tally(column: Column) -> bool:
    return column.heading.is_named("failures") and column.is_whole


def _rules_out_tallies(column: Column) -> bool:
    """A row with a count, a name or a status of its own is not one of a life table."""
    heading = column.heading
    is_status = heading.is_named("maybe_failed") or heading.key == "event"
    return COUNT.suits(column) or is_status or (parts.UNIT.suits(column) and column.is_unique)


def assign_tallies(columns: Columns) -> bool:
    """A life table has a row for each age, and counts of failures and of survivors."""
    at = columns.at
    found = {
        "failures": _only(columns, "failures") or _only(columns, "failed", "maybe_failures"),
        "survivors": _only(columns, "survivors") or _only(columns, "censored"),
        "at_risk": _only(columns, "at_risk"),
    }
    tallies = {part: c for part, c in found.items() if c and c.is_whole and part not in at}
    if at.keys().isdisjoint(_TALLIES):
        if not _is_life_table(columns, tallies):
            return False
        if len(tallies) == 1:
            label = tallies["failures"].label
            message = (
                f"{label} was read as how many units failed at each age, which the option "
                f"failures_column={label} confirms. If each row is one unit, give ignore={label}."
            )
            columns.warn("assumed_column", message)
    at.update(tallies)
    if "failures" not in at:
        raise columns.missing("the counts of failures", "Give the option failures_column.")
    return True


def _is_life_table(columns: Columns, tallies: dict[str, Column]) -> bool:
    others = [column for column in columns.spare() if column not in tallies.values()]
    is_told = columns.options.failed_values or {"failed", "censored", "count"} & columns.at.keys()
    has_ages = "time" in columns.at or any(map(is_age, others))
    if is_told or not has_ages or "failures" not in tallies or any(map(_rules_out_tallies, others)):
        return False
    if not _is_tally(tallies["failures"]):
        return len(tallies) > 1 and not all(column.is_binary for column in tallies.values())
    flags = (c for c in columns.spare() if c.heading.is_named("failed", "censored"))
    return not any(map(is_flags, flags))


def is_list_of_survivors(column: Column) -> bool:
    return column.heading.is_named("survivors", "censored") or column.heading.hints_at("censoring")


def assign_two_ages(columns: Columns) -> None:
    """The ages of failures in one column, and those of survivors in another."""
    at = columns.at
    if not at.keys().isdisjoint(("survivor_time", "failures", "last_seen_working")):
        return
    amounts = [c for c in columns.spare() if is_age(c) and c.holds_amounts and not c.is_binary]
    named = [c for c in amounts if c.heading.hints_at("failed") or c.heading.is_named("failures")]
    if (failed := at.get("time", named[0] if len(named) == 1 else None)) is None:
        return
    for column in amounts:
        is_list = is_list_of_survivors(column)
        # With anything else in the table, these may as well be counts.
        are_lists = is_list and len(columns.spare()) == 2 and "time" not in at
        is_other_age = TIME.suits(column) and column.heading.hints_at("current", "removed")
        if column is failed or not (is_list or is_other_age):
            continue
        rows = zip(failed.cells, column.cells, strict=True)
        fills_gaps = "" in failed.cells and all(row != ("", "") for row in rows)
        is_timed = any(TIME.suits(c) and c not in (failed, column) for c in amounts)
        if are_lists or (fills_gaps and not is_timed):
            at["time"], at["survivor_time"] = failed, column
            return


def assign_lone_numbers(columns: Columns) -> bool:
    """The only column of numbers holds the ages, unless its name says otherwise."""
    found = [column for column in columns.spare() if column.kind in ("number", "date")]
    if len(columns.all) > 1:
        found = [column for column in found if not (column.is_row_number or column.is_binary)]
    if len(found) != 1 or not is_age(found[0]) or any(c.kind == "date" for c in columns.all):
        return False
    if len(columns.all) > 1 and found[0].heading.is_named(*_TALLIES):
        return False
    columns.at["time"] = found[0]
    return True


def warn_of_unknown_name(columns: Columns) -> None:
    """Where the ages were found by their unit alone, or as the only numbers."""
    time = columns.at["time"]
    heading = time.heading
    is_named = heading.is_named("age", "maybe_age", "meter") or heading.hints_at("age", "life")
    is_paired = not columns.at.keys().isdisjoint(("last_seen_working", "survivor_time"))
    is_sure = is_named or is_paired or time.holds_ranges or len(columns.all) == 1
    if not is_sure and "time" not in columns.named:
        message = (
            f"{time.label} was read as the ages, though its name does not say so. The option "
            f"time_column={columns.option_value(time)} confirms that."
        )
        columns.warn("assumed_column", message)
