"""Charts of how fades vary: by year, season and hour, with a wait, with frequency, and in dry weather.

A chart with several curves for one link shows the campaign's first. The tables have the others.
"""

import numpy as np
import pandas as pd

from raindiv.report.figures.canvas import Chart, Line, Panel
from raindiv.report.figures.curves import PERCENT_LIMITS, Tables, lines_by_month, rows_of, values
from raindiv.results.periods import SEASONS, WHOLE_YEARS
from raindiv.statistics.splits import HOURS

_WAIT_PERCENTS = (1, 0.1, 0.01)
_MOST_NAMED_YEARS = 7  # as many as there are colours


def _first(rows: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    name = rows["name"].iloc[0]
    return name, rows_of(rows, name=name)


def _curve(label: str, rows: pd.DataFrame, colour: int | str, style: str = "-", width: float = 1.5) -> Line:
    return Line(label, values(rows, "attenuation_db"), values(rows, "percent"), colour, style, width)


def _distributions(lines: list[Line]) -> Panel:
    return Panel("Excess attenuation (dB)", "Time exceeded (%)", lines, log_y=True, y_limits=PERCENT_LIMITS)


def years_chart(tables: Tables) -> Chart | None:
    """The distribution of each whole year and of all together, with the spread that P.678 expects."""
    whole = tables["years"][tables["years"]["whole_years"] > 0]
    if not len(whole):
        return None
    name, rows = _first(whole)
    summed = rows_of(rows, year=WHOLE_YEARS)
    labels = [year for year in rows["year"].unique() if year != WHOLE_YEARS]
    lines = [
        _curve(year if len(labels) <= _MOST_NAMED_YEARS else "", rows_of(rows, year=year), n, "-", 0.9)
        for n, year in enumerate(labels)
    ]
    lines.append(_curve(WHOLE_YEARS, summed, "black", "-", 2))
    spread = summed.dropna(subset=["spread_low_db", "spread_high_db"])
    if len(spread):
        edge_db = np.append(values(spread, "spread_low_db"), values(spread, "spread_high_db")[::-1])
        percent = values(spread, "percent")
        lines.append(Line("8 years in 10, by P.678", edge_db, np.append(percent, percent[::-1]), "black", "fill"))
    return Chart("years", f"Each whole year of {name}", [_distributions(lines)])


def seasons_chart(tables: Tables) -> Chart | None:
    """Two panels of distributions: one for the seasons, and one for the parts of the day."""
    if not len(tables["seasons"]):
        return None
    name, rows = _first(tables["seasons"])
    panels = []
    for parts in (SEASONS, HOURS):
        curves = [_curve(part, rows_of(rows, part=part), n) for n, part in enumerate(parts)]
        panels.append(_distributions([curve for curve in curves if len(curve.x)]))
    caption = "Each is a share of its own part of the time. Hours are of local mean solar time."
    return Chart("seasons", f"Attenuation on {name} by season and by hour", panels, caption)


def waiting_chart(tables: Tables) -> Chart | None:
    """Time diversity: the margin that a second try saves, against the wait before it."""
    every = tables["time_diversity"][tables["time_diversity"]["percent"].isin(_WAIT_PERCENTS)].dropna(subset="gain_db")
    if not len(every):
        return None
    name, _ = _first(every)
    lines = []
    for n, percent in enumerate(_WAIT_PERCENTS):
        for source, style in (("measured", "o"), ("rainfield", "--")):
            rows = rows_of(every, name=name, source=source, percent=percent)
            if len(rows):
                label = f"{percent:g} %, {source}"
                lines.append(Line(label, values(rows, "delay_s") / 60, values(rows, "gain_db"), n, style, 1.2))
    ticks = {float(minutes): str(minutes) for minutes in (1, 5, 10, 30, 60)}
    panel = Panel("Wait (minutes)", "Margin saved (dB)", lines, log_x=True, x_ticks=ticks)
    return Chart("time_diversity", f"What a second try buys on {name}", [panel])


def scaling_chart(tables: Tables) -> Chart | None:
    """The ratio of a link's fades to its twin's, which shares its path at a lower frequency."""
    if not len(tables["scaling"]):
        return None
    name, rows = _first(tables["scaling"])
    twin = rows["twin"].iloc[0]
    seconds = rows_of(tables["scaling_by_second"], name=name)
    lines = [Line("at equal probability", values(rows, "twin_db"), values(rows, "ratio"), "black", "o-")]
    if len(seconds):
        depth_db = values(seconds, "twin_db")
        edge = np.append(values(seconds, "low_ratio"), values(seconds, "high_ratio")[::-1])
        lines.append(Line("second by second", depth_db, values(seconds, "ratio"), 0))
        lines.append(Line("80 % of seconds", np.append(depth_db, depth_db[::-1]), edge, 0, "fill"))
    if rows["p618_ratio"].notna().any():
        lines.append(Line("P.618", values(rows, "twin_db"), values(rows, "p618_ratio"), 1, "-."))
    panel = Panel("Attenuation of the lower band (dB)", "Ratio of attenuations", lines)
    return Chart("scaling", f"Frequency scaling from {twin} to {name}", [panel])


def scintillation_chart(tables: Tables) -> Chart | None:
    """Each link's monthly standard deviation, beside P.618's."""
    monthly = tables["scintillation"][tables["scintillation"]["period"] != "all"]
    if not len(monthly):
        return None
    measured, ticks = lines_by_month(monthly, "sigma_db")
    lines = []
    for line in measured:
        lines.append(line)
        for predicted_db in values(rows_of(tables["scintillation"], name=line.label, source="p618"), "sigma_db"):
            lines.append(Line("", np.array([-0.5, len(line.x) - 0.5]), np.full(2, predicted_db), line.colour, "--", 1))
    top_db = 1.15 * max(float(np.nanmax(line.y)) for line in lines) + 0.005
    panel = Panel("", "Standard deviation (dB)", lines, y_limits=(0, top_db), x_ticks=ticks)
    caption = "Points are each month's mean, and dashed lines are ITU-R P.618's for the year."
    return Chart("scintillation", "Scintillation in dry weather", [panel], caption)
