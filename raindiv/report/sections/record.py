"""The sections on whether the record can be trusted: its availability, its storms, and how it was read."""

from dataclasses import replace

import pandas as pd

from raindiv.report.cells import Table, pivot, table
from raindiv.report.figures import availability_calendar
from raindiv.report.figures.curves import rows_of
from raindiv.report.figures.storms import storms_chart
from raindiv.report.links import listed_storms
from raindiv.report.sections import Content, Section
from raindiv.results.quality.episode_list import with_seconds

_MOVE_THE_NUMBERS = (
    "column", "select", "time_format", "timezone", "date_order", "quantity", "unit", "bucket_mm", "counter_reset",
    "stamp", "wet_only", "scale",
)  # fmt: skip


def availability(c: Content) -> Section:
    """When each instrument has data, how deep each receiver reads, and what the gauges were flagged for."""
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
    """What the storm check found."""
    rows = listed_storms(c.tables["storms"])
    listed = rows[rows["anchor"] != ""]
    anchors_for_review = listed["anchor"][listed["review"].astype(bool)]
    for_review = listed["anchor"].isin(anchors_for_review)  # with the rows of those storms' other links
    episodes = with_seconds(c.tables["episodes"])
    episodes = episodes.assign(hours=(episodes["end_s"] - episodes["start_s"]) / 3600)
    by_verdict = episodes.groupby(["name", "verdict"], sort=False)["hours"].agg(episodes="size", hours="sum")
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
            table("Episodes by verdict", by_verdict.reset_index(), folded=True),
        ],
    )


def _storm_table(title: str, rows: pd.DataFrame, stakes: list[str], folded: bool = False) -> Table | None:
    """Each storm's first row carries its anchor."""
    columns = ["site", "start", "name", "rain_mm", "peak_db", "expected_db", "valid_percent", *stakes]
    to_the_minute = [start[: len("2023-07-01T12:00")].replace("T", " ") for start in rows["start"]]
    found = table(title, rows[[*columns, "status", "reason"]].assign(start=to_the_minute), folded)
    if found is None:
        return None
    return replace(found, anchors=list(rows["anchor"].mask(rows["anchor"].duplicated(), "")))


def reading(c: Content) -> Section:
    """Each instrument's recipe: first the keys that change its numbers, and then all."""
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
