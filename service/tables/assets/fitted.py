"""Each type's life, fitted to the register and the failures together."""

from collections.abc import Collection
from typing import Any

from service.tables.assets.entries import ONLY_TYPE, RegisterRows
from service.tables.assets.options import RegisterOptions
from service.tables.assets.sheets import Sheets
from service.tables.findings import Findings
from service.tables.labels import Labels, id_keys
from service.tables.lifetimes import read_lives
from service.tables.lifetimes.life import Life
from service.tables.options import LifetimeOptions, words_in
from service.tables.records import Origin, Records
from service.tables.source import RecordSource
from service.tables.vocabulary import plain
from solvers import FitLifetimeRequest, LifetimeFits, fit_lifetime
from solvers.errors import ShockwiseError
from solvers.validation import validate

# The parts that a register's columns play in a fit too.
_PARTS_OF_A_FIT = ("unit", "time", "installed", "failure_date", "end_date", "count", "group")
# A preview states each life by the ages at which a tenth, and half, have failed.
_QUANTILES = (0.1, 0.5)
_ASSUMED_FROM = (
    "Every failure since the oldest asset was installed was taken to be on record. If the records "
    "began later, lives look too long: give the date on which they began as `observed_from`."
)


class FittedLives:
    def __init__(
        self, source: RecordSource, sheets: Sheets, rows: RegisterRows, options: RegisterOptions
    ) -> None:
        self._rows, self._options, self.findings = rows, options, source.findings
        at = rows.columns.at
        fields = {name: getattr(options, name) for name in LifetimeOptions.model_fields}
        fields["group_column"] = at["group"].label if "group" in at else None
        planning = [column.label for part, column in at.items() if part not in _PARTS_OF_A_FIT]
        covariates = {column.label for column in rows.columns.labels.values()}
        fields["ignore"] = [*options.ignore, *(set(planning) - covariates)]
        names = (
            (sheets.log or sheets.register).reading.sheet,
            sheets.log and sheets.register.reading.sheet,
        )
        fields["sheet"], fields["register_sheet"] = names
        source.options = LifetimeOptions(**fields)
        source.tables = [table for table in (sheets.log, sheets.register) if table]
        source.choose()
        is_stated = "time" not in at or "time" in self.findings.measured_in
        self._lives, facts = read_lives(source)
        if facts.get("time_unit") and not is_stated:
            message = (
                f"These ages are in no stated unit, and the lives are in {facts['time_unit']}. "
                "Name it in the header, as in Age (years), and in the option `time_unit`."
            )
            raise rows.columns.error(message, None, "time")
        self._source, self._labels = source, Labels(source.joined)
        self.findings.require_no_question()
        is_said = any(each.code == "late_log" for each in self.findings.warnings)
        if sheets.log and "installed" in at and not (options.observed_from or is_said):
            self.findings.warn("assumed_from", _ASSUMED_FROM)
        rows.columns.explained |= {
            rows.columns.all[column.index] for column in source.joined[-1].at.values()
        }

    def fits_of(
        self, names: Collection[str], all_types: Collection[str]
    ) -> dict[str, LifetimeFits | str]:
        """The fits of each of these types, or why it has none."""
        members: dict[str, list[tuple[Life, dict[str, Any]]]] = {}
        for life in self._lives:
            record = {name: value for name, value in life.fields.items() if value is not None}
            record |= self._labels.of(life.columns, life.at, record["failed"], life.component)
            members.setdefault(plain(record.pop("group", ONLY_TYPE)), []).append((life, record))
        known = set(map(plain, all_types))
        if unlisted := [lives[0][0] for name, lives in members.items() if name not in known]:
            row = unlisted[0].columns.rows[unlisted[0].at].number
            message = (
                f"Some records, such as that in row {row}, are of a type that no asset in service "
                "has, and were not used. If it is misspelt, lives now look too long: correct it."
            )
            unlisted[0].columns.warn("unused_type", message)
        return {name: self._fit(name, members.get(plain(name), [])) for name in names}

    def ages_now(self, ages: dict[int, float | None]) -> dict[int, float | None]:
        """Without the rows that the failures show to be gone, and with ages since any renewal."""
        source, rows = self._source, self._rows
        keys = {columns: id_keys(columns) for columns in source.joined}
        if source.options.layout == "history":
            if "component" in source.main.at:
                raise source.main.error("Plan from a register with a row for each part.")
            last = {keys[life.columns][life.at]: life.fields for life in self._lives}
            # A renewal on the last day leaves no life after it.
            now = {key: 0.0 if each["failed"] else each["time"] for key, each in last.items()}
            return {at: now.get(rows.ids[at], age) for at, age in ages.items()}
        own = source.joined[-1]
        has_failed = {
            own.rows[life.at].number: life.fields["failed"]
            for life in self._lives
            if life.columns is own
        }
        logged = set(keys[source.main]) - {""} if source.register else set()
        return {
            at: age
            for at, age in ages.items()
            if not has_failed.get(
                rows.columns.rows[at].number, bool(age) and rows.ids[at] in logged
            )
        }

    def _fit(self, name: str, members: list[tuple[Life, dict[str, Any]]]) -> LifetimeFits | str:
        whose = "the assets" if name == ONLY_TYPE else name
        if not any(record["failed"] for _, record in members):
            return f"No failure of {whose} is on record, so no life can be fitted."
        records = [record for _, record in members]
        fields: dict[str, Any] = {"records": records, "quantiles": _QUANTILES}
        if families := [word.lower() for word in words_in(self._options.distributions)]:
            fields["distributions"] = families
        origin = Origin.of((life.columns, life.at) for life, _ in members)
        with Records(fields, {"records": origin}).naming_cells():
            request = validate(FitLifetimeRequest, fields)
        try:
            fits = fit_lifetime(request)
        except ShockwiseError as error:
            return f"The life of {whose} cannot be fitted. {error.message}"
        _report_fit(self.findings, whose, fits)
        return fits


def _report_fit(findings: Findings, whose: str, fits: LifetimeFits) -> None:
    findings.note(
        f"The life of {whose} is {fits.fits[0].distribution.kind}, fitted to "
        f"{fits.data.failures:,} failures and {fits.data.survivors:,} survivors."
    )
    for notice in fits.warnings:
        findings.warn(notice.code, f"The fit of {whose}: {notice.message}")
