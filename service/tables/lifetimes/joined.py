"""Lives from a log of failures and a register of assets, which has the survivors."""

from collections.abc import Sequence
from statistics import median

from service.tables import parts
from service.tables.audit import settle_duplicates
from service.tables.columns import Columns
from service.tables.dates import DAY
from service.tables.labels import id_keys
from service.tables.lifetimes.aged import Read, aged_lives
from service.tables.lifetimes.dated import DatedTable
from service.tables.lifetimes.layouts import Layout
from service.tables.lifetimes.life_parts import COUNT, ENTRY, TIME
from service.tables.lifetimes.repeats import check_repeated_ids, history_advice
from service.tables.lifetimes.unused import ask_about_spare
from service.tables.register import REMOVED, describe_unregistered, link, rows_by_id
from service.tables.table import listed
from service.tables.timeline import Timeline


def joined_lives(log: Columns, register: Columns, layout: Layout) -> Read:
    """Each row of the log is a life that ended. Each other unit of the register is a survivor."""
    for part in ("failed", "censored", "failure_date"):
        register.at.pop(part, None)
    usual = {"entry": ENTRY, "count": COUNT}
    if layout == "dates":
        register.assign({"installed": parts.INSTALLED, "end_date": REMOVED} | usual)
    else:
        register.assign({"time": TIME} | usual)
    part = "installed" if layout == "dates" else "time"
    if part not in register.at:
        what = "the install dates" if layout == "dates" else "the ages of the units in service"
        raise register.missing(what, f"Give the option {part}_column, for a column in both tables.")
    link(log, register)
    for columns in (log, register):
        settle_duplicates(columns, is_event_log=False)
    if layout != "dates":
        return _by_ages(log, register, layout)
    _refuse_history(log)
    log.findings.require_no_question()
    return _by_dates(log, register)


def _by_ages(log: Columns, register: Columns, layout: Layout) -> Read:
    ask_about_spare(log, layout)
    (failures, facts), (survivors, _) = aged_lives(log), aged_lives(register, "survivor")
    failed, keys = set(id_keys(log)) - {""}, id_keys(register)
    if both := [register.cells("unit")[life.at] for life in survivors if keys[life.at] in failed]:
        message = (
            f"{listed(both, 5)} both failed and are in service, so each was read as two lives. "
            "That is right if the age in service counts from the replacement; for a meter that "
            "runs on, give layout=history."
        )
        log.findings.warn("repeated_ids", message)
    return failures + survivors, facts


def _refuse_history(log: Columns) -> None:
    unit = log.at.get("unit")
    if "installed" in log.at or unit is None:
        return
    is_typed = log.has_named("order", "event_type")
    if len(unit.counts) < unit.filled or (is_typed and not log.options.layout):
        what = "has work orders" if unit.is_unique else "has the same unit more than once"
        otherwise = " If each unit went with its failure, give layout=lives." * unit.is_unique
        raise log.like_history(f"This log {what}, like a history. {history_advice(log)}{otherwise}")


def _by_dates(log: Columns, register: Columns) -> Read:
    failures = DatedTable(log)
    assets = DatedTable(register, is_register=True, is_dated=bool(failures.line.unit))
    if assets.line.unit and not failures.line.unit:
        failures = DatedTable(log, is_dated=True)
    installed, rows = assets.installed, rows_by_id(register)
    rows.pop("", None)
    keys = id_keys(log)
    if "installed" in log.at:
        origins = failures.installed
        ended = {
            at
            for key, origin in zip(keys, origins, strict=True)
            for at in rows.get(key, ())
            if _is_same(installed[at], origin, failures.line)
        }
        lives = failures.lives(origins)
        check_repeated_ids(log, lives)
    else:
        if unregistered := [at for at, key in enumerate(keys) if len(rows.get(key, ())) != 1]:
            raise log.error(
                f"{describe_unregistered(log, unregistered)}, or lists them twice, so their ages "
                "are not known. Add each to the register once, or add a column of install dates "
                "to the log.",
                log.rows[unregistered[0]],
                "unit",
            )
        # The register accounts for a unit whose install date is not known.
        unknown = {at for at, key in enumerate(keys) if installed[rows[key][0]] is None}
        ended = {rows[key][0] for at, key in enumerate(keys) if at not in unknown}
        lives = failures.lives([installed[rows[key][0]] for key in keys], but=unknown)
        if not log.options.layout:
            message = (
                "Each unit in the log was taken to have gone with its failure, which layout=lives "
                "confirms. If it was renewed, and ran on under its id, give layout=history."
            )
            log.findings.warn("assumed_layout", message)
    survivors = assets.lives(installed, but=ended)
    check_repeated_ids(register, survivors)
    register.findings.note(f"{len(survivors):,} units of the register are survivors.")
    ends = [m for part in ("failure_date", "end_date") for m in failures.line.moments(part) if m]
    warn_of_short_log(log, failures.line, ends, installed)
    return lives + survivors, failures.line.facts()


def _is_same(one: float | None, other: float | None, line: Timeline) -> bool:
    """Whether two install dates are one, as two systems would record it."""
    if one is None or other is None:
        return one is other
    return abs(one - other) <= ((DAY + 2 * line.slack("installed")) if line.unit else 0)


def warn_of_short_log(
    log: Columns, line: Timeline, events: Sequence[float], installed: Sequence[float | None]
) -> None:
    """A log that began long after the units were new has missed their early failures."""
    origins = [origin for origin in installed if origin is not None]
    if line.start is not None or not line.unit or len(events) < 2 or not origins:
        return
    first, last = min(events), max(events)
    early = [first - origin for origin in origins if origin < first]
    if early and median(early) > (last - first) / 2:
        message = (
            f"The log's first event is on {line.text(first)}, long after many units were new, and "
            "it was taken that none failed before. If the log only began about then, lives look "
            "too long: give the date on which it began in the option `observed_from`."
        )
        log.findings.warn("late_log", message)
