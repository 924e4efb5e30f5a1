"""Writing small tables, and reading them as the routes do."""

import csv
import io
import zipfile
from datetime import date
from xml.sax.saxutils import escape

from openpyxl import Workbook

from service.tables.events import events_of
from service.tables.lifetimes import lifetimes_of
from service.tables.options import EventOptions, LifetimeOptions


def _bytes(table):
    return table.encode() if isinstance(table, str) else table


def lives(table, register=None, **options):
    return lifetimes_of(_bytes(table), LifetimeOptions(**options), _bytes(register)).fields


def log(table, register=None, **options):
    return events_of(_bytes(table), EventOptions(**options), _bytes(register)).fields


def warnings_of(fields):
    return {warning.code: warning.message for warning in fields["table"].warnings}


def short(fields):
    """The records, sorted, as in a book: 10 failed, 20+ survived, 5..10 between inspections.

    Then come "x3" for a count, "from 2" for late entry, and the group.
    """
    found = []
    for record in fields["records"]:
        low = record.get("last_seen_working")
        text = f"{record['time']:g}" + ("" if record["failed"] else "+")
        text = (
            f"{low:g}..{text}" if record["failed"] and low not in (None, record["time"]) else text
        )
        text += f" from {record['entry']:g}" if record.get("entry") else ""
        text += f" x{record['count']}" if record.get("count", 1) != 1 else ""
        text += f" {record['group']}" if "group" in record else ""
        found.append((record["time"], text))
    return ", ".join(text for _, text in sorted(found))


def delimited(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def xlsx(merge=None, **sheets):
    book, file = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
    book.save(file)
    return file.getvalue()


def ods(**sheets):
    """A cell that starts with < is taken as its XML."""

    def cell(value):
        if value in ("", None):
            return "<table:table-cell/>"
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f"<text:p>{escape(value)}</text:p>"
        written = f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return value if value.startswith("<") else written

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest", "calcext")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        content = f"<office:document-content {spaces}>{body}</office:document-content>"
        archive.writestr("content.xml", content)
    return file.getvalue()


def html(rows):
    cells = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
    return f"<html><body><table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table></body></html>"
