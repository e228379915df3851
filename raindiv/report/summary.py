"""The report's first screen, in plain words."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from raindiv.campaign.schema import Campaign
from raindiv.messages.notices import some_of
from raindiv.rain.pairs import MIN_JOINT_SAMPLES
from raindiv.report.figures.curves import Tables, rows_of
from raindiv.results.comparison import FIRM_EVENTS
from raindiv.results.periods import WHOLE_YEARS
from raindiv.results.scaling import SCALED

Row = Mapping[Hashable, Any]

AVAILABILITIES = {"99.9": 0.1, "99.99": 0.01}  # as they are shown, and the % of time out
_LEAST_FAIR_LEVELS = 3  # to tell one model from another
_AT_LIMIT_DB = 0.11  # the measured curve is listed every 0.1 dB, so one that ends this near the limit has reached it
_NEAR_LIMIT = 0.8  # of the range: a level that is withheld there is withheld for the range's sake
_RIGHT_MEAN = 0.03  # a score's mean within this of zero, which is about 3 %, is called right
_MOST_VERDICTS = 2  # links and groups whose best model is named
_HEAVY_MM_H = 5  # from which joint rain is summed up


@dataclass(frozen=True)
class Margin:
    """One cell of the first screen's table, in three lines of text."""

    figure: str
    basis: str  # what the figure rests on
    beside: str = ""  # a group's gain


def margins(campaign: Campaign, tables: Tables) -> list[tuple[str, str, list[Margin]]]:
    """For each link and group: its name, what it is, and the margin for each availability.

    A group is measured only while all its links work, so it is held against its first link over just that time.
    """
    hours = rows_of(tables["availability"], period="all").query("kind != 'gauge'").set_index("name")["valid_hours"]
    found = []
    for name, members in campaign.members.items():
        what = _makeup(members, campaign.needed(name))
        if name in hours:
            what += f"; {hours[name]:,.0f} hours"
        cells = [
            replace(_margin(name, percent, tables), beside=_on_the_same_time(name, members[0], percent, tables))
            for percent in AVAILABILITIES.values()
        ]
        found.append((name, what, cells))
    return found


def _makeup(members: list[str], needed: int) -> str:
    if len(members) == 1:
        return "alone"
    links = " + ".join(members) if needed == 1 else f"{needed} of {some_of(members, 6)}"
    return f"with diversity: {links}"


def _first_row(table: pd.DataFrame, **wanted: Any) -> Row | None:
    rows = rows_of(table, **wanted).to_dict("records")
    return rows[0] if rows else None


def _counted(count: float, noun: str) -> str:
    return f"{count:.0f} {noun}" if count == 1 else f"{count:.0f} {noun}s"


def _span(least: float, most: float) -> str:
    """One figure, if both round to the same."""
    low, high = f"{least:.1f}", f"{most:.1f}"
    return low if low == high else f"{low} to {high}"


def _on_the_same_time(name: str, first: str, percent: float, tables: Tables) -> str:
    if row := _first_row(tables["gain"], name=name, source="measured", percent=percent):
        return f"gain {row['gain_db']:.1f} dB: {first} alone needs {row['reference_db']:.1f} over the same hours"
    measured = len(rows_of(tables["quantiles"], name=name, source="measured", percent=percent))
    return f"gain unknown: {first} alone has no value over the same hours" if measured and name != first else ""


def _margin(name: str, percent: float, tables: Tables) -> Margin:
    """The best that is known, from a measurement down to a prediction."""
    return (
        _measured_margin(name, percent, tables)
        or _withheld_margin(name, percent, tables)
        or _margin_at_least(name, percent, tables)
        or _no_margin_is_enough(name, percent, tables)
        or _predicted_margin(name, percent, tables)
    )


def _measured(row: Row, when: str = "") -> Margin:
    """From a row of `quantiles` or of `years`."""
    high = "or more" if np.isnan(row["high_db"]) else f"to {row['high_db']:.1f}"
    band = "" if np.isnan(row["low_db"]) else f"; band {row['low_db']:.1f} {high}"
    events = "" if np.isnan(row["events"]) else f", {_counted(row['events'], 'event')}"
    return Margin(f"{row['attenuation_db']:.1f} dB", f"measured{when}{events}{band}")


def _measured_margin(name: str, percent: float, tables: Tables) -> Margin | None:
    """Whole years lead, since the rest of a record weighs some seasons more than others."""
    row = _first_row(tables["quantiles"], name=name, source="measured", percent=percent)
    of_all = _measured(row) if row else None
    whole_years = rows_of(tables["years"], name=name, year=WHOLE_YEARS)
    if not len(whole_years):
        return of_all
    beside = f"the whole record gives {of_all.figure if of_all else 'no value'}"
    row = _first_row(whole_years, percent=percent)
    if row is None:
        return Margin("unknown", f"whole years give no value; {beside}") if of_all else None
    of_years = _measured(row, f" in {_counted(row['whole_years'], 'whole year')}")
    if of_all and of_all.figure == of_years.figure:
        return of_years
    return replace(of_years, basis=f"{of_years.basis}; {beside}")


def _withheld_margin(name: str, percent: float, tables: Tables) -> Margin | None:
    row = _first_row(tables["doubt"], name=name, percent=percent, withheld=True)
    if row is None:
        return None
    most = "or more" if np.isnan(row["most_db"]) else f"to {row['most_db']:.1f}"
    return Margin("withheld", f"time in doubt leaves it at {row['least_db']:.1f} {most}")


def _margin_at_least(name: str, percent: float, tables: Tables) -> Margin | None:
    """Where the measured curve ends before the level, and its end says more than a model does."""
    curve = rows_of(tables["exceedance"], name=name, source="measured")
    passed_db = curve["attenuation_db"][curve["percent"] > percent].max()  # NaN if nothing was measured
    for limit_db in rows_of(tables["limits"], name=name)["limit_db"]:
        if passed_db > limit_db - _AT_LIMIT_DB:
            return Margin(f"over {limit_db:.1f} dB", "measured, beyond the receiver's range")
        if passed_db > _NEAR_LIMIT * limit_db:
            return Margin(f"over {passed_db:.1f} dB", "measured; time in doubt may put it beyond the receiver's range")
    if passed_db > _by_the_models_db(name, percent, tables).min():  # a prediction must not undercut what has been seen
        return Margin(f"over {passed_db:.1f} dB", "measured at a commoner level, and more than a model predicts here")
    return None


def _no_margin_is_enough(name: str, percent: float, tables: Tables) -> Margin | None:
    row = _first_row(tables["sky"], name=name) if "sky" in tables else None
    if row and row["no_satellite_percent"] >= percent:
        return Margin("none is enough", f"{row['no_satellite_percent']:.3g} % of the time has no satellite")
    return None


def _predicted_margin(name: str, percent: float, tables: Tables) -> Margin:
    predicted_db = _by_the_models_db(name, percent, tables)
    if not len(predicted_db):
        return Margin("unknown", "no measurement or model gives it")
    scaled_db = rows_of(tables["quantiles"], name=name, percent=percent, source=SCALED)["attenuation_db"]
    by_twin = "".join(f"; its twin's record scales to {db:.1f} dB" for db in scaled_db)
    low, high = f"{predicted_db.min():.1f}", f"{predicted_db.max():.1f}"
    if low == high:
        return Margin(f"{low} dB", f"predicted, not measured{by_twin}")
    return Margin(f"{low} to {high} dB", f"predicted; the models' span{by_twin}")


def _by_the_models_db(name: str, percent: float, tables: Tables) -> "pd.Series[float]":
    """At a level that was not measured."""
    rows = rows_of(tables["quantiles"], name=name, percent=percent)
    return rows["attenuation_db"][rows["source"] != SCALED]


def coverage(tables: Tables) -> str:
    """The period and the availability."""
    rows = tables["availability"]
    if not len(rows):
        return "This report rests on no gauge or beacon series, so it has no period or availability of its own."
    months = sorted(period for period in rows["period"].unique() if len(period) == len("2023-07"))
    dates = sorted(tables["days"]["date"]) if len(tables["days"]) else months
    span_hours = 24 * (np.ptp(np.array(dates, dtype="datetime64[D]").astype(int)) + 1)
    parts = []
    for kind, words in (("link", "beacons"), ("group", "all links of a group at once"), ("gauge", "gauges")):
        own = rows_of(rows, kind=kind, period="all")
        if len(own):
            # Of the beacons' whole period, so that one that stopped early does not pass for complete.
            percent = own["percent"] if kind == "gauge" else 100 * own["valid_hours"] / span_hours
            parts.append(f"{words} {_span(percent.min(), percent.max())} %")
    return f"{dates[0]} to {dates[-1]}. Time with data: {'; '.join(parts)}."


def distinct(campaign: Campaign, rows: pd.DataFrame) -> pd.DataFrame:
    """Scores to three decimals, without p1853 for a single link, where it is p618."""
    return rows[(rows["source"] != "p1853") | ~rows["name"].isin(campaign.links)].round(3)


def fixed_scores(campaign: Campaign, scores: pd.DataFrame) -> pd.DataFrame:
    """The scores of the models that took nothing from the measurement."""
    return distinct(campaign, scores[~scores["source"].isin(["calibrated", SCALED])])


def verdicts(campaign: Campaign, tables: Tables) -> list[str]:
    """Which fixed model fits best, which way it errs, and whether it lies in the measured band."""
    scores = fixed_scores(campaign, tables["scores"])
    scored = [name for name in (*campaign.diversity, *campaign.links) if name in set(scores["name"])]
    sentences = [_best_model(name, rows_of(scores, name=name)) for name in scored[:_MOST_VERDICTS]]
    if scored:
        sentences += _on_calibration(scored[0], tables)
    sentences += _on_joint_rain(tables)
    if not sentences:
        sentences.append("No model could be scored, as nothing was measured at the scored levels.")
    if campaign.simulated:
        sentences.insert(0, "A simulation cannot tell which model is right: its weather follows a rule of its own.")
    return sentences


def _best_model(name: str, scores: pd.DataFrame) -> str:
    fair = scores[scores["fair_levels"] >= _LEAST_FAIR_LEVELS]
    if not len(fair):
        return (
            f"For {name}, no model can be named best: only {scores['fair_levels'].max():.0f} of "
            f"{scores['levels'].max():.0f} levels rest on {FIRM_EVENTS} events or more, on time shared with "
            "its gauge."
        )
    best = fair.sort_values("fair_rms", kind="stable").to_dict("records")[0]
    choice = "is the only fixed model that applies" if len(scores) == 1 else "fits best"
    band = "there is no band to hold it against"
    if best["banded_levels"]:
        band = f"it lies in the measured band at {best['levels_in_band']:.0f} of {best['banded_levels']:.0f} levels"
    return (
        f"For {name}, {best['source']} {choice} (rms {best['fair_rms']:.2f} at {best['fair_levels']:.0f} levels; "
        f"on average {_way_it_errs(best['fair_mean'])}), and {band}."
    )


def _way_it_errs(mean_score: float) -> str:
    if mean_score > _RIGHT_MEAN:
        return "too high"
    if mean_score < -_RIGHT_MEAN:
        return "too low, the unsafe side"
    return "right"


def _on_calibration(name: str, tables: Tables) -> list[str]:
    """One sentence, or none."""
    rms = rows_of(tables["held_out"], name=name).set_index("source")["rms"]
    if "calibrated" not in rms or len(rms) == 1:
        return []
    return [
        f"On weeks that its fit did not see, the calibrated model has an rms of {rms['calibrated']:.2f} for "
        f"{name}, and the best fixed one {rms.drop('calibrated').min():.2f}."
    ]


def _on_joint_rain(tables: Tables) -> list[str]:
    """One sentence, or none."""
    ratios = tables["joint_rain"].dropna(subset="ratio")
    ratios = ratios[ratios["rate_mm_h"] >= _HEAVY_MM_H]
    if not len(ratios):
        return []
    spans = [
        f"{source} {rows['ratio'].min():.2f} to {rows['ratio'].max():.2f}"
        for source, rows in ratios.groupby("source", sort=False)
    ]
    return [
        f"Predicted over measured joint rain, from {_HEAVY_MM_H} mm/h up and with {MIN_JOINT_SAMPLES} samples or more: "
        f"{'; '.join(spans)}. "
        "Below 1, a model promises more from diversity than the gauges saw."
    ]
