"""A panel's two scales: their limits, ticks, grid lines and labels.

matplotlib makes five artists for each tick, and measures every label again at each drawing. That is a third of the time
that a figure takes, so its axes are hidden, and all the ticks of a scale are drawn as one line.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

Ticks = dict[float, str]  # the label at each value

_LOG_SLACK, _LINEAR_SLACK = 1e-3, 1e-9  # rounding must not lose the tick at a limit
_GRID: dict[str, Any] = {"color": "#dddddd", "linewidth": 0.6, "zorder": 0.5}
_TICK_PT, _LABEL_PAD_PT = 3.5, 7
_TITLE_BELOW_IN, _TITLE_LEFT_IN = 0.27, 0.55  # of the panel
_FEW_DECADES = 200  # a logarithmic scale that spans less than this ratio has ticks at 2 and 5 too


@dataclass(frozen=True)
class Scale:
    """What is None is chosen from the data."""

    title: str
    is_log: bool
    limits: tuple[float, float] | None
    ticks: Ticks | None


def draw_scales(axes: Any, x: Scale, y: Scale, grid: bool, to_scale: bool) -> None:
    """Once the data is on the axes. With `to_scale`, a unit is as long on the one scale as on the other."""
    if x.is_log:
        axes.set_xscale("log")
    if y.is_log:
        axes.set_yscale("log")
    axes.set_xlim(x.limits or axes.get_xlim(), auto=to_scale)
    axes.set_ylim(y.limits or axes.get_ylim(), auto=to_scale)
    if to_scale:
        axes.set_aspect("equal", "datalim")
        axes.apply_aspect()
    _draw_below(axes, x.title, _ticks(axes.xaxis, x), grid)
    _draw_on_the_left(axes, y.title, _ticks(axes.yaxis, y), grid)
    axes.xaxis.set_visible(False)
    axes.yaxis.set_visible(False)


def _ticks(axis: Any, scale: Scale) -> Ticks:
    """Those within the limits."""
    low, high = sorted(axis.get_view_interval())
    if scale.ticks is not None:
        ticks = scale.ticks
    elif scale.is_log:
        ticks = _decades(low, high)
    else:
        ticks = _round_numbers(axis)
    if scale.is_log:
        low, high = low * (1 - _LOG_SLACK), high * (1 + _LOG_SLACK)
    else:
        slack = _LINEAR_SLACK * (high - low)
        low, high = low - slack, high + slack
    return {value: label for value, label in ticks.items() if low <= value <= high}


def _round_numbers(axis: Any) -> Ticks:
    locator, formatter = axis.get_major_locator(), axis.get_major_formatter()
    locator.set_params(nbins=6, steps=[1, 2, 5, 10])
    formatter.set_useOffset(False)
    formatter.set_scientific(False)
    values = locator()
    return dict(zip(values, formatter.format_ticks(values), strict=True))


def _decades(low: float, high: float) -> Ticks:
    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    multiples = [1, 2, 5] if high < _FEW_DECADES * low else [1]
    return {float(value): f"{value:g}" for value in np.outer(10**powers, multiples).ravel()}


def _draw_below(axes: Any, title: str, ticks: Ticks, grid: bool) -> None:
    from matplotlib.markers import TICKDOWN

    along = axes.get_xaxis_transform()  # x is a value, and y a share of the panel's height
    values = np.array(list(ticks), dtype=float)
    if grid:
        _line(axes, *_across(values), transform=along, **_GRID)
    _marks(axes, values, np.zeros(len(values)), TICKDOWN, along)
    under = _shifted(axes, along, 0, -_LABEL_PAD_PT / 72)
    for value, label in ticks.items():
        axes.text(value, 0, label, transform=under, ha="center", va="top")
    axes.text(0.5, 0, title, transform=_shifted(axes, axes.transAxes, 0, -_TITLE_BELOW_IN), ha="center", va="top")


def _draw_on_the_left(axes: Any, title: str, ticks: Ticks, grid: bool) -> None:
    from matplotlib.markers import TICKLEFT

    along = axes.get_yaxis_transform()  # x is a share of the panel's width, and y a value
    values = np.array(list(ticks), dtype=float)
    if grid:
        at, shares = _across(values)
        _line(axes, shares, at, transform=along, **_GRID)
    _marks(axes, np.zeros(len(values)), values, TICKLEFT, along)
    beside = _shifted(axes, along, -_LABEL_PAD_PT / 72, 0)
    for value, label in ticks.items():
        axes.text(0, value, label, transform=beside, ha="right", va="center_baseline")
    outside = _shifted(axes, axes.transAxes, -_TITLE_LEFT_IN, 0)
    axes.text(0, 0.5, title, transform=outside, ha="center", va="bottom", rotation=90, rotation_mode="anchor")


def _across(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One broken line that crosses the panel at each value: its values, and its shares of the way across."""
    return np.repeat(values, 3), np.tile([0, 1, np.nan], len(values))


def _marks(axes: Any, x: np.ndarray, y: np.ndarray, marker: int, transform: Any) -> None:
    style = {"linestyle": "", "color": "black", "markersize": _TICK_PT, "markeredgewidth": 0.8}
    _line(axes, x, y, marker=marker, transform=transform, **style)


def _line(axes: Any, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
    """One that takes no part in choosing the limits."""
    from matplotlib.lines import Line2D

    axes.add_artist(Line2D(x, y, clip_on=False, solid_capstyle="butt", **style))


def _shifted(axes: Any, transform: Any, right_in: float, up_in: float) -> Any:
    from matplotlib.transforms import offset_copy

    return offset_copy(transform, axes.figure, right_in, up_in)
