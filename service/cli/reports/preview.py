"""The preview of a table as text."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING

from service.cli.layout import facts, table, text
from service.cli.reports.phrases import reading_paragraph

if TYPE_CHECKING:
    from service.tables.preview_answer import TablePreview


def preview_paragraphs(answer: TablePreview) -> Iterator[str]:
    for sheet in answer.sheets:
        name = "Table" if sheet.name is None else f"Sheet {text(sheet.name)}"
        yield f"{name}, {sheet.rows:,} rows: {sheet.role or 'not read'}"
        rows = (
            (
                c.name or c.number,
                c.part,
                c.kind,
                ", ".join(c.traits) or None,
                next(iter(c.common), None),
            )
            for c in sheet.columns
        )
        yield table(("Column", "Part", "Holds", "Traits", "Example"), rows)
    yield facts(("Time unit", answer.table and answer.table.time_unit))
    yield reading_paragraph(answer.table)
    if answer.fleet:
        types = (
            (
                each.name,
                each.assets,
                each.fit and each.fit.fits[0].distribution.kind,
                each.costs.get("preventive"),
                each.costs.get("failure"),
            )
            for each in answer.fleet.types
        )
        yield table(("Type", "Assets", "Fitted life", "Planned cost", "Failure cost"), types)
    if names := list(dict.fromkeys(name for record in answer.records for name in record)):
        yield f"The first {len(answer.records)} of {answer.record_count:,} records:"
        cells = ([record.get(name) for name in names] for record in answer.records)
        yield table(
            names, ([json.dumps(c) if isinstance(c, dict) else c for c in r] for r in cells)
        )
    yield "\n".join(
        f"{'Refused' if each.code == 'refusal' else 'Warning'}: {text(each.message)}"
        for each in answer.questions
    )
    pairs = (
        (n, v)
        for n, each in answer.options.items()
        for v in (each if isinstance(each, list) else [each])
    )
    flags = " ".join(f"-o {shlex.quote(f'{name}={value}')}" for name, value in pairs)
    yield f"Options that state this reading: {text(flags)}" if flags else ""
