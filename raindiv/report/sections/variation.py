"""The sections on how fades vary: by period, with a wait, with frequency, and in dry weather."""

import numpy as np

from raindiv.report.cells import pivot, table
from raindiv.report.figures import curves, variation
from raindiv.report.figures.curves import rows_of
from raindiv.report.sections import Content, Section

_MAIN_THRESHOLDS_DB = [3, 5, 10, 20]


def years(c: Content) -> Section:
    """Each year beside the others, and the worst month beside P.841's."""
    rows = c.at_main_percents("years")
    held = rows.assign(whole=rows["whole_years"] > 0).drop_duplicates(["name", "year"])
    worst = c.tables["worst_month"][c.tables["worst_month"]["threshold_db"].isin(_MAIN_THRESHOLDS_DB)]
    months = rows_of(worst, source="measured").drop(columns="source").rename(columns={"percent": "highest_percent"})
    spread = rows.dropna(subset=["spread_low_db", "spread_high_db"], how="all")
    return Section(
        "periods",
        "Years and the worst month",
        "Only whole years stand for the average year. ITU-R P.841 predicts the mean of each year's worst month, "
        "which is less than the highest month of all, and takes a whole year to measure.",
        "The campaign has no links.",
        [variation.years_chart(c.tables), curves.months_chart(c.tables)],
        [
            pivot("Attenuation in dB, by year", rows, ["name", "year"], "percent", "attenuation_db", " %"),
            table("How much of each year has data", held[["name", "year", "valid_percent", "whole"]]),
            table(
                "Each year beside the spread that P.678 expects of 8 years in 10",
                spread[["name", "year", "percent", "attenuation_db", "spread_low_db", "spread_high_db"]],
                folded=True,
            ),
            table("The highest of the measured months", months, folded=len(months) > 12),
            pivot(
                "The worst month of the average year, % of time",
                worst.dropna(subset="mean_percent"),
                ["name", "source"],
                "threshold_db",
                "mean_percent",
                " dB",
                folded=True,
            ),
        ],
    )


def seasons(c: Content) -> Section:
    """The levels within each three months, and within each six hours of the day."""
    rows = c.at_main_percents("seasons")
    return Section(
        "seasons",
        "Seasons and hours",
        why_empty=c.why_no_beacon,
        charts=[variation.seasons_chart(c.tables)],
        tables=[pivot("Attenuation in dB", rows, ["name", "part", "valid_hours"], "percent", "attenuation_db", " %")],
    )


def waiting(c: Content) -> Section:
    """The margin that is saved by trying again some minutes later."""
    rows = c.at_main_percents("time_diversity").dropna(subset="gain_db")
    rows = rows.assign(minutes=np.asarray(rows["delay_s"], dtype=float) / 60)
    return Section(
        "time_diversity",
        "Time diversity",
        "A transfer that can wait fails only if the link is out both now and then.",
        "No link has a measurement or a prediction for this.",
        [variation.waiting_chart(c.tables)],
        [pivot("Margin saved in dB", rows, ["name", "source", "percent"], "minutes", "gain_db", " min")],
    )


def scaling(c: Content) -> Section:
    """The ratio of two bands' fades on one path, beside P.618's."""
    return Section(
        "scaling",
        "Frequency scaling",
        "P.618's ratio falls as fades deepen. At Louvain the measured one rises, so P.618 is too low in deep fades.",
        "This takes two measured links on one path, in different bands.",
        [variation.scaling_chart(c.tables)],
        [
            table("At equal probability", c.tables["scaling"]),
            table("Second by second: the median, and 80 % of seconds", c.tables["scaling_by_second"], folded=True),
        ],
    )


def scintillation(c: Content) -> Section:
    """The level's quick changes in dry weather, beside P.618's."""
    return Section(
        "scintillation",
        "Scintillation",
        "At one sample a second, what is faster than 0.5 Hz is lost or folded in, and the receiver's own noise is "
        "counted too. P.618 averages nothing out for a link that has no antenna_diameter_m.",
        "This takes ten dry hours of a beacon that is sampled every second or faster.",
        [variation.scintillation_chart(c.tables)],
        [table("The mean of each dry minute's standard deviation", rows_of(c.tables["scintillation"], period="all"))],
    )
