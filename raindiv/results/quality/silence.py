"""Where each instrument's data ends, and which instruments have gone silent."""

import time
from collections.abc import Mapping

import numpy as np

from raindiv.arrays import DAY_S
from raindiv.beacon.bins import BIN_S
from raindiv.beacon.grid import MISSING
from raindiv.campaign.schema import Campaign
from raindiv.days.stale import Days
from raindiv.days.work import counts_kind, read_record
from raindiv.ingest.gauge_series import CheckedGauge
from raindiv.results.findings import Findings
from raindiv.store.index import Index


def latest_data_s(campaign: Campaign, gauges: Mapping[str, CheckedGauge], days: Days, index: Index) -> dict[str, int]:
    """The end of the data of each instrument that is expected to go on logging."""
    latest = {}
    for site, gauge in gauges.items():
        valid = np.flatnonzero(~np.isnan(gauge.series.depth_mm))
        # A gauge that logs only rain is silent in dry weather, and rightly so.
        if len(valid) and not campaign.gauges[site].retired and gauge.series.form not in ("tip times", "wet intervals"):
            latest[f"gauge {site}"] = gauge.series.start_s + gauge.series.step_s * (int(valid[-1]) + 1)
    for link in (link for link, beacon in campaign.beacons.items() if not beacon.retired):
        for day in reversed(days.keys[link]):
            (record,) = index.fetch(counts_kind(link), [str(day)])
            if len(slots := np.flatnonzero(read_record(record)[0].peaks != MISSING)):
                latest[f"beacon {link}"] = day * DAY_S + BIN_S * (int(slots[-1]) + 1)
                break
    return latest


def warn_of_silence(campaign: Campaign, latest_s: Mapping[str, int], findings: Findings) -> None:
    """By the newest data rather than by the clock, so that the same inputs give the same results."""
    for name, end_s in latest_s.items():
        if (hours := (max(latest_s.values()) - end_s) / 3600) > campaign.operations.silent_after_hours:
            findings.tell(
                "warning",
                "silent",
                name,
                f"silent since {np.datetime64(end_s, 's')} UTC, {hours:.0f} hours before the newest data; "
                "if it is out of use, set retired = true",
            )


def silent_instruments(campaign: Campaign, latest_s: Mapping[str, int]) -> list[str]:
    """Those whose newest data is older, by this machine's clock, than the campaign allows."""
    return [
        name for name, end_s in latest_s.items() if time.time() - end_s > 3600 * campaign.operations.silent_after_hours
    ]
