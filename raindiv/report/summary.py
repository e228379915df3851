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

AVAILABILITIES = {"99.9": 0.1, "99.99": 0.01}
_LEAST_FAIR_LEVELS = 3  # to tell one model from another
_NEAR_LIMIT = 0.8  # of the range: a level that is withheld there is withheld for the range's sake


@dataclass(frozen=True)
class Margin:
    figure: str
    basis: str
    beside: str = ""


def margins(campaign: Campaign, tables: Tables) -> list[tuple[str, str, list[Margin]]]:
    """For each link and group: its name, what it is, and the margin for each availability.

    A group is measured only while all its links work, so it is held against its first link over just that time.
    """
    hours = rows_of(tables["availability"], period="all").query("kind != 'gauge'").set_index("name")["valid_hours"]
    return [
        (
            name,
            ("alone" if len(members) == 1 else _makeup(members, campaign.needed(name)))
            + (f"; {hours[name]:,.0f} hours" if name in hours else ""),
            [
                replace(_margin(name, percent, tables), beside=_on_the_same_time(name, members[0], percent, tables))
                for percent in AVAILABILITIES.values()
            ],
        )
        for name, members in campaign.members.items()
    ]


def _makeup(members: list[str], needed: int) -> str:
    return "with diversity: " + (" + ".join(members) if needed == 1 else f"{needed} of {some_of(members, 6)}")


def _on_the_same_time(name: str, first: str, percent: float, tables: Tables) -> str:
    for row in rows_of(tables["gain"], name=name, source="measured", percent=percent).to_dict("records"):
        return f"gain {row['gain_db']:.1f} dB: {first} alone needs {row['reference_db']:.1f} over the same hours"
    measured = len(rows_of(tables["quantiles"], name=name, source="measured", percent=percent))
    return f"gain unknown: {first} alone has no value over the same hours" if measured and name != first else ""


def _measured(row: Mapping[Hashable, Any], when: str = "") -> Margin:
    """From a row of `quantiles` or of `years`."""
    high = "or more" if np.isnan(row["high_db"]) else f"to {row['high_db']:.1f}"
    band = "" if np.isnan(row["low_db"]) else f"; band {row['low_db']:.1f} {high}"
    events = "" if np.isnan(row["events"]) else f", {row['events']:.0f} event{'s' * (row['events'] != 1)}"
    return Margin(f"{row['attenuation_db']:.1f} dB", f"measured{when}{events}{band}")


def _measured_margin(name: str, percent: float, tables: Tables) -> Margin | None:
    """Whole years lead, since the rest of a record weighs some seasons more than others."""
    rows = rows_of(tables["quantiles"], name=name, source="measured", percent=percent).to_dict("records")
    of_all = _measured(rows[0]) if rows else None
    whole_years = rows_of(tables["years"], name=name, year=WHOLE_YEARS)
    if not len(whole_years):
        return of_all
    beside = f"the whole record gives {of_all.figure if of_all else 'no value'}"
    for row in rows_of(whole_years, percent=percent).to_dict("records"):
        found = _measured(row, f" in {row['whole_years']:.0f} whole year{'s' * (row['whole_years'] != 1)}")
        return found if of_all and of_all.figure == found.figure else replace(found, basis=f"{found.basis}; {beside}")
    return Margin("unknown", f"whole years give no value; {beside}") if of_all else None


def _margin(name: str, percent: float, tables: Tables) -> Margin:
    if measured := _measured_margin(name, percent, tables):
        return measured
    rows = rows_of(tables["quantiles"], name=name, percent=percent)
    for row in rows_of(tables["doubt"], name=name, percent=percent, withheld=True).to_dict("records"):
        most = "or more" if np.isnan(row["most_db"]) else f"to {row['most_db']:.1f}"
        return Margin("withheld", f"time in doubt leaves it at {row['least_db']:.1f} {most}")
    curve = rows_of(tables["exceedance"], name=name, source="measured")
    passed_db = curve["attenuation_db"][curve["percent"] > percent].max()
    for limit_db in rows_of(tables["limits"], name=name)["limit_db"]:
        if passed_db > limit_db - 0.11:
            return Margin(f"over {limit_db:.1f} dB", "measured, beyond the receiver's range")
        if passed_db > _NEAR_LIMIT * limit_db:
            return Margin(f"over {passed_db:.1f} dB", "measured; time in doubt may put it beyond the receiver's range")
    scaled_db, rows = rows_of(rows, source=SCALED)["attenuation_db"], rows[rows["source"] != SCALED]
    if passed_db > rows["attenuation_db"].min():  # a prediction must not undercut what has been seen
        return Margin(f"over {passed_db:.1f} dB", "measured at a commoner level, and more than a model predicts here")
    for blind_percent in rows_of(tables["sky"], name=name)["no_satellite_percent"] if "sky" in tables else ():
        if blind_percent >= percent:
            return Margin("none is enough", f"{blind_percent:.3g} % of the time has no satellite")
    if not len(rows):
        return Margin("unknown", "no measurement or model gives it")
    low, high = (f"{db:.1f}" for db in (rows["attenuation_db"].min(), rows["attenuation_db"].max()))
    by_twin = "".join(f"; its twin's record scales to {db:.1f} dB" for db in scaled_db)
    if low == high:
        return Margin(f"{low} dB", f"predicted, not measured{by_twin}")
    return Margin(f"{low} to {high} dB", f"predicted; the models' span{by_twin}")


def coverage(tables: Tables) -> str:
    """The period and the availability."""
    rows = tables["availability"]
    if not len(rows):
        return "This report rests on no gauge or beacon series, so it has no period or availability of its own."
    months = sorted(period for period in rows["period"].unique() if len(period) == 7)
    span = sorted(tables["days"]["date"]) if len(tables["days"]) else months
    parts, span_hours = [], 24 * (np.ptp(np.array(span, dtype="datetime64[D]").astype(int)) + 1)
    for kind, words in (("link", "beacons"), ("group", "all links of a group at once"), ("gauge", "gauges")):
        if len(own := rows_of(rows, kind=kind, period="all")):
            # Of the beacons' whole period, so that one that stopped early does not pass for complete.
            percent = own["percent"] if kind == "gauge" else 100 * own["valid_hours"] / span_hours
            low, high = (f"{value:.1f}" for value in (percent.min(), percent.max()))
            parts.append(f"{words} {low if low == high else f'{low} to {high}'} %")
    return f"{span[0]} to {span[-1]}. Time with data: {'; '.join(parts)}."


def distinct(campaign: Campaign, rows: pd.DataFrame) -> pd.DataFrame:
    """Scores to three decimals, without p1853 for a single link, where it is p618."""
    return rows[(rows["source"] != "p1853") | ~rows["name"].isin(campaign.links)].round(3)


def fixed_scores(campaign: Campaign, scores: pd.DataFrame) -> pd.DataFrame:
    return distinct(campaign, scores[~scores["source"].isin(["calibrated", SCALED])])


def verdicts(campaign: Campaign, tables: Tables) -> list[str]:
    """Which fixed model fits best, which way it errs, and whether it lies in the measured band."""
    sentences = [
        "A simulation cannot tell which model is right: its weather follows a rule of its own."
    ] * campaign.simulated
    scores = fixed_scores(campaign, tables["scores"])
    scored = [name for name in (*campaign.diversity, *campaign.links) if name in set(scores["name"])]
    for name in scored[:2]:
        every = rows_of(scores, name=name)
        rows = every[every["fair_levels"] >= _LEAST_FAIR_LEVELS]
        if not len(rows):
            sentences.append(
                f"For {name}, no model can be named best: only {every['fair_levels'].max():.0f} of "
                f"{every['levels'].max():.0f} levels rest on {FIRM_EVENTS} events or more, on time shared with "
                "its gauge."
            )
            continue
        best = rows.sort_values("fair_rms", kind="stable").to_dict("records")[0]
        choice = "is the only fixed model that applies" if len(every) == 1 else "fits best"
        mean = best["fair_mean"]
        way = "too high" if mean > 0.03 else "too low, the unsafe side" if mean < -0.03 else "right"
        band = "there is no band to hold it against"
        if best["banded_levels"]:
            band = f"it lies in the measured band at {best['levels_in_band']:.0f} of {best['banded_levels']:.0f} levels"
        sentences.append(
            f"For {name}, {best['source']} {choice} (rms {best['fair_rms']:.2f} at {best['fair_levels']:.0f} levels; "
            f"on average {way}), and {band}."
        )
    for name in scored[:1]:
        rms = rows_of(tables["held_out"], name=name).set_index("source")["rms"]
        if "calibrated" in rms and len(rms) > 1:
            sentences.append(
                f"On weeks that its fit did not see, the calibrated model has an rms of {rms['calibrated']:.2f} for "
                f"{name}, and the best fixed one {rms.drop('calibrated').min():.2f}."
            )
    ratios = tables["joint_rain"].dropna(subset="ratio")
    if len(ratios := ratios[ratios["rate_mm_h"] >= 5]):
        spans = [
            f"{source} {rows['ratio'].min():.2f} to {rows['ratio'].max():.2f}"
            for source, rows in ratios.groupby("source", sort=False)
        ]
        sentences.append(
            f"Predicted over measured joint rain, from 5 mm/h up and with {MIN_JOINT_SAMPLES} samples or more: "
            f"{'; '.join(spans)}. "
            "Below 1, a model promises more from diversity than the gauges saw."
        )
    unscored = len(sentences) == campaign.simulated
    return sentences + ["No model could be scored, as nothing was measured at the scored levels."] * unscored
