"""Each gauge's rows as a series, checked by itself, against near gauges and against the beacons, and stored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.ingest.raw_files import Holdings
from raindiv.messages.errors import DataError
from raindiv.messages.notices import Notice, some_of
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints
from raindiv.quantities.geometry import baseline
from raindiv.rain import checks
from raindiv.rain.checks import GaugeFlag
from raindiv.rain.series import SLOT_S, TIP_TIMES, RainSeries
from raindiv.readers.readings import Account, Readings
from raindiv.recipes.gauge import read_rain
from raindiv.recipes.whole import as_texts
from raindiv.statistics.months import half_of
from raindiv.store import files
from raindiv.store.index import Record, unpack
from raindiv.store.instrument_files import write_gauge
from raindiv.store.workspace import Workspace


@dataclass(frozen=True)
class CheckedGauge:
    """A gauge's series, with the bits of `GaugeFlag` for each of its intervals."""

    series: RainSeries
    flags: Ints

    def between(self, start_s: float, end_s: float) -> "CheckedGauge":
        """The intervals that start in a span."""
        part = self.series.between(start_s, end_s)
        first = (part.start_s - self.series.start_s) // part.step_s
        return CheckedGauge(part, self.flags[first : first + len(part.depth_mm)])

    def in_half(self, half: int) -> RainSeries:
        """The series in alternate weeks, 0 or 1 by `half_of`. The other weeks are missing."""
        series = self.series
        days = (series.start_s + series.step_s * np.arange(len(self.flags))) // DAY_S
        return replace(series, depth_mm=np.where(half_of(days) == half, series.depth_mm, np.nan))

    @property
    def trusted(self) -> RainSeries:
        """The series without its stuck values, for telling the beacons when it rained."""
        is_stuck = self.flags & GaugeFlag.stuck_value.value
        return replace(self.series, depth_mm=np.where(is_stuck, np.nan, self.series.depth_mm))


def build_gauges(campaign: Campaign, holdings: Mapping[str, Holdings]) -> tuple[dict[str, CheckedGauge], list[Notice]]:
    """The gauges that have a usable record, by site; and all notices about their files and their series.

    The keys that were proposed for each whole record join its holdings.
    """
    gauges = {}
    notices = [notice for held in holdings.values() for notice in held.notices]
    for site, held in holdings.items():
        parts = [_readings_in(record) for record in sorted(held.readings, key=lambda record: record.name)]
        if not parts:
            continue
        try:
            series, proposal = read_rain(parts, campaign.gauges[site], some_refused=held.refused > 0)
        except DataError as error:
            subject = f"gauge {site} ({some_of([file.name for file in held.files], 1)})"
            notices.append(Notice("refused", "gauge_refused", subject, error.cause))
            continue
        held.recipes.append(as_texts(proposal.parts))
        notices += doubt_notices(f"gauge {site}", series)
        gauges[site] = self_check(series)
    return gauges, notices


def _readings_in(record: Record) -> Readings:
    """A file's rows as `file_work` stored them, with the logger's clock as how far it is ahead of UTC."""
    facts, (time_ms, ahead_ms, value, blank) = unpack(record.body)
    return Readings(time_ms, time_ms + ahead_ms, value, Account(**facts["account"]), blank)


def doubt_notices(subject: str, series: RainSeries) -> list[Notice]:
    """A warning for each doubt of a series' reading, and a note for each thing that was assumed."""
    return [
        *(Notice("warning", "reading_doubt", subject, text) for text in series.doubts),
        *(Notice("note", "reading_assumed", subject, text) for text in series.notes),
    ]


def self_check(series: RainSeries) -> CheckedGauge:
    """Impossible rates are taken out; stuck values are only flagged."""
    impossible = checks.impossible_rate(series.depth_mm, series.step_s)
    stuck = checks.stuck_value(series.depth_mm, series.step_s) & (series.form != TIP_TIMES)
    flags = _flags(impossible, GaugeFlag.impossible_rate) | _flags(stuck, GaugeFlag.stuck_value)
    return CheckedGauge(replace(series, depth_mm=np.where(impossible, np.nan, series.depth_mm)), flags)


def _flags(where: Bools, flag: GaugeFlag) -> Ints:
    return np.where(where, np.uint8(flag), np.uint8(0))


def store_gauges(gauges: Mapping[str, CheckedGauge], simulated: bool, workspace: Workspace) -> None:
    """Write the gauges' files that are stale."""
    known = workspace.index.keys("gauge")
    intact = workspace.intact("gauges/")
    for site, gauge in gauges.items():
        series = gauge.series
        name = workspace.layout.gauge(site)
        content = files.digest(series.depth_mm, series.unplaced_mm, gauge.flags)
        key = files.fingerprint(simulated, series.start_s, series.step_s, content)
        if name not in intact or known.get(site) != key:
            workspace.expect([name])
            write_gauge(workspace.layout.root / name, site, series, gauge.flags, simulated)
            workspace.note({name: files.sha256(workspace.layout.root / name)}, [Record("gauge", site, key, b"")])


def slots(series: RainSeries) -> tuple[int, int]:
    """The start and the number of the 10-minute slots that cover a series."""
    start_s = series.start_s // SLOT_S * SLOT_S
    return start_s, math.ceil((series.end_s - start_s) / SLOT_S)


def cross_check(
    campaign: Campaign, gauges: Mapping[str, CheckedGauge], implied_mm_h: Mapping[str, Floats]
) -> dict[str, CheckedGauge]:
    """Flag gauges that stay dry in others' heavy rain. `implied_mm_h` is the beacons' rain, on each gauge's slots."""
    checked = {}
    for site, gauge in gauges.items():
        start_s, count = slots(gauge.series)
        rates = gauge.series.ten_minute_rates(start_s, count)
        apart_km = {
            name: baseline(campaign.sites[site].place, campaign.sites[name].place).distance_km for name in gauges
        }
        near = [
            (apart_km[name], other.trusted.ten_minute_rates(start_s, count))
            for name, other in gauges.items()
            if name != site and apart_km[name] <= checks.NEAR_GAUGE_KM
        ]
        found = _flags(checks.dry_beside_wet_gauge(rates, near), GaugeFlag.dry_beside_wet_gauge)
        if site in implied_mm_h:
            found |= _flags(checks.dry_in_beacon_fade(rates, implied_mm_h[site]), GaugeFlag.dry_in_beacon_fade)
        slot_of_interval = (
            gauge.series.start_s - start_s + gauge.series.step_s * np.arange(len(gauge.flags))
        ) // SLOT_S
        checked[site] = CheckedGauge(gauge.series, gauge.flags | found[slot_of_interval])
    return checked
