"""Charts of the statistics: rain, attenuation, gain, months, fade dynamics and joint rain."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from raindiv.messages.notices import some_of
from raindiv.quantities.arrays import Floats
from raindiv.rain.pairs import MIN_JOINT_SAMPLES
from raindiv.report.figures.canvas import SOURCE_STYLES, Chart, Line, Panel
from raindiv.store.files import readable_slug

Tables = Mapping[str, pd.DataFrame]
PERCENT_LIMITS = (8e-4, 6)  # of an axis of time exceeded: 0.001 to 5 %, with a little room
_HEADLINE_GROUPS = 3
_MOST_NAMED_SITES = 8
_DYNAMICS_DB = 5
_MOST_MONTH_TICKS = 5
_MOST_LINEAR_MM_H = 300  # a short record's fit may run far higher, and would squeeze its points against the axis
_TIME = "Time exceeded (%)"


def values(rows: pd.DataFrame, column: str) -> Floats:
    """One column, as floats."""
    return rows[column].to_numpy(dtype=float)


def rows_of(table: pd.DataFrame, **equal: object) -> pd.DataFrame:
    """The rows in which each named column has the given value."""
    keep = np.ones(len(table), dtype=bool)
    for column, value in equal.items():
        keep &= table[column].to_numpy() == value
    return table.take(np.flatnonzero(keep))


def source_lines(rows: pd.DataFrame, x: str, y: str, measured_style: str = "-") -> list[Line]:
    """A line of column `y` against column `x` for each source that has rows, in that source's own style."""
    lines = []
    for source, (colour, style) in SOURCE_STYLES.items():
        own = rows_of(rows, source=source)
        if len(own):
            own_style = measured_style if source == "measured" else style
            lines.append(Line(source, values(own, x), values(own, y), colour, own_style))
    return lines


def rain_chart(name: str, sites: Mapping[str, pd.DataFrame]) -> Chart:
    """One site in full, or several sites' 1-minute rates and fits."""
    lines = []
    for n, (site, rows) in enumerate(sites.items()):
        percent = values(rows, "percent")
        fitted = np.where(percent <= 1, values(rows, "fitted_mm_h"), np.nan)
        one_minute = values(rows, "one_minute_mm_h")
        mapped = values(rows, "p837_mm_h")
        if len(sites) == 1:
            measured = values(rows, "measured_mm_h")
            curves = [
                Line("gauge, as logged", measured, percent, 7, "x"),
                Line("gauge, 1 minute", np.where(np.isnan(measured), np.nan, one_minute), percent, "black", "o"),
                Line("lognormal fit", fitted, percent),
                Line("P.837-7", mapped, percent, 1, "--"),
            ]
            lines += [line for line in curves if not np.isnan(line.x).all()]
        elif len(sites) <= _MOST_NAMED_SITES:
            lines += [Line(site, fitted, percent, n), Line("", one_minute, percent, n, "o")]
        else:
            lines.append(Line("" if n else "each site, 1 minute", one_minute, percent, 0, "-", 0.6))
            lines.append(Line("" if n else "P.837-7 at each", mapped, percent, 1, "--", 0.4))
    title = f"Rain rate at {next(iter(sites))}" if len(sites) == 1 else f"Rain rate at {len(sites)} sites"
    caption = (
        "Points are 1-minute rates, and lines their lognormal fits." if 1 < len(sites) <= _MOST_NAMED_SITES else ""
    )
    top_mm_h = max((float(np.nan_to_num(line.x).max(initial=0)) for line in lines), default=0)
    log_x = top_mm_h > _MOST_LINEAR_MM_H
    x_limits = (1, 1.2 * top_mm_h) if log_x else None
    panel = Panel("Rain rate (mm/h)", _TIME, lines, log_x=log_x, log_y=True, x_limits=x_limits, y_limits=PERCENT_LIMITS)
    return Chart(name, title, [panel], caption)


def exceedance_chart(name: str, members: list[str], needed: int, tables: Tables) -> Chart | None:
    """A link's or a group's distribution by each source, with its band and limit; None if it never fades."""
    rows = rows_of(tables["exceedance"], name=name)
    rows = rows[rows["source"] != "p1853"] if len(members) == 1 else rows  # for one link it is p618
    lines = source_lines(rows, "attenuation_db", "percent")
    quantiles = rows_of(tables["quantiles"], name=name)
    measured = rows_of(quantiles, source="measured")
    deepest = measured if len(measured) else quantiles
    if not len(deepest) or not deepest["attenuation_db"].max() > 0:
        return None
    widest_db = 100 if len(measured) else 50
    right_db = float(np.clip(1.35 * deepest["attenuation_db"].max(), 3, widest_db))
    lines += _band(measured, rows_of(rows, source="measured"), 2 * right_db)
    if len(members) > 1:
        first = rows_of(tables["exceedance"], name=members[0], source="measured")
        if len(first):
            label = f"{members[0]} alone"
            lines.append(Line(label, values(first, "attenuation_db"), values(first, "percent"), 7, "-", 0.8))
    for limit_db in values(rows_of(tables["limits"], name=name), "limit_db"):
        if limit_db < right_db:
            lines.append(Line("receiver limit", np.full(2, limit_db), np.array([1e-4, 100]), "#b00020", ":", 1))
    if len(members) == 1:
        title = f"Attenuation on {name}"
    else:
        which = "the least" if needed == 1 else str(needed)
        title = f"Joint attenuation of {name}: {which} of {some_of(members, 5)}"
    if not len(measured):
        title += ", as predicted"
    panel = Panel("Excess attenuation (dB)", _TIME, lines, log_y=True, x_limits=(0, right_db), y_limits=(5e-4, 10))
    return Chart(f"exceedance_{readable_slug(name)}", title, [panel])


def _band(quantiles: pd.DataFrame, curve: pd.DataFrame, off_the_plot_db: float) -> list[Line]:
    """It is worked out at the standard levels. Past the last, a rarer fade is at least as deep, with no upper end."""
    banded = quantiles.dropna(subset="low_db")
    along = values(curve, "percent")
    if not len(banded):
        return []
    percent, low_db = values(banded, "percent"), values(banded, "low_db")
    high_db = np.nan_to_num(values(banded, "high_db"), nan=off_the_plot_db)
    top, bottom = along.max(initial=percent[0]), along[along > 0].min(initial=percent[-1])
    percent = np.array([top, percent[0], *percent, percent[-1], bottom])
    low_db = np.array([0, 0, *low_db, low_db[-1], low_db[-1]])
    high_db = np.array([high_db[0], high_db[0], *high_db, off_the_plot_db, off_the_plot_db])
    return [Line("95 % band", np.append(low_db, high_db[::-1]), np.append(percent, percent[::-1]), "black", "fill")]


def diversity_chart(first_links: Mapping[str, str], tables: Tables) -> Chart | None:
    """The margin against availability, for the first groups and for their first links alone over the same time."""
    lines: list[Line] = []
    for n, (name, first) in enumerate(list(first_links.items())[:_HEADLINE_GROUPS]):
        gain = rows_of(tables["gain"], name=name)
        source = next((source for source in SOURCE_STYLES if (gain["source"] == source).any()), None)
        rows = rows_of(gain, source=source).query("percent <= 1")
        if len(rows):
            basis, mark = ("", "o") if source == "measured" else (f", by {source}", "")
            percent, alone_db = values(rows, "percent"), values(rows, "reference_db")
            label = f"{first} alone{basis}"
            if any(line.label == label for line in lines):
                label = ""  # it is in the legend already
            lines.append(Line(label, percent, alone_db, 7, f"{mark}--", 1))
            lines.append(Line(f"{name}{basis}", percent, alone_db - values(rows, "gain_db"), n, f"{mark}-", 2))
    if not lines:
        return None
    rarest = min(0.01, *(line.x.min() for line in lines))
    ticks = {percent: f"{100 - percent:g}" for percent in (1, 0.1, 0.01, 0.001) if percent >= rarest}
    top_db = 1.08 * max(float(np.nanmax(line.y)) for line in lines) + 0.1
    panel = Panel(
        "Availability (%)",
        "Rain margin (dB)",
        lines,
        log_x=True,
        x_limits=(1.2, 0.8 * rarest),
        y_limits=(0, top_db),
        x_ticks=ticks,
    )
    caption = (
        "Each group beside its first link, over the same hours. A model's line bears its name; the rest is measured."
    )
    return Chart("diversity", "With and without diversity", [panel], caption, panel_heights_in=[1.9])


def gain_chart(name: str, first: str, tables: Tables) -> Chart | None:
    """A group's gain in dB at each level, and the outage that it avoids at each margin."""
    gain = rows_of(tables["gain"], name=name)
    improvement = rows_of(tables["improvement"], name=name)
    if not len(gain):
        return None
    panels = [
        Panel(_TIME, "Gain (dB)", source_lines(gain, "percent", "gain_db", "o-"), log_x=True, x_limits=PERCENT_LIMITS),
        Panel(
            "Fade margin (dB)",
            "Outage avoided (%)",
            source_lines(improvement, "attenuation_db", "improvement_percent", "o-"),
        ),
    ]
    return Chart(f"gain_{readable_slug(name)}", f"What {name} buys over {first} alone", panels)


def lines_by_month(rows: pd.DataFrame, column: str) -> tuple[list[Line], dict[float, str]]:
    """A line for each name, over the months that `period` spans, counted from 0; and the ticks for those."""
    month = rows["period"].to_numpy(dtype="datetime64[M]")
    every = np.arange(month.min(), month.max() + 1)
    lines = []
    for n, name in enumerate(rows["name"].unique()):
        own = (rows["name"] == name).to_numpy()
        by_month = np.full(len(every), np.nan)
        by_month[(month[own] - every[0]).astype(int)] = values(rows, column)[own]
        lines.append(Line(name, np.arange(len(every), dtype=float), by_month, n, "o-", 1))
    months_a_tick = math.ceil(len(every) / _MOST_MONTH_TICKS)
    return lines, {float(n): str(every[n]) for n in range(0, len(every), months_a_tick)}


def months_chart(tables: Tables) -> Chart | None:
    """Each month's 0.1 % level; None with under two months."""
    rows = rows_of(tables["periods"], percent=0.1)
    rows = rows[rows["period"].astype(str).str.len() > len("YYYY")]  # the months
    if rows["period"].nunique() < 2:
        return None
    lines, ticks = lines_by_month(rows, "attenuation_db")
    caption = "A month has no point where it has no data, or where its 0.1 % level lies beyond the receiver's range."
    return Chart(
        "months",
        "Attenuation exceeded for 0.1 % of each month",
        [Panel("", "Attenuation (dB)", lines, x_ticks=ticks)],
        caption,
    )


class _Dynamics(NamedTuple):
    """A table of fade dynamics, with the columns and the words of its chart."""

    table: str
    title: str
    x: str
    x_label: str
    y: str
    y_label: str


_DYNAMICS = (
    _Dynamics(
        table="fade_duration",
        title="Duration of fades above {:g} dB",
        x="duration_s",
        x_label="Duration (s)",
        y="fades",
        y_label="Fades that last longer",
    ),
    _Dynamics(
        table="interfade",
        title="Time between fades above {:g} dB",
        x="duration_s",
        x_label="Duration (s)",
        y="intervals",
        y_label="Complete intervals that last longer",
    ),
    _Dynamics(
        table="fade_slope",
        title="Fade slope at {:g} dB",
        x="slope_db_s",
        x_label="Slope, up or down (dB/s)",
        y="percent",
        y_label="Time steeper (%)",
    ),
)


def dynamics_charts(tables: Tables) -> list[Chart]:
    """Durations, intervals and slopes, each at the one threshold that is nearest to 5 dB."""
    charts = [_dynamics_chart(kind, tables[kind.table]) for kind in _DYNAMICS]
    return [chart for chart in charts if chart]


def _dynamics_chart(kind: _Dynamics, rows: pd.DataFrame) -> Chart | None:
    if not len(rows):
        return None
    threshold_db = min(rows["threshold_db"].unique(), key=lambda db: abs(db - _DYNAMICS_DB))
    rows = rows_of(rows, threshold_db=threshold_db)
    if not (rows[kind.y] > 0).any():
        return None
    lines = []
    for n, name in enumerate(rows["name"].unique()):
        for source, label, style in (("measured", name, "o"), ("p1623", "", "--")):
            own = rows_of(rows, name=name, source=source)
            if len(own):
                lines.append(Line(label, values(own, kind.x), values(own, kind.y), n, style, 1))
    lines_are = ", and dashed lines are ITU-R P.1623" if (rows["source"] == "p1623").any() else ""
    caption = f"Points are measured{lines_are}. Other thresholds are in {kind.table}.csv."
    limits = (0.1, 150) if kind.y == "percent" else (0.3, 2 * float(rows[kind.y].max()) + 1)  # a count of whole fades
    panel = Panel(kind.x_label, kind.y_label, lines, log_x=True, log_y=True, y_limits=limits)
    return Chart(kind.table, kind.title.format(threshold_db), [panel], caption)


def joint_rain_charts(tables: Tables) -> list[Chart]:
    """The time that two gauges both exceed a rate, against their distance: a chart for each of two rates."""
    charts = []
    caption = ""
    if "calibrated" in set(tables["joint_rain"]["source"]):
        caption = "The calibrated line is for the held-out pairs only; the table holds it against just those."
    for rate in (5, 15):
        rows = rows_of(tables["joint_rain"], rate_mm_h=rate)
        if not (rows["percent"] > 0).any():
            continue
        lines = source_lines(rows[rows["source"] != "measured"], "distance_km", "percent")
        if rows["from_km"].nunique() == 1:  # one point makes no line
            lines = [replace(line, style="s") for line in lines]
        measured = rows_of(rows, source="measured")
        sound = measured["joint_samples"] >= MIN_JOINT_SAMPLES
        for label, own, style in (
            ("measured", measured[sound], "o"),
            (f"under {MIN_JOINT_SAMPLES} samples", measured[~sound], "x"),
        ):
            if len(own):
                lines.append(Line(label, values(own, "distance_km"), values(own, "percent"), "black", style))
        panel = Panel("Distance between gauges (km)", "Time both exceed it (%)", lines, log_y=True)
        chart = Chart(f"joint_rain_{rate}", f"Joint rain above {rate} mm/h, over 10 minutes", [panel], caption)
        charts.append(chart if len(measured) else replace(chart, instead="The gauges have seen too little of it."))
    return charts


def planning_charts(by_distance: pd.DataFrame, by_separation: pd.DataFrame, percent: float) -> list[Chart]:
    """The gain from a second site against its distance, and from a second satellite against its angle."""

    def title(partner: str, rows: pd.DataFrame) -> str:
        return f"Gain at {percent:g} % from {partner} beside {rows['name'].iloc[0]}"

    charts = []
    if len(by_distance):
        lines = source_lines(by_distance, "distance_km", "gain_db")
        panel = Panel("Distance between the sites (km)", "Diversity gain (dB)", lines, log_x=True)
        charts.append(Chart("gain_by_distance", title("a second site", by_distance), [panel]))
    if len(by_separation):
        lines = source_lines(by_separation, "separation_deg", "gain_db")
        panel = Panel("Angle between the satellites (degrees)", "Diversity gain (dB)", lines)
        charts.append(Chart("gain_by_separation", title("a second satellite", by_separation), [panel]))
    return charts


def spares_chart(rows: pd.DataFrame, needed: int, target: str) -> Chart:
    """The margin against the number of spare links. `target` is the availability in words."""
    spares = values(rows, "spares")
    lines = [
        Line("with gas, cloud and scintillation", spares, values(rows, "total_db"), 1, "o-"),
        Line("rain alone", spares, values(rows, "margin_db"), 0, "o-"),
    ]
    has_a_margin = bool((rows[["margin_db", "total_db"]] > 0).any(axis=None))  # or a logarithm has nothing to show
    panel = Panel("Spare links", "Margin (dB)", lines, log_y=has_a_margin, x_ticks={n: f"{n:.0f}" for n in spares})
    return Chart("spares", f"The margin that keeps {needed} links up for {target}", [panel])
