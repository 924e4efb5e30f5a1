"""What all pictures share: the look, the layout at each width, and the way to bytes."""

import io
import re
import textwrap
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from service.plots.words import tick

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PINK = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7"
INK, GREY, PALE = "#1f2933", "#616e7c", "#b4c5d3"
LIMIT_COLOURS = {"T": BLUE, "N": PINK, "Z": GREEN, "I": ORANGE, "boundary": ORANGE}

_FONT = "DejaVu Sans"
_DPI = 96
_NARROW = 560
_WIDEST_LAYOUT = 960
_MARGIN = 10
_STYLE: dict[Any, Any] = {
    "font.family": _FONT,
    "font.size": 9,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": PALE,
    "axes.labelcolor": INK,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9edf1",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.6,
    "lines.linewidth": 1.8,
    "svg.hashsalt": "shockwise",
}
# matplotlib's settings and font caches belong to the whole process.
_drawing = threading.Lock()


@dataclass(frozen=True)
class FigurePage:
    """A figure under its heading, and its width in pixels of layout."""

    figure: Figure
    width: int

    @property
    def is_narrow(self) -> bool:
        return self.width < _NARROW

    def panels(self, count: int = 1, *, stacked: bool = False, height: int = 0) -> list[Axes]:
        """Panels side by side, or stacked on one axis of x. A narrow page has one column."""
        rows = count if stacked or self.is_narrow else 1
        usual = 190 if rows > 1 else 280 if self.is_narrow or count > 1 else 370
        self.grow(rows * (height or usual))
        grid = self.figure.subplots(rows, count // rows, squeeze=False, sharex=stacked)
        for axes in grid.flat:
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
                axis.set_major_formatter(FuncFormatter(lambda x, _: tick(x)))
        return list(grid.flat)

    def grow(self, pixels: float) -> None:
        self.figure.set_figheight(self.figure.get_figheight() + pixels / _DPI)

    def legend_over(self, axes: Axes) -> None:
        """A legend of its own, for a panel whose colours mean something else elsewhere."""
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)

    def legend(self) -> None:
        """Everything else that is labelled, once each, below the panels."""
        entries: dict[str, Any] = {}
        for axes in self.figure.axes:
            if axes.get_legend() is None:
                handles, labels = axes.get_legend_handles_labels()
                entries |= dict(zip(labels, handles, strict=True))
        if not entries:
            return
        column = 6.4 * max(map(len, entries)) + 42
        columns = max(1, min(int((self.width - _MARGIN) / column), len(entries)))
        self.figure.legend(entries.values(), entries, loc="outside lower left", ncols=columns)
        self.grow(10 + 18 * -(-len(entries) // columns))


@dataclass(frozen=True)
class Drawing:
    """A picture whose figures are worked out, so that painting holds the lock only briefly."""

    title: str
    note: str
    paint: Callable[[FigurePage], None]


def render(drawing: Drawing, format: str, width: int) -> bytes:
    """Past a certain width the picture is magnified, so that its text keeps in proportion."""
    layout, output = min(width, _WIDEST_LAYOUT), io.BytesIO()
    with _drawing, matplotlib.style.context(["default", _STYLE]):
        title, note = legible(drawing.title), legible(drawing.note)
        titles = textwrap.wrap(title, int((layout - 2 * _MARGIN) / 8.7))
        notes = textwrap.wrap(note, int((layout - 2 * _MARGIN) / 6.5))
        heading = _MARGIN + 19 * len(titles) + 16 * len(notes) + 4
        figure = Figure((layout / _DPI, heading / _DPI), dpi=_DPI, layout="constrained")
        page = FigurePage(figure, layout)
        drawing.paint(page)
        _make_legible(figure)
        page.legend()
        height, left = figure.get_figheight() * _DPI, _MARGIN / layout
        for row, line in enumerate(titles):
            top = _MARGIN + 13 + 19 * row
            figure.text(left, 1 - top / height, line, size=10.5, weight="bold")
        for row, line in enumerate(notes):
            top = _MARGIN + 13 + 19 * len(titles) + 16 * row
            figure.text(left, 1 - top / height, line, color=GREY)
        figure.set_layout_engine(
            "constrained", rect=(0, 0, 1, 1 - heading / height), w_pad=0.09, h_pad=0.06
        )
        metadata: dict[str, Any] = {"Title": f"{title}. {note}"}
        if format == "svg":
            metadata |= dict.fromkeys(("Date", "Creator", "Type", "Format"))
        # A hair more, so that rounding down never loses a pixel.
        dpi = _DPI * (width + 1e-3) / layout
        figure.savefig(output, format=format, dpi=dpi, metadata=metadata)
    if format == "png":
        return output.getvalue()
    size = f'width="{width}" height="{round(height * width / layout)}"'.encode()
    return re.sub(rb'width="[^"]*pt" height="[^"]*pt"', size, output.getvalue(), count=1)


def _make_legible(figure: Figure) -> None:
    """Axes and bars are labelled with the caller's names of units."""
    for axes in figure.axes:
        for text in (axes.xaxis.label, axes.yaxis.label, *axes.texts):
            text.set_text(legible(text.get_text()))


def legible(text: str) -> str:
    """A caller's text, with a mark for each character that the font or XML cannot hold."""
    known = _characters()
    return "".join(c if c.isprintable() and ord(c) in known else "\ufffd" for c in text)


@cache
def _characters() -> frozenset[int]:
    plain, bold = (
        font_manager.get_font(
            font_manager.findfont(font_manager.FontProperties(family=_FONT, weight=weight))
        ).get_charmap()
        for weight in ("normal", "bold")
    )
    return frozenset(plain.keys() & bold.keys())
