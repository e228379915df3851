"""An instrument's record as it was read, drawn so that a wrong unit, quantity or date shows at a glance."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from raindiv.quantities.arrays import DAY_S, Floats, Ints, envelope
from raindiv.rain.series import RainSeries
from raindiv.report.figures.canvas import Chart, Line, Panel, draw

_POINTS = 2000  # across a drawing
_MOST_TICKS = 5
_TICKS_S = (1, 10, 60, 300, 900, 3600, 3 * 3600, 6 * 3600, *(DAY_S * days for days in (1, 2, 7, 14, 30, 91, 365, 3652)))


def rain_panels(series: RainSeries) -> list[Panel]:
    """The rate, thinned so that no peak is lost, and the running total."""
    at, rate_mm_h = envelope(series.rate_mm_h, 1 + len(series.depth_mm) // _POINTS)
    time_s = series.start_s + series.step_s * (at + 1.0)
    total_mm = np.nancumsum(series.depth_mm) + np.cumsum(series.unplaced_mm)
    so_far_mm = total_mm[np.append(at[1:], len(total_mm) - 1)]
    return [_panel(time_s, rate_mm_h, "Rain rate, mm/h"), _panel(time_s, so_far_mm, "Rain so far, mm")]


def value_panels(time_ms: Ints, value: Floats, label: str) -> list[Panel]:
    """The lowest and the highest in each stretch of time, with gaps left open."""
    step_ms = np.median(np.diff(np.unique(time_ms))) if np.ptp(time_ms) else 1
    width_ms = max(np.ptp(time_ms) / _POINTS, step_ms)
    slot = np.rint((time_ms - time_ms.min()) / width_ms).astype(int)
    low, high = np.full((2, slot.max() + 1), np.nan)
    np.fmin.at(low, slot, value)
    np.fmax.at(high, slot, value)
    time_s = (time_ms.min() + width_ms * np.arange(len(low)).repeat(2)) / 1000
    return [_panel(time_s, np.column_stack((low, high)).ravel(), label)]


def write_chart(path: Path, title: str, panels: list[Panel], simulated: bool) -> None:
    """As SVG if the name ends so, and else as PNG."""
    _, svg, png = draw(Chart("record", title, panels, simulated=simulated))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(svg if path.suffix.lower() == ".svg" else png)


def _panel(time_s: Floats, values: Floats, label: str) -> Panel:
    first_s, last_s = float(time_s[0]), float(max(time_s[-1], time_s[0] + 1))
    step_s = next((step_s for step_s in _TICKS_S if last_s - first_s <= _MOST_TICKS * step_s), _TICKS_S[-1])
    ticks_s = np.arange(-(-first_s // step_s) * step_s, last_s, step_s)
    ticks = {float(tick_s): _tick_label(int(tick_s), step_s) for tick_s in ticks_s}
    across = "UTC" if step_s >= DAY_S else f"UTC, from {np.datetime64(int(first_s), 's').astype('datetime64[D]')}"
    return Panel(across, label, [Line("", time_s, values, width=0.8)], x_limits=(first_s, last_s), x_ticks=ticks)


def _tick_label(tick_s: int, step_s: int) -> str:
    moment = datetime.fromtimestamp(tick_s, UTC)
    if step_s >= DAY_S:
        return f"{moment:%Y-%m-%d}"
    return f"{moment:%H:%M}" if step_s >= 60 else f"{moment:%H:%M:%S}"
