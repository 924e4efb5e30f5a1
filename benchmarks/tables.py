"""Reading tables: time and memory against the number of rows, for each layout."""

import csv
import io
import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

from benchmarks.memory import peak_megabytes
from tests.pages import markdown_table
from tests.server import ROOT, Server

_SIZES = (10_000, 100_000)
_UNTIL = date(2024, 12, 31)
Rows = Iterator[list[Any]]


def _ages(size: int, rng: random.Random) -> Rows:
    yield ["Pump", "Site", "Hours", "Failed"]
    for n in range(size):
        yield [f"P-{n}", f"Site {n % 7}", round(rng.weibullvariate(2000, 2), 1) + 1, n % 2]


def _dates(size: int, rng: random.Random) -> Rows:
    yield ["Asset", "Type", "Install date", "Failure date"]
    for n in range(size):
        installed = _UNTIL - timedelta(days=rng.randint(1, 9000))
        failed = installed + timedelta(days=1 + int(rng.weibullvariate(6000, 2)))
        yield [f"A-{n}", f"Type {n % 3}", installed, failed if failed < _UNTIL else None]


def _history(size: int, rng: random.Random) -> Rows:
    yield ["Order", "Order type", "Equipment", "Date", "Cost"]
    for n in range(size):
        day = _UNTIL - timedelta(days=rng.randint(1, 9000))
        yield [4_000_000 + n, f"PM0{1 + n % 3}", f"P-{n // 10}", day, rng.randint(100, 9000)]


_DATED = {"observed_until": str(_UNTIL)}
_ORDERS = _DATED | {"layout": "history", "failed_values": ["PM01"], "replaced_values": ["PM02"]}
_CASES: dict[str, tuple[Callable[[int, random.Random], Rows], str, dict[str, Any]]] = {
    "Ages, CSV": (_ages, "csv", {}),
    "Dates, CSV": (_dates, "csv", _DATED),
    "Dates, xlsx": (_dates, "xlsx", _DATED),
    "Work orders, CSV": (_history, "csv", _ORDERS),
}


def growth(_: Server) -> str:
    """Processor time from a file's bytes to a checked request, and the whole process's peak."""
    rows = []
    for name, (make, kind, options) in _CASES.items():
        small, large = (_measured(_saved(make(n, random.Random(0)), kind), options) for n in _SIZES)
        ratio = large[0] / small[0]
        times = (f"{each[0]:.2f} s" for each in (small, large))
        rows.append([name, *times, f"{ratio:.1f}×", f"{large[1]:.0f} MB"])
    return markdown_table(["Table", *(f"{n:,} rows" for n in _SIZES), "Ratio", "Peak memory"], rows)


def _saved(rows: Rows, kind: str) -> bytes:
    if kind == "csv":
        text = io.StringIO()
        cells = ([f"{c:%d.%m.%Y}" if isinstance(c, date) else c for c in row] for row in rows)
        csv.writer(text).writerows(cells)
        return text.getvalue().encode()
    from openpyxl import Workbook

    book, file = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


def _measured(content: bytes, options: dict[str, Any]) -> list[float]:
    """In a process of its own, so that the peak is that of this table."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "table").write_bytes(content)
        command = [sys.executable, "-m", "benchmarks.tables", str(path), json.dumps(options)]
        found: list[float] = json.loads(subprocess.check_output(command, cwd=ROOT))
        return found


def _measure(path: Path, options: dict[str, Any]) -> list[float]:
    from service.table_readers import LIFETIMES
    from service.tables.upload import Upload
    from solvers import FitLifetimeRequest

    def seconds() -> float:
        start = time.process_time()
        upload = Upload(path.read_bytes(), False)
        LIFETIMES.request(FitLifetimeRequest, upload, LIFETIMES.options(**options))
        return time.process_time() - start

    # The least of three, since the first also loads the vocabulary and the libraries.
    least = min(seconds() for _ in range(3))
    return [least, peak_megabytes()]


if __name__ == "__main__":
    print(json.dumps(_measure(Path(sys.argv[1]), json.loads(sys.argv[2]))))
