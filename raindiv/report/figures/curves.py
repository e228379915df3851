"""Charts of the statistics: rain, attenuation, gain, months, fade dynamics and joint rain."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from raindiv.messages.notices import some_of
from raindiv.quantities.arrays import Floats
from raindiv.rain.pairs import MIN_JOINT_SAMPLES
from raindiv.report.figures.canvas import SOURCE_STYLES, Chart, Line, Panel
from raindiv.store.files import readable_slug

Tables = Mapping[str, pd.DataFrame]
_HEADLINE_GROUPS = 3
_MOST_LINEAR_MM_H = 300  # a short record's fit may run far higher, and would squeeze its points against the axis
_TIME = "Time exceeded (%)"


def values(rows: pd.DataFrame, column: str) -> Floats:
    return rows[column].to_numpy(dtype=float)


def rows_of(table: pd.DataFrame, **equal: object) -> pd.DataFrame:
    keep = np.ones(len(table), dtype=bool)
    for column, value in equal.items():
        keep &= table[column].to_numpy() == value
    return table.take(np.flatnonzero(keep))


def source_lines(rows: pd.DataFrame, x: str, y: str, measured_style: str = "-") -> list[Line]:
    lines = []
    for source, (colour, style) in SOURCE_STYLES.items():
        if len(own := rows_of(rows, source=source)):
            lines.append(
                Line(source, values(own, x), values(own, y), colour, measured_style if source == "measured" else style)
            )
    return lines


def rain_chart(name: str, sites: Mapping[str, pd.DataFrame]) -> Chart:
    """One site in full, or several sites' 1-minute rates and fits."""
    lines = []
    for n, (site, rows) in enumerate(sites.items()):
        percent, alone = values(rows, "percent"), len(sites) == 1
        fitted = np.where(percent <= 1, values(rows, "fitted_mm_h"), np.nan)
        measured, one_minute, mapped = (values(rows, f"{column}_mm_h") for column in ("measured", "one_minute", "p837"))
        if alone:
            curves = [
                Line("gauge, as logged", measured, percent, 7, "x"),
                Line("gauge, 1 minute", np.where(np.isnan(measured), np.nan, one_minute), percent, "black", "o"),
                Line("lognormal fit", fitted, percent),
                Line("P.837-7", mapped, percent, 1, "--"),
            ]
            lines += [line for line in curves if not np.isnan(line.x).all()]
        elif len(sites) <= 8:
            lines += [Line(site, fitted, percent, n), Line("", one_minute, percent, n, "o")]
        else:
            lines.append(Line("" if n else "each site, 1 minute", one_minute, percent, 0, "-", 0.6))
            lines.append(Line("" if n else "P.837-7 at each", mapped, percent, 1, "--", 0.4))
    title = f"Rain rate at {next(iter(sites))}" if len(sites) == 1 else f"Rain rate at {len(sites)} sites"
    caption = "Points are 1-minute rates, and lines their lognormal fits." if 1 < len(sites) <= 8 else ""
    top_mm_h = max((float(np.nan_to_num(line.x).max(initial=0)) for line in lines), default=0)
    limits = (1, 1.2 * top_mm_h) if top_mm_h > _MOST_LINEAR_MM_H else None
    return Chart(name, title, [Panel("Rain rate (mm/h)", _TIME, lines, bool(limits), True, limits, (8e-4, 6))], caption)


def exceedance_chart(name: str, members: list[str], needed: int, tables: Tables) -> Chart | None:
    rows = rows_of(tables["exceedance"], name=name)
    rows = rows[rows["source"] != "p1853"] if len(members) == 1 else rows  # for one link it is p618
    lines = source_lines(rows, "attenuation_db", "percent")
    quantiles = rows_of(tables["quantiles"], name=name)
    measured = rows_of(quantiles, source="measured")
    deepest = measured if len(measured) else quantiles
    if not len(deepest) or not deepest["attenuation_db"].max() > 0:
        return None
    right_db = float(np.clip(1.35 * deepest["attenuation_db"].max(), 3, 50 if len(measured) == 0 else 100))
    lines += _band(measured, rows_of(rows, source="measured"), 2 * right_db)
    if len(members) > 1 and len(first := rows_of(tables["exceedance"], name=members[0], source="measured")):
        lines.append(
            Line(f"{members[0]} alone", values(first, "attenuation_db"), values(first, "percent"), 7, "-", 0.8)
        )
    for limit_db in values(rows_of(tables["limits"], name=name), "limit_db"):
        if limit_db < right_db:
            lines.append(Line("receiver limit", np.full(2, limit_db), np.array([1e-4, 100]), "#b00020", ":", 1))
    title = (
        f"Attenuation on {name}"
        if len(members) == 1
        else f"Joint attenuation of {name}: {'the least' if needed == 1 else needed} of {some_of(members, 5)}"
    )
    panel = Panel("Excess attenuation (dB)", _TIME, lines, log_y=True, x_limits=(0, right_db), y_limits=(5e-4, 10))
    return Chart(f"exceedance_{readable_slug(name)}", title + ", as predicted" * (not len(measured)), [panel])


def _band(quantiles: pd.DataFrame, curve: pd.DataFrame, off_the_plot_db: float) -> list[Line]:
    """It is worked out at the standard levels. Past the last, a rarer fade is at least as deep, with no upper end."""
    banded, along = quantiles.dropna(subset="low_db"), values(curve, "percent")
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
        if len(rows := rows_of(gain, source=source).query("percent <= 1")):
            basis, mark = ("", "o") if source == "measured" else (f", by {source}", "")
            percent, alone_db = values(rows, "percent"), values(rows, "reference_db")
            label = f"{first} alone{basis}"
            again = any(line.label == label for line in lines)
            lines.append(Line(label * (not again), percent, alone_db, 7, f"{mark}--", 1))
            lines.append(Line(f"{name}{basis}", percent, alone_db - values(rows, "gain_db"), n, f"{mark}-", 2))
    if not lines:
        return None
    rarest = min(0.01, *(line.x.min() for line in lines))
    ticks = {percent: f"{100 - percent:g}" for percent in (1, 0.1, 0.01, 0.001) if percent >= rarest}
    top_db = 1.08 * max(float(np.nanmax(line.y)) for line in lines) + 0.1
    panel = Panel("Availability (%)", "Rain margin (dB)", lines, True, False, (1.2, 0.8 * rarest), (0, top_db), ticks)
    caption = (
        "Each group beside its first link, over the same hours. A model's line bears its name; the rest is measured."
    )
    return Chart("diversity", "With and without diversity", [panel], caption, [1.9])


def gain_chart(name: str, first: str, tables: Tables) -> Chart | None:
    gain, improvement = rows_of(tables["gain"], name=name), rows_of(tables["improvement"], name=name)
    if not len(gain):
        return None
    panels = [
        Panel(_TIME, "Gain (dB)", source_lines(gain, "percent", "gain_db", "o-"), log_x=True, x_limits=(8e-4, 6)),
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
        own, by_month = (rows["name"] == name).to_numpy(), np.full(len(every), np.nan)
        by_month[(month[own] - every[0]).astype(int)] = values(rows, column)[own]
        lines.append(Line(name, np.arange(len(every), dtype=float), by_month, n, "o-", 1))
    return lines, {float(n): str(every[n]) for n in range(0, len(every), -(-len(every) // 5))}


def months_chart(tables: Tables) -> Chart | None:
    rows = rows_of(tables["periods"], percent=0.1)
    rows = rows[rows["period"].astype(str).str.len() > 4]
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


def dynamics_charts(tables: Tables) -> list[Chart]:
    charts = []
    for table, x, y, x_label, y_label, title in (
        (
            "fade_duration",
            "duration_s",
            "fades",
            "Duration (s)",
            "Fades that last longer",
            "Duration of fades above {:g} dB",
        ),
        (
            "interfade",
            "duration_s",
            "intervals",
            "Duration (s)",
            "Complete intervals that last longer",
            "Time between fades above {:g} dB",
        ),
        (
            "fade_slope",
            "slope_db_s",
            "percent",
            "Slope, up or down (dB/s)",
            "Time steeper (%)",
            "Fade slope at {:g} dB",
        ),
    ):
        if not len(rows := tables[table]):
            continue
        threshold_db = min(rows["threshold_db"].unique(), key=lambda db: abs(db - 5))
        rows, lines = rows_of(rows, threshold_db=threshold_db), []
        for n, name in enumerate(rows["name"].unique()):
            for source, label, style in (("measured", name, "o"), ("p1623", "", "--")):
                own = rows_of(rows, name=name, source=source)
                lines += [Line(label, values(own, x), values(own, y), n, style, 1)] if len(own) else []
        if (rows[y] > 0).any():
            lines_are = ", and dashed lines are ITU-R P.1623" if (rows["source"] == "p1623").any() else ""
            caption = f"Points are measured{lines_are}. Other thresholds are in {table}.csv."
            limits = (0.1, 150) if y == "percent" else (0.3, 2 * float(rows[y].max()) + 1)  # a count of whole fades
            panel = Panel(x_label, y_label, lines, log_x=True, log_y=True, y_limits=limits)
            charts.append(Chart(table, title.format(threshold_db), [panel], caption))
    return charts


def joint_rain_charts(tables: Tables) -> list[Chart]:
    charts = []
    fitted = "calibrated" in set(tables["joint_rain"]["source"])
    caption = "The calibrated line is for the held-out pairs only; the table holds it against just those." * fitted
    for rate in (5, 15):
        rows = rows_of(tables["joint_rain"], rate_mm_h=rate)
        if not (rows["percent"] > 0).any():
            continue
        lines = source_lines(rows[rows["source"] != "measured"], "distance_km", "percent")
        if rows["from_km"].nunique() == 1:
            lines = [Line(line.label, line.x, line.y, line.colour, "s") for line in lines]
        measured = rows_of(rows, source="measured")
        sound = measured["joint_samples"] >= MIN_JOINT_SAMPLES
        for label, own, style in (
            ("measured", measured[sound], "o"),
            (f"under {MIN_JOINT_SAMPLES} samples", measured[~sound], "x"),
        ):
            lines += (
                [Line(label, values(own, "distance_km"), values(own, "percent"), "black", style)] if len(own) else []
            )
        panel = Panel("Distance between gauges (km)", "Time both exceed it (%)", lines, log_y=True)
        chart = Chart(f"joint_rain_{rate}", f"Joint rain above {rate} mm/h, over 10 minutes", [panel], caption)
        charts.append(chart if len(measured) else replace(chart, instead="The gauges have seen too little of it."))
    return charts


def planning_charts(by_distance: pd.DataFrame, by_separation: pd.DataFrame, percent: float) -> list[Chart]:
    return [
        Chart(
            f"gain_by_{axis.partition('_')[0]}",
            f"Gain at {percent:g} % from {partner} beside {rows['name'].iloc[0]}",
            [Panel(label, "Diversity gain (dB)", source_lines(rows, axis, "gain_db"), log_x=axis == "distance_km")],
        )
        for rows, axis, label, partner in (
            (by_distance, "distance_km", "Distance between the sites (km)", "a second site"),
            (by_separation, "separation_deg", "Angle between the satellites (degrees)", "a second satellite"),
        )
        if len(rows)
    ]


def spares_chart(rows: pd.DataFrame, needed: int, target: str) -> Chart:
    spares = values(rows, "spares")
    lines = [
        Line("with gas, cloud and scintillation", spares, values(rows, "total_db"), 1, "o-"),
        Line("rain alone", spares, values(rows, "margin_db"), 0, "o-"),
    ]
    has_a_margin = bool((rows[["margin_db", "total_db"]] > 0).any(axis=None))  # or a logarithm has nothing to show
    panel = Panel("Spare links", "Margin (dB)", lines, log_y=has_a_margin, x_ticks={n: f"{n:.0f}" for n in spares})
    return Chart("spares", f"The margin that keeps {needed} links up for {target}", [panel])
