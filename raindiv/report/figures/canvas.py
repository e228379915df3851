"""Charts as plain data, and the one place that draws them. Margins are fixed, so each is laid out only once."""

import io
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
_WIDTH_IN = 5.2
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


class _Layout(NamedTuple):
    title: list[str]  # its lines
    height_in: float
    boxes: list[tuple[float, float, float, float]]  # each panel's left, bottom, width and height, as shares


def _layout(chart: Chart) -> _Layout:
    label = " (simulated)" if chart.simulated and "simulated" not in chart.title.lower() else ""
    title = textwrap.wrap(_printable(chart.title) + label, 60)
    below = [0.5 if panel.x_label else 0.28 for panel in chart.panels]
    above = [0.08 + 0.17 * _legend_shape(panel)[1] for panel in chart.panels]
    head = 0.12 + 0.18 * len(title)
    height = head + sum(chart.heights) + sum(below) + sum(above)
    left = max(0.75, 0.25 + 0.075 * max((len(t) for p in chart.panels for t in (p.y_ticks or {}).values()), default=0))
    top, boxes = height - head, []
    for inches, over, under in zip(chart.heights, above, below, strict=True):
        top -= over + inches
        boxes.append((left / _WIDTH_IN, top / height, 0.96 - left / _WIDTH_IN, inches / height))
        top -= under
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
            _panel(figure.add_axes(box), panel, _legend_shape(panel)[0])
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
    lacking, families = {ord(letter) for letter in "".join(texts) if not letter.isascii()}, ["DejaVu Sans"]
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda font: (font.name not in families, font.name, font.fname)
    )
    for font in (font for font in fonts if lacking and font.style == "normal" and "Last Resort" not in font.name):
        with suppress(OSError, RuntimeError):  # a font that was removed, or is damaged
            if found := lacking & font_manager.get_font(font.fname).get_charmap().keys():
                lacking -= found
                families.append(font.name)
    return list(dict.fromkeys(families))


def _printable(text: str, longest: int = 200) -> str:
    text = re.sub(r"[\x00-\x1f]", " ", text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _legend_shape(panel: Panel) -> tuple[int, int]:
    labels = [_printable(line.label, 40) for line in panel.lines if line.label]
    columns = max(1, min(len(labels), 66 // (max(map(len, labels), default=0) + 6)))
    return columns, -(-len(labels) // columns)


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
        handle: _printable(line.label, 40) for handle, line in zip(handles, panel.lines, strict=True) if line.label
    }
    if labels:
        options = {"frameon": False, "fontsize": 8, "borderaxespad": 0, "columnspacing": 1.2, "labelspacing": 0.3}
        place = {"loc": "lower left", "bbox_to_anchor": (-0.02, 1), "ncols": legend_columns}
        axes.legend(labels.keys(), labels.values(), **place, **options)


def _printable_ticks(ticks: Ticks | None) -> Ticks | None:
    return None if ticks is None else {value: _printable(label) for value, label in ticks.items()}
