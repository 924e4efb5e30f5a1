"""What each shock added, whether the table gives that or a running total."""

from service.tables.measures import note_damage_unit
from service.tables.profile import rises_within
from service.tables.unit_logs import UnitLogs

_UNLIKELY = 1e-3
"""Damages that rise on every unit with less chance than this are a running total."""


def own_damages(logs: UnitLogs) -> list[float | None]:
    """Each row's own damage."""
    columns = logs.columns
    if "damage" not in columns.at:
        return [None] * len(columns.rows)
    note_damage_unit(columns, [columns.at["damage"]])
    damages = columns.read(columns.at["damage"], columns.measurement)
    is_total = getattr(columns.options, "running_total", None)
    runs = [
        (number, event)
        for number, unit in enumerate(logs.units)
        for event in sorted(unit.events)
        if event.effect in ("failure", "replacement")
    ]
    if is_total is None:
        chance = rises_within([number for number, _ in runs], [damages[e.at] for _, e in runs])
        if chance is not None and (
            chance < _UNLIKELY or columns.at["damage"].heading.hints_at("cumulative")
        ):
            message = (
                f"{columns.label('damage')} never falls on any unit, like a running total, but was "
                "read as what each shock added. Give running_total=true or running_total=false. "
                "If the rows are readings of wear and not shocks, use fit/degradation."
            )
            columns.warn("running_total", message)
    totals: dict[int, float | None] = {}
    own = list(damages)
    for number, event in runs if is_total else ():
        before, total = totals.get(number, 0.0), damages[event.at]
        if (
            event.effect == "failure"
            and before is not None
            and total is not None
            and total < before
        ):
            message = f"This running total falls from {before:g}. Correct it, or list the renewal."
            raise columns.error(message, columns.rows[event.at], "damage")
        own[event.at] = None if before is None or total is None else total - before
        totals[number] = 0.0 if event.effect == "replacement" else total
    return own
