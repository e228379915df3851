"""The report's sections, one function each. `questions` has their order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from raindiv.campaign.schema import Campaign
from raindiv.models.calibrated import Calibration
from raindiv.models.paths import SlantPath
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain.lognormal import Lognormal
from raindiv.rain.series import RainSeries
from raindiv.report import summary
from raindiv.report.cells import Table, cell, pivot, table
from raindiv.report.figures import availability_calendar, curves, maps
from raindiv.report.figures.canvas import Chart
from raindiv.report.figures.curves import Tables, rows_of
from raindiv.report.figures.events import day_chart, largest_days
from raindiv.report.figures.storms import storms_chart
from raindiv.report.links import listed_storms
from raindiv.report.simulated_tables import beside_simulated
from raindiv.results.climate import Maps
from raindiv.results.comparison import FIRM_EVENTS
from raindiv.results.quality.episode_list import with_seconds
from raindiv.store.files import readable_slug
from raindiv.store.workspace import Layout

_MAIN_PERCENTS = [1, 0.1, 0.01, 0.001]
_MOVE_THE_NUMBERS = (
    "column", "select", "time_format", "timezone", "date_order", "quantity", "unit", "bucket_mm", "counter_reset",
    "stamp", "wet_only", "scale",
)  # fmt: skip


@dataclass(frozen=True)
class Content:
    """All that a section may draw on."""

    campaign: Campaign
    tables: Tables
    paths: Mapping[str, SlantPath]
    gauges: Mapping[str, RainSeries]
    calibration: Calibration | None
    layout: Layout
    newest_data: str = ""  # a sentence

    def at_main_percents(self, name: str) -> pd.DataFrame:
        rows = self.tables[name]
        return rows[rows["percent"].isin(_MAIN_PERCENTS)]

    def if_measured(self, name: str, table: str, chart: Chart | None) -> Chart | None:
        """Where there are instruments, the models' curves alone could pass for their result."""
        has_beacons = all(link in self.campaign.beacons for link in self.campaign.members[name])
        if chart is None or not has_beacons or len(rows_of(self.tables[table], name=name, source="measured")):
            return chart
        return replace(chart, instead=f"Nothing was measured for this. The predictions are in {table}.csv.")

    @property
    def why_no_beacon(self) -> str:
        return "No beacon has data in this period." if self.campaign.beacons else "The campaign has no beacon series."


@dataclass(frozen=True)
class Section:
    """Charts and tables that are None have nothing to show. If all are, `why_empty` stands in their place."""

    key: str
    title: str
    text: str = ""
    why_empty: str = ""
    charts: Sequence[Chart | None] = ()
    tables: Sequence[Table | None] = ()


def availability(c: Content) -> Section:
    return Section(
        "calendar",
        "Availability",
        "Missing time counts as neither clear nor faded. Time beyond a receiver's range counts as faded.",
        "The campaign has no raw data.",
        [availability_calendar.calendar_chart(c.campaign, c.tables, c.gauges)],
        [
            table("Whole record", rows_of(c.tables["availability"], period="all").drop(columns="period")),
            table("Receiver limits", c.tables["limits"]),
            table("Gauge flags", c.tables["gauge_flags"], folded=True),
        ],
    )


def storms(c: Content) -> Section:
    rows = listed_storms(c.tables["storms"])
    listed = rows[rows["anchor"] != ""]
    for_review = listed["anchor"].isin(listed["anchor"][listed["review"].astype(bool)])
    episodes = with_seconds(c.tables["episodes"])
    by_verdict = episodes.assign(hours=(episodes["end_s"] - episodes["start_s"]) / 3600).groupby(
        ["name", "verdict"], sort=False
    )
    return Section(
        "episodes",
        "Storms and doubt",
        "A storm is whatever the gauge, a link or a near site saw. Click on one to set each link beside what the other "
        "instruments lead one to expect. storms.csv has them all, episodes.csv has every edit, and `raindiv review` "
        "shows those in doubt.",
        "No instrument saw a storm, and nothing was edited." if len(c.tables["days"]) else c.why_no_beacon,
        [storms_chart(link, rows_of(rows, name=link)) for link in c.campaign.beacons],
        [
            _storm_table("Storms to review", listed[for_review], ["stake_db", "stake_percent"]),
            _storm_table("The other storms", listed[~for_review], [], folded=True),
            table("Levels that the doubt moves", c.tables["doubt"], folded=True),
            table("Episodes by verdict", by_verdict["hours"].agg(episodes="size", hours="sum").reset_index(), True),
        ],
    )


def _storm_table(title: str, rows: pd.DataFrame, stakes: list[str], folded: bool = False) -> Table | None:
    """Each storm's first row carries its anchor."""
    shown = rows[
        ["site", "start", "name", "rain_mm", "peak_db", "expected_db", "valid_percent", *stakes, "status", "reason"]
    ]
    shown = shown.assign(start=[start[:16].replace("T", " ") for start in shown["start"]])
    found = table(title, shown, folded)
    return found and replace(found, anchors=list(rows["anchor"].mask(rows["anchor"].duplicated(), "")))


def rain(c: Content) -> Section:
    by_site = {site: _rain_at_all_levels(c, site) for site in c.campaign.sites}
    one_each = [curves.rain_chart(f"rain_{readable_slug(site)}", {site: rows}) for site, rows in by_site.items()]
    return Section(
        "rain",
        "Rain",
        "A gauge's rates are converted to 1 minute at equal probability, and fitted from 0.001 to 1 %.",
        charts=one_each if len(by_site) <= 4 else [curves.rain_chart("rain", by_site), one_each[0]],
        tables=[table("Sites", c.tables["sites"])],
    )


def attenuation(c: Content) -> Section:
    members = c.campaign.members
    return Section(
        "exceedance",
        "Attenuation, measured and predicted",
        "A group's attenuation is the least of its links' (the second least if it needs two, and so on), "
        "on the seconds that all of them have. "
        "A band that runs off the plot has no known upper end.",
        "The campaign has no links.",
        [
            c.if_measured(
                name, "exceedance", curves.exceedance_chart(name, members[name], c.campaign.needed(name), c.tables)
            )
            for name in (*c.campaign.diversity, *c.campaign.links)
        ],
        [_levels(name, c.tables) for name in members],
    )


def gain(c: Content) -> Section:
    return Section(
        "gain",
        "Diversity gain",
        "Gain is the margin saved at equal availability. Outage avoided is the time saved at equal margin. "
        "Both are against the group's first link.",
        "The campaign has no diversity group.",
        [
            c.if_measured(name, "gain", curves.gain_chart(name, group.links[0], c.tables))
            for name, group in c.campaign.diversity.items()
        ],
        [
            pivot("Gain in dB", c.at_main_percents("gain"), ["name", "source"], "percent", "gain_db", " %"),
            table("Outage with each link's own margin", c.tables["margins"]),
        ],
    )


def scores(c: Content) -> Section:
    settings = c.campaign.statistics
    return Section(
        "scores",
        "Scores",
        f"The ITU-R P.311 variable, from {settings.score_max_percent:g} to {settings.score_min_percent:g} %. "
        "An rms of 0.1 is an error of about 10 %, and a negative mean is too hopeful. "
        f"The fair score takes only the levels that {FIRM_EVENTS} events reach, "
        "and the time that beacons and gauges share.",
        "Nothing was measured at the scored levels, so no model can be scored.",
        tables=[
            table("Whole record", summary.distinct(c.campaign, c.tables["scores"].query("source != 'calibrated'")))
        ],
    )


def calibration(c: Content) -> Section:
    return Section(
        "calibration",
        "The calibrated model",
        "It is scored only on data that its fit did not see: alternate weeks for beacons, and the other half of "
        "the gauges or of the weeks for joint rain.",
        "The data supports no calibration. That takes 90 days of beacons with enough fades, or three gauges "
        "with enough joint rain.",
        tables=[
            _calibration(c.calibration),
            table(
                "Each half of the weeks, predicted from the other", summary.distinct(c.campaign, c.tables["held_out"])
            ),
        ],
    )


def dynamics(c: Content) -> Section:
    switches = "; ".join(
        f"{name}: {group.switch_delay_s} s, {group.switch_hysteresis_db:g} dB"
        for name, group in c.campaign.beacon_groups.items()
    )
    few_fades = "The beacons have too few fades, or too slow a sampling, for this."
    return Section(
        "dynamics",
        "Fade dynamics and switching",
        f"The switch's delay and hysteresis, for {switches}. Synthesized rows are from years of simulated rain, "
        "with no scintillation or noise."
        if switches
        else "",
        few_fades if len(c.tables["days"]) else c.why_no_beacon,
        curves.dynamics_charts(c.tables),
        [table("A real switch beside the ideal minimum", c.at_main_percents("switching")), *beside_simulated(c.tables)],
    )


def events(c: Content) -> Section:
    days = largest_days(c.campaign, c.tables, c.gauges, c.layout)
    return Section(
        "events",
        "The largest events",
        "Levels are drawn about their clear-sky value, 3 dB apart, and cut off below." if len(c.tables["days"]) else "",
        c.why_no_beacon,
        [day_chart(c.campaign, day, c.gauges, c.layout) for day in days],
    )


def joint_rain(c: Content) -> Section:
    ratios = c.tables["joint_rain"].dropna(subset="ratio")
    title = "Predicted over measured, from each distance"
    return Section(
        "joint_rain",
        "Joint rain",
        "Each law is given the gauges' own measured exceedance, so only its correlation is on trial. "
        "These are points, not slant paths.",
        "This takes two gauges, at 10 minutes or finer, with rain in a common period.",
        curves.joint_rain_charts(c.tables),
        [pivot(title, ratios, ["rate_mm_h", "source"], "from_km", "ratio", " km")],
    )


def geometry(c: Content) -> Section:
    charts, links = [maps.geometry_chart(c.campaign, c.paths)], table("What is assumed of each link", c.tables["links"])
    sky = table("What the links to constellations see", c.tables["sky"]) if "sky" in c.tables else None
    return Section("geometry", "Geometry", charts=charts, tables=[links, sky])


def reading(c: Content) -> Section:
    rows = c.tables["recipes"]
    said = rows.assign(said=rows["key"] + " = " + rows["value"])[rows["key"].isin(_MOVE_THE_NUMBERS)]
    by_basis = said.groupby(["kind", "name", "basis"], sort=False)["said"].agg(", ".join).reset_index()
    return Section(
        "reading",
        "How the files were read",
        "A key is given in the campaign file, declared by the data files, inferred from their values, or assumed. "
        "One that is doubted has a warning.",
        "No raw file was read.",
        tables=[
            pivot("What each number is", by_basis, ["kind", "name"], "basis", "said"),
            table("Each whole recipe, and what it rests on", rows, folded=True),
        ],
    )


def headline(c: Content) -> Chart | None:
    """The figure of the first screen."""
    return curves.diversity_chart({name: group.links[0] for name, group in c.campaign.diversity.items()}, c.tables)


def _rain_at_all_levels(c: Content, site: str) -> pd.DataFrame:
    """A gauge's rows end where its record does, but its fit and the map go on."""
    rows, (facts,) = rows_of(c.tables["rain"], site=site), rows_of(c.tables["sites"], site=site).to_dict("records")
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


def _levels(name: str, tables: Tables) -> Table | None:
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


def _calibration(calibration: Calibration | None) -> Table | None:
    if calibration is None:
        return None
    fitted = {"Size of showers, D, km": calibration.shower_scale_km, "Rain height, km": calibration.rain_height_km}
    rows = [[name, cell(e.value), f"{e.low:.2f} to {e.high:.2f}"] for name, e in fitted.items() if e]
    if law := calibration.law:
        formula = f"exp(−(d / D)^{law.shape:.2f}), D = {law.scale_km:.0f} exp(−{law.shrink:.2f} (u − 3)) km"
        rows.append([f"Correlation, {law.nearest_km:.0f} to {law.farthest_km:.0f} km", formula, ""])
    return Table(
        "Fitted to this campaign, and saved in calibration.json",
        ["what", "value", "95 % interval"],
        rows,
        False,
        [False] * 3,
    )
