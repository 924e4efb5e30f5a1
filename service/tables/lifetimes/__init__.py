"""A table of lives, a life table or a history of work orders, as lifetime records."""

from collections.abc import Sequence
from typing import Any

from service.tables.audit import settle_duplicates, warn_of_categories
from service.tables.labels import Labels
from service.tables.lifetimes import layouts
from service.tables.lifetimes.aged import aged_lives, life_table
from service.tables.lifetimes.dated import dated_lives
from service.tables.lifetimes.history import history_lives
from service.tables.lifetimes.joined import joined_lives
from service.tables.lifetimes.life import Life
from service.tables.lifetimes.life_parts import OPTION_PARTS
from service.tables.lifetimes.repeats import check_repeated_ids
from service.tables.lifetimes.unused import ask_about_spare, warn_of_spare
from service.tables.options import LifetimeOptions as LifetimeOptions
from service.tables.records import Origin, Records
from service.tables.source import RecordSource


def lifetimes_of(raw: bytes, options: LifetimeOptions, register: bytes | None = None) -> Records:
    """The `records` and `table` of a lifetime fit, from a table file and perhaps a register."""
    return read_lifetimes(RecordSource(raw, options, register))


def read_lifetimes(source: RecordSource) -> Records:
    source.choose()
    lives, facts = read_lives(source)
    labels = Labels(source.joined)
    records = []
    for columns, at, fields, component in lives:
        record = {name: value for name, value in fields.items() if value is not None}
        if labels.names:
            record |= labels.of(columns, at, fields["failed"], component)
        records.append(record)
    for columns in source.joined:
        warn_of_categories(columns, has_covariates=True)
    facts.setdefault("rows_used", len({life.at for life in lives if life.columns is source.main}))
    origin = Origin.of((life.columns, life.at) for life in lives)
    found = {"records": records, "table": source.reading(**facts)}
    return Records(found, {"records": origin}, source.findings.measured_in)


def read_lives(source: RecordSource) -> tuple[list[Life], dict[str, Any]]:
    """The lives in a source whose sheets have been chosen, and their part of a `Reading`."""
    if source.options.layout == "history":
        return history_lives(source)
    columns = source.main
    source.name_parts(OPTION_PARTS, "is for a history: give layout=history with it")
    layout = layouts.settle(columns, is_joined=source.register is not None)
    if source.register:
        lives, facts = joined_lives(columns, source.register, layout)
    else:
        settle_duplicates(columns, is_event_log=False)
        ask_about_spare(columns, layout)
        read = {"dates": dated_lives, "life_table": life_table}.get(layout, aged_lives)
        lives, facts = read(columns)
        check_repeated_ids(columns, lives)
    for each in source.joined:
        warn_of_spare(each, lives)
    return _without_empty_lives(lives), facts | {"layout": layout}


def _without_empty_lives(lives: Sequence[Life]) -> list[Life]:
    """A survivor of age 0, like a count of 0, says nothing."""

    def is_empty(life: Life) -> bool:
        return life.fields.get("count") == 0 or not (life.fields["failed"] or life.fields["time"])

    used = [life for life in lives if not is_empty(life)]
    if len(used) < len(lives):
        empty = {(life.columns, life.at) for life in lives} - {(u.columns, u.at) for u in used}
        for columns in dict.fromkeys(life.columns for life in lives):
            rows = [columns.rows[at] for at in sorted(at for each, at in empty if each is columns)]
            columns.leave_out(rows, "with no unit or no time in service")
    return used
