"""A plan's charts for a link to a constellation."""

import pandas as pd

from raindiv.report.figures.canvas import Chart, Line, Panel
from raindiv.report.figures.curves import Tables, rows_of, source_lines, values

_MARGIN = "Rain margin (dB)"
_FEW_COUNTS = 12  # each get a tick of their own, since automatic ones would fall between them


def sky_charts(tables: Tables, target: str) -> list[Chart]:
    """What the station sees; and, if it has any margin, what more antennas or a second site would buy."""
    name = tables["in_view"]["name"].iloc[0]
    charts = [_sky(name, tables)]
    if len(tables["gain_by_antennas"]) or len(tables["gain_by_distance"]):
        charts.append(_what_to_buy(name, tables, target))
    return charts


def _what_to_buy(name: str, tables: Tables, target: str) -> Chart:
    """Both panels have one scale, so that their margins can be held against each other."""
    by_antennas, by_distance = tables["gain_by_antennas"], tables["gain_by_distance"]
    limits = (0, 1.08 * max(values(rows, "margin_db").max(initial=0.1) for rows in (by_antennas, by_distance)))
    panels = [
        Panel("Antennas at one site", _MARGIN, _margin_lines(by_antennas, "antennas"), y_limits=limits),
        Panel(
            "Distance to a second site like it (km)",
            _MARGIN,
            _margin_lines(by_distance, "distance_km"),
            log_x=len(by_distance) > 0,
            y_limits=limits,
        ),
    ]
    return Chart("antennas_or_site", f"More antennas or a second site for {name}, at {target}", panels)


def _margin_lines(rows: pd.DataFrame, axis: str) -> list[Line]:
    doubted = rows_of(rows, trust="low")
    lines = source_lines(rows, axis, "margin_db")
    if len(doubted):
        lines.append(Line("low trust", values(doubted, axis), values(doubted, "margin_db"), "black", "x"))
    return lines


def _sky(name: str, tables: Tables) -> Chart:
    elevations, in_view = tables["elevations"], tables["in_view"]
    lines = [
        Line(f"antenna {antenna}", values(rows, "elevation_deg"), values(rows, "percent"), colour)
        for colour, (antenna, rows) in enumerate(elevations.groupby("antenna"))
    ]
    counts = Line("", values(in_view, "satellites"), values(in_view, "percent"), 0, "o-")
    few = {n: f"{n:.0f}" for n in counts.x} if len(in_view) <= _FEW_COUNTS else None
    panels = [
        Panel("Elevation (degrees)", "Time above it (%)", lines, x_limits=(0, 90), y_limits=(0, 104)),
        Panel("Satellites above the mask", "Time (%)", [counts], y_limits=(0, 1.1 * counts.y.max()), x_ticks=few),
    ]
    return Chart("sky", f"The elevations that {name} uses, and its satellites in view", panels)
