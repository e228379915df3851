"""Where each instrument's data ends, and which instruments have gone silent."""

import time
from collections.abc import Mapping

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.grid import MISSING
from raindiv.campaign.schema import Campaign
from raindiv.days.stale import Days
from raindiv.days.work import counts_kind, read_record
from raindiv.ingest.gauge_series import CheckedGauge
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.periods import to_the_minute
from raindiv.results.findings import Findings
from raindiv.store.index import Index

_RUNNING_DAYS = 90  # with no schedule to say so, a campaign whose data is older is taken to be over


def latest_data_s(campaign: Campaign, gauges: Mapping[str, CheckedGauge], days: Days, index: Index) -> dict[str, int]:
    """The end of the data of each instrument that is expected to go on logging."""
    latest = {}
    for site, gauge in gauges.items():
        valid = np.flatnonzero(~np.isnan(gauge.series.depth_mm))
        # A gauge that logs only rain is silent in dry weather, and rightly so.
        if len(valid) and not campaign.gauges[site].retired and not gauge.series.lists_only_rain:
            latest[f"gauge {site}"] = gauge.series.start_s + gauge.series.step_s * (int(valid[-1]) + 1)
    for link in (link for link, beacon in campaign.beacons.items() if not beacon.retired):
        for day in reversed(days.keys[link]):
            (record,) = index.fetch(counts_kind(link), [str(day)])
            counts, _, _ = read_record(record)
            slots = np.flatnonzero(counts.peaks != MISSING)
            if len(slots):
                latest[f"beacon {link}"] = day * DAY_S + BIN_S * (int(slots[-1]) + 1)
                break
    return latest


def age_if_running_s(latest_s: Mapping[str, int], scheduled: bool) -> float | None:
    """The age of the newest data. None for a campaign that is over, whose results must not depend on the clock."""
    age_s = time.time() - max(latest_s.values(), default=0)
    return age_s if latest_s and (scheduled or age_s < _RUNNING_DAYS * DAY_S) else None


def newest_data(latest_s: Mapping[str, int], age_s: float | None) -> str:
    """A sentence for the report."""
    if not latest_s:
        return ""
    hours = max(age_s or 0, 0) / 3600
    age = f"{hours:.0f} hours" if hours < 72 else f"{hours / 24:.0f} days"
    ends = to_the_minute(max(latest_s.values()))
    return f"The newest data ends {ends} UTC" + ("." if age_s is None else f", and was {age} old when this was made.")


def warn_of_silence(campaign: Campaign, latest_s: Mapping[str, int], age_s: float | None, findings: Findings) -> None:
    """Each instrument against the newest data; and in a running campaign against the clock, as all may have stopped."""
    limit_h = campaign.operations.silent_after_hours
    for name, end_s in latest_s.items():
        behind_h = (max(latest_s.values()) - end_s) / 3600
        if behind_h > limit_h:
            cause = f"{behind_h:.0f} hours before the newest data; if it is out of use"
        elif behind_h + (age_s or 0) / 3600 > limit_h:
            cause = f"over {limit_h:g} hours ago; check that files still arrive, or if it is out of use"
        else:
            continue
        findings.tell(
            "warning", "silent", name, f"silent since {np.datetime64(end_s, 's')} UTC, {cause}, set retired = true"
        )


def silent_instruments(campaign: Campaign, latest_s: Mapping[str, int]) -> list[str]:
    """Those whose newest data is older, by this machine's clock, than the campaign allows."""
    return [
        name for name, end_s in latest_s.items() if time.time() - end_s > 3600 * campaign.operations.silent_after_hours
    ]
