"""The sections on the fades themselves: their depth, the rain behind them, the largest, and their dynamics."""

import pandas as pd

from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain.lognormal import Lognormal
from raindiv.report.cells import Table, pivot, table
from raindiv.report.figures import curves
from raindiv.report.figures.curves import Tables, rows_of
from raindiv.report.figures.events import day_chart, largest_days
from raindiv.report.sections import Content, Section
from raindiv.report.simulated_tables import beside_simulated
from raindiv.results.climate import Maps
from raindiv.store.files import readable_slug

_MOST_RAIN_CHARTS = 4  # sites that each get their own; more share one, and the first stands as an example


def attenuation(c: Content) -> Section:
    """The exceedance curve of each group, and then of each link."""
    members = c.campaign.members
    charts = []
    for name in (*c.campaign.diversity, *c.campaign.links):
        chart = curves.exceedance_chart(name, members[name], c.campaign.needed(name), c.tables)
        charts.append(c.if_measured(name, "exceedance", chart))
    return Section(
        "exceedance",
        "Attenuation, measured and predicted",
        "A group's attenuation is the least of its links' (the second least if it needs two, and so on), "
        "on the seconds that all of them have. "
        "A band that runs off the plot has no known upper end.",
        "The campaign has no links.",
        charts,
        [_levels(name, c.tables) for name in members],
    )


def _levels(name: str, tables: Tables) -> Table | None:
    """A column for each source. The measurement's band and events pass for sources, and so get columns too."""
    rows = rows_of(tables["quantiles"], name=name)
    measured = rows_of(rows, source="measured")
    parts = [
        measured.assign(source=label, attenuation_db=measured[column])
        for label, column in (
            ("measured", "attenuation_db"),
            ("band from", "low_db"),
            ("band to", "high_db"),
            ("events", "events"),
        )
    ]
    rows = (
        pd.concat([*parts, rows[rows["source"] != "measured"]])
        .dropna(subset="attenuation_db")
        .sort_values("percent", ascending=False, kind="stable")
    )
    return pivot(
        f"{name}: attenuation in dB at the standard levels", rows, ["percent"], "source", "attenuation_db", folded=True
    )


def rain(c: Content) -> Section:
    """Each site's distribution of rain rate: measured, fitted, and from the map."""
    by_site = {site: _rain_at_all_levels(c, site) for site in c.campaign.sites}
    one_each = [curves.rain_chart(f"rain_{readable_slug(site)}", {site: rows}) for site, rows in by_site.items()]
    return Section(
        "rain",
        "Rain",
        "A gauge's rates are converted to 1 minute at equal probability, and fitted from 0.001 to 1 %.",
        charts=one_each if len(by_site) <= _MOST_RAIN_CHARTS else [curves.rain_chart("rain", by_site), one_each[0]],
        tables=[table("Sites", c.tables["sites"])],
    )


def _rain_at_all_levels(c: Content, site: str) -> pd.DataFrame:
    """A gauge's rows end where its record does, but its fit and the map go on."""
    rows = rows_of(c.tables["rain"], site=site)
    (facts,) = rows_of(c.tables["sites"], site=site).to_dict("records")
    if facts["rain_source"] != "gauge":
        return rows
    return (
        rows.set_index("percent")
        .reindex(pd.Index(STANDARD_PERCENTS, name="percent"))
        .reset_index()
        .assign(
            fitted_mm_h=Lognormal(facts["median_mm_h"], facts["sigma"]).rate_mm_h(STANDARD_PERCENTS),
            p837_mm_h=Maps(c.layout.itu_values).at(c.campaign.sites[site].place).rates_mm_h,
        )
    )


def events(c: Content) -> Section:
    """The days with the largest fades, drawn in time."""
    days = largest_days(c.campaign, c.tables, c.gauges, c.layout)
    return Section(
        "events",
        "The largest events",
        "Levels are drawn about their clear-sky value, 3 dB apart, and cut off below." if len(c.tables["days"]) else "",
        c.why_no_beacon,
        [day_chart(c.campaign, day, c.gauges, c.layout) for day in days],
    )


def dynamics(c: Content) -> Section:
    """The fades' durations and slopes, and what a real switch loses to an ideal one."""
    switches = "; ".join(
        f"{name}: {group.switch_delay_s} s, {group.switch_hysteresis_db:g} dB"
        for name, group in c.campaign.beacon_groups.items()
    )
    text = (
        f"The switch's delay and hysteresis, for {switches}. Synthesized rows are from years of simulated rain, "
        "with no scintillation or noise."
    )
    few_fades = "The beacons have too few fades, or too slow a sampling, for this."
    return Section(
        "dynamics",
        "Fade dynamics and switching",
        text if switches else "",
        few_fades if len(c.tables["days"]) else c.why_no_beacon,
        curves.dynamics_charts(c.tables),
        [table("A real switch beside the ideal minimum", c.at_main_percents("switching")), *beside_simulated(c.tables)],
    )
