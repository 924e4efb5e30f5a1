"""Lives from the dates on which units were installed, failed and were removed."""

from collections.abc import Collection, Sequence
from typing import Any

from service.tables.ages import ages_in
from service.tables.columns import Columns
from service.tables.dates import YEAR
from service.tables.lifetimes.aged import Read, read_counts
from service.tables.lifetimes.flags import FAILED, Outcome, read_outcomes
from service.tables.lifetimes.life import Life
from service.tables.table import Row, rows_named
from service.tables.timeline import Timeline

_EXTRAS = ("entry", "last_seen_working")
_MOST_UNKNOWN = 0.5
"""The share of rows that may be left out for having a placeholder as their install date."""


def dated_lives(columns: Columns) -> Read:
    table = DatedTable(columns)
    return table.lives(table.installed), table.line.facts()


class DatedTable:
    """A table of lives by date. In a register, a removal is no failure."""

    def __init__(self, columns: Columns, is_register: bool = False, is_dated: bool = False) -> None:
        self._columns, self._is_register = columns, is_register
        extras = [part for part in _EXTRAS if part in columns.at]
        dated = [part for part in extras if _holds_moments(columns, part)]
        self.line = Timeline(columns, ("installed", "failure_date", "end_date", *dated), is_dated)
        self.installed = self.line.moments("installed")
        self._dated = {part: self.line.moments(part) for part in dated}
        self._aged = self._ages([part for part in extras if part not in dated])
        self._failures, self._removals = map(self.line.moments, ("failure_date", "end_date"))
        self._outcomes = None if is_register else read_outcomes(columns)
        self._main = "failure_date" if "failure_date" in columns.at else "end_date"
        end = columns.at.get("end_date")
        self._is_status_date = end is not None and end.heading.is_named("status_date")
        if end and self._outcomes is None and self._main == "end_date" and not is_register:
            message = (
                f"Each date in {end.label} was taken as a failure. If some units were removed "
                "while they worked, add a column that says which failed; if none was, the option "
                f"failure_date_column={columns.option_value(end)} says so."
            )
            columns.warn("assumed_flags", message)

    def _ages(self, parts: Sequence[str]) -> dict[str, list[float | None]]:
        columns, unit = self._columns, self.line.unit
        for part in parts:
            if unit and not columns.options.time_unit and columns.at[part].filled:
                message = (
                    "These are ages, beside dates. Say their unit with the option `time_unit`."
                )
                raise columns.error(message, None, part)
        stated = unit or columns.findings.measured_in.get("time")
        return {part: ages_in(columns, part, stated) for part in parts}

    def lives(self, origins: Sequence[float | None], but: Collection[int] = ()) -> list[Life]:
        """`origins` has each row's install date; the rows in `but` are read elsewhere."""
        columns, line = self._columns, self.line
        counts = read_counts(columns)
        lives, too_early, unknown = [], [], []
        for at, origin in enumerate(origins):
            row = columns.rows[at]
            if at in but:
                continue
            if origin is None:
                if columns.cells("installed")[at] == "":
                    message = "This has no date. Give it, or your best estimate."
                    raise columns.error(message, row, "installed")
                unknown.append(row)
                continue
            end, failed = self._ending(at, origin)
            if end <= origin and (slack := line.slack("installed", "failure_date", "end_date")):
                origin = end - slack / 2
            if line.start is not None and end <= line.start:
                too_early.append(row)
                continue
            fields = {"time": line.age(end, origin), "failed": failed, "count": counts[at]}
            lives.append(Life(columns, at, fields | self._extras(at, origin)))
        columns.leave_out(too_early, "having ended by `observed_from`")
        self._account_for(unknown, origins)
        return lives

    def _extras(self, at: int, origin: float) -> dict[str, Any]:
        line = self.line
        fields = {part: ages[at] for part, ages in self._aged.items()}
        for part, moments in self._dated.items():
            if (moment := moments[at]) is not None:
                fields[part] = line.age(max(moment, origin) if part == "entry" else moment, origin)
        if line.start is not None and line.start > origin:
            fields["entry"] = max(fields.get("entry") or 0, line.age(line.start, origin))
        if self._outcomes and self._outcomes[at] == "left":
            fields["last_seen_working"] = fields.get("last_seen_working") or 0.0
        return fields

    def _ending(self, at: int, origin: float) -> tuple[float, bool]:
        """When a life ended or was last seen, and whether in failure."""
        columns, line, main = self._columns, self.line, self._main
        row, failure, removal = columns.rows[at], self._failures[at], self._removals[at]
        outcome: Outcome | None = self._outcomes[at] if self._outcomes else None
        if failure is not None and outcome and outcome not in FAILED:
            raise columns.error(self._contradiction(), row, main)
        end, part = (removal, "end_date") if failure is None else (failure, "failure_date")
        if outcome == "running" and self._is_status_date:
            # That is when it began to run, and not when it was last seen.
            end = None
        if end is None:
            return self._end_of_records(at, origin, outcome), False
        if end < origin - line.slack("installed", part):
            when = (
                f"the date in {columns.label('installed')}"
                if "installed" in columns.at
                else (
                    "the install date in the register. If that is the date of the unit's "
                    "successor, add this unit's own install date to the log, or give "
                    "layout=history"
                )
            )
            raise columns.error(f"This is before {when}.", row, part)
        if line.end is not None and line.is_past_end(end):
            if line.is_past_end(end - line.slack(part)):
                raise columns.error("This is after `observed_until`.", row, part)
            end = line.end
        return end, outcome in FAILED if outcome else part == main and not self._is_register

    def _contradiction(self) -> str:
        columns = self._columns
        message = "This unit is marked as a survivor, yet has a failure date. "
        if "end_date" in columns.at or "failure_date" in columns.named:
            return message + "Correct the one that is wrong."
        return message + (
            "If these are dates of removal for any reason, give the option "
            f"end_date_column={columns.label(self._main)}."
        )

    def _end_of_records(self, at: int, origin: float, outcome: Outcome | None) -> float:
        columns, line, row = self._columns, self.line, self._columns.rows[at]
        if outcome in FAILED:
            raise columns.error("This unit failed, but has no date. Give it.", row, self._main)
        if line.end is None:
            cell = columns.cells(self._main)[at]
            is_placeholder = cell != "" and not self._is_status_date
            message = (
                f"{f'{cell} stands for no date. ' * is_placeholder}This unit has not failed, so "
                "its age depends on when the records end. Give that date, which is usually the "
                "day of the export, in the option `observed_until`; the latest here is "
                f"{self._latest()}."
            )
            raise columns.error(message, row, self._main)
        if line.is_past_end(origin - line.slack("installed")):
            raise columns.error("This is after `observed_until`.", row, "installed")
        return max(line.end, origin)

    def _latest(self) -> str:
        moments = (*self._failures, *self._removals, *self.installed)
        return self.line.text(max((moment for moment in moments if moment is not None), default=0))

    def _account_for(self, unknown: list[Row], origins: Sequence[float | None]) -> None:
        columns = self._columns
        if unknown:
            cell = unknown[0].cells[columns.at["installed"].index]
            why = f"{str(cell).removesuffix(' 00:00:00')} stands for an unknown install date"
            if len(unknown) > _MOST_UNKNOWN * len(origins):
                message = f"{why}, and most rows have it. Give the dates, or your best estimates."
                raise columns.error(message, unknown[0], "installed")
            message = (
                f"In {columns.label('installed')}, {why}, so {rows_named(unknown)} could not be "
                "used. If those are the oldest units, lives now look too short: give their dates, "
                "or your best estimates."
            )
            columns.warn("unknown_install_dates", message)
        if self.line.unit and 0 in origins:
            others = (origin for origin in origins if origin)
            if min(others, default=0) > 10 * YEAR:
                message = (
                    f"In {columns.label('installed')}, 1970-01-01 was read as a true date, but it "
                    "is long before any other, and computers write it for none. If it is unknown, "
                    "give your best estimate."
                )
                columns.warn("unknown_install_dates", message)


def _holds_moments(columns: Columns, part: str) -> bool:
    column = columns.at[part]
    return column.kind == "date" or column.heading.hints_at("date", "year")
