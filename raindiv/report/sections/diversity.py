"""The sections on what diversity buys: the gain, joint rain at the gauges, and the geometry."""

from raindiv.report.cells import pivot, table
from raindiv.report.figures import curves, maps
from raindiv.report.sections import Content, Section


def gain(c: Content) -> Section:
    """Each group against its first link, measured and predicted."""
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


def joint_rain(c: Content) -> Section:
    """How often two gauges have heavy rain at once, by distance, beside each model's law."""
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
    """Where the links stand and look, and what is assumed of them."""
    charts = [maps.geometry_chart(c.campaign, c.paths)]
    links = table("What is assumed of each link", c.tables["links"])
    sky = table("What the links to constellations see", c.tables["sky"]) if "sky" in c.tables else None
    return Section("geometry", "Geometry", charts=charts, tables=[links, sky])
