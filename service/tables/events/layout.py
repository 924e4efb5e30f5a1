"""Which column of a log of shocks plays which part, and what is said of the others."""

from service.tables import parts
from service.tables.audit import holds_figures, resembles, warn_of_categories
from service.tables.columns import Columns
from service.tables.event_types import assign_listed_types, has_order_words
from service.tables.meanings import NOT_FAILED, meanings_of, word_of
from service.tables.parts import ColumnRule, named, never
from service.tables.profile import Column
from service.tables.source import RecordSource
from service.tables.table import listed
from service.tables.unit_logs import COST, HISTORY_PARTS, ORDER, is_clock, is_event_date, is_reading


def _is_time(column: Column) -> bool:
    is_named = column.heading.is_named("shock_time") and not is_clock(column)
    return is_named or column.heading.is_named("date")


def _tells_shocks_apart(column: Column) -> bool:
    """A column "Event" may as well number or describe the shocks."""
    if len(column.counts) > 50:
        return False
    meanings = set(meanings_of(map(word_of, column.counts)).values())
    is_known = bool(meanings) and None not in meanings
    return is_known or not meanings.isdisjoint({*NOT_FAILED, "no", "other_work"})


def _is_order_type(column: Column) -> bool:
    is_named = column.heading.is_named("event_type") and not column.heading.is_named("shock")
    return is_named and column.has_few_categories


_DAMAGE = ColumnRule((named("damage"), named("maybe_damage")))
_START = ColumnRule((named("start"),))
_PARTS = {
    "unit": ColumnRule(
        (
            parts.UNIT_TESTS[0],
            parts.UNIT_TESTS[1],
            named("component"),
            lambda c: parts.UNIT_TESTS[2](c) and not c.is_row_number,
        ),
        on_tie="warn",
        may_be_label=True,
    ),
    "installed": parts.INSTALLED,
    "order": ORDER,
    "damage": _DAMAGE,
    "start": _START,
    "end": ColumnRule((named("end"),)),
    "time": ColumnRule(
        (
            _is_time,
            lambda column: column.heading.is_named("maybe_shock_time") and parts.is_age(column),
            is_event_date,
            is_reading,
        ),
        on_tie="warn",
    ),
    "event": ColumnRule(
        (
            lambda c: c.heading.is_named("shock", "event_type") and _tells_shocks_apart(c),
            _is_order_type,
            never,
            has_order_words,
        ),
        on_tie="warn",
    ),
    "cost": COST,
}
OPTION_PARTS = {
    f"{part}_column": part
    for part in (
        "unit",
        "component",
        "time",
        "damage",
        "start",
        "end",
        "installed",
        "event",
        "cost",
    )
}


def assign_parts(source: RecordSource) -> None:
    columns, options = source.main, source.options
    if options.layout == "lives":
        raise columns.error(
            "A log of shocks has a row per event, so layout=lives does not suit it."
        )
    assign_listed_types(columns)
    if options.layout == "history":
        columns.assign(HISTORY_PARTS | {"damage": _DAMAGE})
    elif options.failed_values or options.replaced_values:
        columns.assign(_PARTS | {"event": HISTORY_PARTS["event"]})
    else:
        columns.assign(_PARTS)
    if "time" not in columns.at and columns.at.get("start") and "start" not in columns.named:
        # In a list of orders, the start is that of the work.
        columns.at["time"] = columns.at.pop("start")
        if "end" in columns.at and "end" not in columns.named:
            columns.explained.add(columns.at.pop("end"))
        message = (
            f"{columns.label('time')} was read as each event's time; `time_column` settles it."
        )
        columns.warn("assumed_column", message)
    if len(columns.all) == 1 and columns.all[0].kind == "number":
        columns.at.setdefault("time", columns.all[0])
    columns.require_header()
    if "time" not in columns.at:
        raise columns.missing("the times of shocks", "Give the option time_column.")
    time, installed = columns.at["time"], columns.at.get("installed")
    is_dated = time.holds_moments or time.heading.hints_at("date")
    if installed and not is_dated and installed.kind != "date" and "installed" not in columns.named:
        columns.doubt(
            columns.at.pop("installed"), "the zero of each unit's times", "installed_column={}"
        )
    _ask_about_spare(columns, is_joined=source.register is not None)
    source.findings.require_no_question()


def _ask_about_spare(columns: Columns, is_joined: bool) -> None:
    at, is_history = columns.at, columns.options.layout == "history"
    for column in columns.unexplained():
        heading, is_figures = column.heading, holds_figures(column)
        if is_figures and not is_history and "start" not in at and heading.hints_at("entry"):
            columns.doubt(column, "when observation began", "start_column={}")
        elif is_figures and not is_history and "end" not in at and heading.hints_at("end"):
            columns.doubt(column, "when observation ended", "end_column={}")
        elif (
            is_figures
            and "damage" not in at
            and (heading.hints_at("damage") or resembles(column, "damage"))
        ):
            remedy = "damage_column={}, with running_total=true if it is a running total"
            columns.doubt(column, "the damage", remedy)
        elif "unit" not in at and not is_joined and 1 < len(column.counts) <= len(columns.rows) / 2:
            columns.doubt(column, "the names of units", "unit_column={}")
        elif column.is_measures and heading.hints_at("time_unit") and "damage" in at:
            columns.explained.add(column)
            if len(column.counts) > 1:
                columns.ask(f"The damages are in {column.examples()}. Use one unit.", column)
    if "unit" not in at and not is_joined:
        columns.findings.note("No column names the units, so every row is of one unit.")


def audit_columns(columns: Columns, is_log: bool) -> None:
    for column in columns.unexplained():
        is_type = column.heading.is_named("shock", "event_type", "maybe_event_type")
        if is_log and is_type and column.has_few_categories and "event" not in columns.at:
            message = (
                f"Every row was taken as a shock, whatever its {column.label}: "
                f"{listed(column.counts, 5)}. If only some are, give event_column="
                f"{columns.option_value(column)} and list them in `failed_values`; if all are, "
                f"give ignore={column.label}."
            )
            columns.warn("unused_categories", message, column)
        elif is_log and column.is_whole and column.heading.is_named("count", "failures"):
            message = (
                f"Each row was counted as one shock, whatever its {column.label}. If that counts "
                f"shocks, give each a row with its own time; if not, give ignore={column.label}."
            )
            columns.warn("unused_column", message, column)
    unit = columns.at.get("unit")
    is_open = is_log and columns.at.keys().isdisjoint(("end", "event", "installed"))
    if is_open and unit and unit.is_unique and len(unit.cells) > 3 and "unit" not in columns.named:
        message = (
            f"No two rows have the same {unit.label}, so each shock is of another unit, which "
            f"unit_column={columns.option_value(unit)} confirms. If it numbers the shocks, give "
            f"ignore={unit.label}."
        )
        columns.warn("assumed_column", message)
    warn_of_categories(columns, has_covariates=False)
