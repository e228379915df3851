"""Charts as plain data, and the one place that draws them. Margins are fixed, so each is laid out only once."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from raindiv.quantities.arrays import Floats
from raindiv.report.figures.scales import Scale, Ticks, draw_scales

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C6D31", "#666666")
SOURCE_STYLES: dict[str, tuple[int | str, str]] = {
    "measured": ("black", "-"),
    "rainfield": (4, "-"),
    "raincell": (0, "--"),
    "p618": (1, "-."),
    "p1853": (2, ":"),
    "calibrated": (3, "-"),
    "scaled": (5, "--"),
}

# The room that each part takes in the fonts below, in inches or in letters.
_WIDTH_IN = 5.2
_RIGHT_EDGE = 0.96  # of the panels, as a share of the width
_TITLE_LETTERS = 60  # on a line
_TITLE_LINE_IN = 0.18
_AROUND_TITLE_IN = 0.12
_ABOVE_PANEL_IN = 0.08
_LEGEND_ROW_IN = 0.17
_LEGEND_LETTERS = 66  # on a row
_LEGEND_SAMPLE_LETTERS = 6  # the bit of line before a label
_LONGEST_LABEL_LETTERS = 40
_LABELLED_SCALE_IN = 0.5
_BARE_SCALE_IN = 0.28
_LEAST_LEFT_IN = 0.75
_Y_LABEL_IN = 0.25
_TICK_LETTER_IN = 0.075

_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # users' names are text
    "svg.fonttype": "none",
    "svg.hashsalt": "raindiv",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@dataclass(frozen=True)
class Line:
    """`style` is a dash pattern, a marker, both (as in "o-"), or "fill" for a closed shape.

    No label, no legend entry.
    """

    label: str
    x: Floats
    y: Floats
    colour: int | str = 0
    style: str = "-"
    width: float = 1.5


@dataclass(frozen=True)
class Panel:
    x_label: str
    y_label: str
    lines: list[Line]
    log_x: bool = False
    log_y: bool = False
    x_limits: tuple[float, float] | None = None
    y_limits: tuple[float, float] | None = None
    x_ticks: Ticks | None = None
    y_ticks: Ticks | None = None
    shades: Floats | None = None  # values from 0 to 100, drawn as cells between the limits
    to_scale: bool = False
    labels: list[tuple[float, float, str]] = field(default_factory=list)  # words beside points


@dataclass(frozen=True)
class Spot:
    """A point of a chart's first panel that the report makes a link of. That panel's axes are logarithmic."""

    x: float
    y: float
    anchor: str
    words: str


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    title: str
    panels: list[Panel]
    caption: str = ""
    panel_heights_in: list[float] = field(default_factory=list)
    simulated: bool = False
    instead: str = ""  # a sentence that takes its place in the report
    spots: list[Spot] = field(default_factory=list)

    @property
    def heights(self) -> list[float]:
        return self.panel_heights_in or [2.7 if len(self.panels) == 1 else 1.9] * len(self.panels)


class _LegendShape(NamedTuple):
    columns: int
    rows: int


class _Layout(NamedTuple):
    title: list[str]  # its lines
    height_in: float
    boxes: list[tuple[float, float, float, float]]  # each panel's left, bottom, width and height, as shares


def _layout(chart: Chart) -> _Layout:
    """Stack the title and the panels, each with its legend above and its scale below."""
    label = " (simulated)" if chart.simulated and "simulated" not in chart.title.lower() else ""
    title = textwrap.wrap(_printable(chart.title) + label, _TITLE_LETTERS)
    head = _AROUND_TITLE_IN + _TITLE_LINE_IN * len(title)
    above = [_ABOVE_PANEL_IN + _LEGEND_ROW_IN * _legend_shape(panel).rows for panel in chart.panels]
    below = [_LABELLED_SCALE_IN if panel.x_label else _BARE_SCALE_IN for panel in chart.panels]
    height = head + sum(chart.heights) + sum(below) + sum(above)

    y_tick_labels = [words for panel in chart.panels for words in (panel.y_ticks or {}).values()]
    most_letters = max(map(len, y_tick_labels), default=0)
    left = max(_LEAST_LEFT_IN, _Y_LABEL_IN + _TICK_LETTER_IN * most_letters) / _WIDTH_IN

    boxes = []
    top = height - head
    for inches, over, under in zip(chart.heights, above, below, strict=True):
        bottom = top - (over + inches)
        boxes.append((left, bottom / height, _RIGHT_EDGE - left, inches / height))
        top = bottom - under
    return _Layout(title, height, boxes)


def placed_spots(chart: Chart) -> Iterator[tuple[Spot, float, float]]:
    """Each with its distance from the drawing's left and bottom, in %."""
    panel, (left, bottom, width, height) = chart.panels[0], _layout(chart).boxes[0]
    assert panel.x_limits and panel.y_limits
    for spot in chart.spots:
        across = np.interp(np.log(spot.x), np.log(panel.x_limits), (left, left + width))
        up = np.interp(np.log(spot.y), np.log(panel.y_limits), (bottom, bottom + height))
        yield spot, round(100 * float(across), 2), round(100 * float(up), 2)


def draw(chart: Chart) -> tuple[str, bytes, bytes]:
    """The chart's name, its SVG and its PNG at 200 dots an inch."""
    from matplotlib import style
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure
    from PIL import Image

    title, height, boxes = _layout(chart)
    fonts = {"font.family": _families(chart)}
    with style.context(["default", _STYLE, fonts]), warnings.catch_warnings():  # whatever the user's matplotlibrc says
        warnings.simplefilter("ignore", UserWarning)  # a name in a script that no installed font has
        figure = Figure((_WIDTH_IN, height), dpi=200)
        figure.text(0.02, 1 - 0.08 / height, "\n".join(title), va="top", fontsize=10, fontweight="bold")
        for panel, box in zip(chart.panels, boxes, strict=True):
            _panel(figure.add_axes(box), panel, _legend_shape(panel).columns)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        png, svg = io.BytesIO(), io.BytesIO()
        pixels = Image.fromarray(np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
        pixels.convert("RGB").save(png, "png", dpi=(200, 200), compress_level=1)
        FigureCanvasSVG(figure).print_svg(svg, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))  # type: ignore[no-untyped-call]
    drawn = svg.getvalue()
    return (
        chart.name,
        drawn[drawn.index(b"<svg") :].replace(b"'DejaVu Sans'", b"'DejaVu Sans', Verdana, sans-serif"),
        png.getvalue(),
    )


def _families(chart: Chart) -> list[str]:
    """matplotlib's own font, which has Greek and Cyrillic; then installed ones for the letters that it lacks."""
    from matplotlib import font_manager

    texts = [chart.title]
    for panel in chart.panels:
        texts += [*(line.label for line in panel.lines), *(words for *_, words in panel.labels)]
        texts += (panel.y_ticks or {}).values()
    lacking = {ord(letter) for letter in "".join(texts) if not letter.isascii()}
    own = "DejaVu Sans"
    installed = font_manager.fontManager.ttflist
    upright = [font for font in installed if font.style == "normal" and "Last Resort" not in font.name]
    families = [own]
    for font in sorted(upright, key=lambda font: (font.name != own, font.name, font.fname)):
        if not lacking:
            break
        with suppress(OSError, RuntimeError):  # a font that was removed, or is damaged
            if found := lacking & font_manager.get_font(font.fname).get_charmap().keys():
                lacking -= found
                families.append(font.name)
    return list(dict.fromkeys(families))


def _printable(text: str, longest: int = 200) -> str:
    text = re.sub(r"[\x00-\x1f]", " ", text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _legend_shape(panel: Panel) -> _LegendShape:
    labels = [_printable(line.label, _LONGEST_LABEL_LETTERS) for line in panel.lines if line.label]
    column_letters = max(map(len, labels), default=0) + _LEGEND_SAMPLE_LETTERS
    columns = max(1, min(len(labels), _LEGEND_LETTERS // column_letters))
    return _LegendShape(columns, math.ceil(len(labels) / columns))


def _panel(axes: Any, panel: Panel, legend_columns: int) -> None:
    if panel.shades is not None and panel.x_limits and panel.y_limits:
        axes.imshow(
            panel.shades,
            "Blues",
            vmin=0,
            vmax=160,
            aspect="auto",
            interpolation="none",
            extent=(*panel.x_limits, *panel.y_limits),
        )
    handles = []
    for line in panel.lines:
        colour = line.colour if isinstance(line.colour, str) else _PALETTE[line.colour % len(_PALETTE)]
        y = np.where(line.y > 0, line.y, np.nan) if panel.log_y else line.y
        if line.style == "fill":
            handles += axes.fill(line.x, y, color=colour, alpha=0.15, linewidth=0)[:1]
        else:
            handles += axes.plot(line.x, y, line.style, color=colour, linewidth=line.width, markersize=3.5)
    for x, height, words in panel.labels:
        axes.annotate(_printable(words, 20), (x, height), (0, 3), textcoords="offset points", ha="center", fontsize=6.5)
    x_scale = Scale(panel.x_label, panel.log_x, panel.x_limits, _printable_ticks(panel.x_ticks))
    y_scale = Scale(panel.y_label, panel.log_y, panel.y_limits, _printable_ticks(panel.y_ticks))
    draw_scales(axes, x_scale, y_scale, grid=panel.shades is None, to_scale=panel.to_scale)
    axes.set_title("", y=1)  # or matplotlib measures the whole panel to place it
    labels = {
        handle: _printable(line.label, _LONGEST_LABEL_LETTERS)
        for handle, line in zip(handles, panel.lines, strict=True)
        if line.label
    }
    if labels:
        options = {"frameon": False, "fontsize": 8, "borderaxespad": 0, "columnspacing": 1.2, "labelspacing": 0.3}
        place = {"loc": "lower left", "bbox_to_anchor": (-0.02, 1), "ncols": legend_columns}
        axes.legend(labels.keys(), labels.values(), **place, **options)


def _printable_ticks(ticks: Ticks | None) -> Ticks | None:
    return None if ticks is None else {value: _printable(label) for value, label in ticks.items()}
