"""The rows of fade duration, the time between fades and fade slope, with ITU-R P.1623's beside them."""

import math

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.messages.errors import NotApplicableError
from raindiv.models.itu import p1623
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import Floats, Ints
from raindiv.results.findings import Findings
from raindiv.statistics import slopes, spells
from raindiv.statistics.doubt import GRID_DB

_MIN_SLOPES = 30  # measured at a threshold, for it to have rows
_DEEPEST_PREDICTED_SLOPE_DB = 20  # where P.1623 ends


def add_dynamics(
    campaign: Campaign, name: str, record: MeasuredRecord, path: SlantPath | None, findings: Findings
) -> None:
    """P.1623 is for one link, so a group, which has no path, gets no prediction."""
    lowpass_hz = campaign.beacons[name].lowpass_hz if path else None
    by_class = record.daily.slopes.reshape(len(record.daily.days), len(spells.THRESHOLDS_DB), -1).sum(axis=0)
    for threshold_db, slope_counts in zip(spells.THRESHOLDS_DB, by_class, strict=True):
        depth = np.searchsorted(GRID_DB, threshold_db, "right") - 1  # the last that is not over the threshold
        may_be_faded = record.in_storms.above_s[:, depth] > 0  # which of the storm check's bins in doubt
        found = spells.spells(record.daily.changes, threshold_db, record.in_storms.bins[may_be_faded])
        if threshold_db >= record.overall.limit_db or not len(found.fades_s):
            break
        _add_spells(name, threshold_db, found, record.step_s, findings)
        if path:
            _add_predicted_fades(path, threshold_db, int(found.fades_s.sum()), record.step_s, findings)
        if slope_counts.sum() >= _MIN_SLOPES and record.step_s <= slopes.INTERVAL_S / 2:
            _add_slopes(name, threshold_db, slope_counts, path, lowpass_hz, findings)
        if lowpass_hz:
            text = (
                f"its filter at {lowpass_hz:g} Hz removes short fades, while P.1623 times the unfiltered signal; "
                "compare only those of some minutes or more"
            )
            findings.tell("note", "filtered_fades", name, text)


def _add_spells(name: str, threshold_db: int, found: spells.Spells, step_s: float, findings: Findings) -> None:
    label = {"name": name, "source": "measured", "threshold_db": threshold_db}
    durations_s = _resolved(spells.FADE_DURATIONS_S, step_s)
    fades, faded_s = spells.longer(found.fades_s, durations_s)
    complete_fades, _ = spells.longer(found.complete_fades_s, durations_s)
    findings.add(
        "fade_duration",
        **label,
        duration_s=durations_s,
        fades=fades,
        time_percent=100 * faded_s / found.fades_s.sum(),
        complete_fades=complete_fades,
    )
    durations_s = _resolved(spells.INTERVAL_DURATIONS_S, step_s)
    intervals, _ = spells.longer(found.complete_intervals_s, durations_s)
    findings.add("interfade", **label, duration_s=durations_s, intervals=intervals)


def _resolved(durations_s: Ints, step_s: float) -> Ints:
    return durations_s[durations_s >= step_s]


def _add_predicted_fades(path: SlantPath, threshold_db: int, faded_s: int, step_s: float, findings: Findings) -> None:
    durations_s = _resolved(spells.FADE_DURATIONS_S, step_s)
    try:
        fades, share = p1623.fades_longer(durations_s, threshold_db, path.elevation_deg, path.frequency_ghz, faded_s)
    except NotApplicableError as reason:
        findings.tell("note", "not_applicable", path.name, f"p1623 does not apply: {reason}")
        return
    label = {"name": path.name, "source": "p1623", "threshold_db": threshold_db}
    findings.add("fade_duration", **label, duration_s=durations_s, fades=fades, time_percent=100 * share)


def _add_slopes(
    name: str, threshold_db: int, counts: Ints, path: SlantPath | None, lowpass_hz: float | None, findings: Findings
) -> None:
    in_each_class_or_steeper = np.cumsum(counts[::-1])[::-1]
    steeper: dict[str, Floats] = {"measured": in_each_class_or_steeper[1:] / counts.sum()}
    path = path if threshold_db <= _DEEPEST_PREDICTED_SLOPE_DB else None
    if path and 10 <= path.frequency_ghz <= 30 and 10 <= path.elevation_deg <= 50:
        # Two filters in a row smooth as one whose time is the root of the sum of their squares.
        cutoff_hz = 1 / math.hypot(1 / slopes.CUTOFF_HZ, 1 / lowpass_hz if lowpass_hz else 0)
        sigma = p1623.slope_sigma_db_s(threshold_db, cutoff_hz, slopes.INTERVAL_S)
        steeper["p1623"] = p1623.steeper_share(slopes.SLOPES_DB_S, sigma)
    elif path:
        text = "p1623 does not apply: its fade slope holds for 10 to 30 GHz and 10 to 50° of elevation"
        findings.tell("note", "not_applicable", name, text)
    for source, share in steeper.items():
        label = {"name": name, "source": source, "threshold_db": threshold_db}
        findings.add("fade_slope", **label, slope_db_s=slopes.SLOPES_DB_S, percent=100 * share)
