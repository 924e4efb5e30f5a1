"""Numbers and tables as plain text."""

from collections.abc import Iterable, Sequence

# A terminal shows the first of a long list; a workbook has them all.
MOST_ROWS = 25


def text(value: object) -> str:
    """Six significant digits for a number; no control character, which a terminal would obey."""
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:.6g}"
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def percent(fraction: float | None) -> str | None:
    return None if fraction is None else f"{100 * fraction:.4g}%"


def with_error(value: float | None, error: float | None) -> str | None:
    if value is None:
        return None
    return f"{text(value)} ± {text(float(f'{error:.2g}'))}" if error else text(value)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return _aligned([header, *rows])


def facts(*pairs: tuple[str, object]) -> str:
    """Labelled values, leaving out those that are None."""
    return _aligned([pair for pair in pairs if pair[1] is not None])


def rows_left_out(count: int) -> str:
    more = count - MOST_ROWS
    return f"\nAnd {more:,} more; a workbook, --csv or --json has them all." if more > 0 else ""


def _aligned(rows: Sequence[Sequence[object]]) -> str:
    cells = [[text(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
