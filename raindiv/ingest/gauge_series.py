"""Each gauge's rows as a series, checked by itself, against near gauges and against the beacons, and stored."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from raindiv.arrays import DAY_S, Floats, Ints
from raindiv.campaign.schema import Campaign
from raindiv.errors import DataError
from raindiv.geometry import baseline
from raindiv.ingest.raw_files import Holdings
from raindiv.ingest.scan import Instrument
from raindiv.notices import Notice
from raindiv.rain import checks
from raindiv.rain.checks import GaugeFlag
from raindiv.rain.series import RainSeries
from raindiv.statistics.months import half_of
from raindiv.store import files
from raindiv.store.index import Record, unpack
from raindiv.store.instrument_files import write_gauge
from raindiv.store.workspace import Layout, Workspace
from raindiv.workers.pool import Pool


@dataclass(frozen=True)
class CheckedGauge:
    series: RainSeries
    flags: Ints

    def between(self, start_s: float, end_s: float) -> "CheckedGauge":
        part = self.series.between(start_s, end_s)
        first = (part.start_s - self.series.start_s) // part.step_s
        return CheckedGauge(part, self.flags[first : first + len(part.depth_mm)])

    def in_half(self, half: int) -> RainSeries:
        series = self.series
        days = (series.start_s + series.step_s * np.arange(len(self.flags))) // DAY_S
        return replace(series, depth_mm=np.where(half_of(days) == half, series.depth_mm, np.nan))

    @property
    def trusted(self) -> RainSeries:
        """The series without its stuck values, for telling the beacons when it rained."""
        return replace(
            self.series, depth_mm=np.where(self.flags & GaugeFlag.stuck_value.value, np.nan, self.series.depth_mm)
        )


def build_gauges(
    campaign: Campaign, holdings: Mapping[Instrument, Holdings], notices: list[Notice]
) -> dict[str, CheckedGauge]:
    """The gauges that have a usable record, by site. Impossible rates are taken out; stuck values are only flagged."""
    gauges = {}
    for site, gauge in campaign.gauges.items():
        from raindiv.readers.gauge import rain_series
        from raindiv.readers.readings import Account, Readings

        instrument = Instrument("gauge", site)
        held, parts = holdings[instrument], []
        for record in sorted(held.readings, key=lambda record: record.name):
            facts, (time_ms, ahead_ms, value) = unpack(record.body)
            parts.append(Readings(time_ms, time_ms + ahead_ms, value, Account(**facts["account"])))
        if not parts:
            continue
        try:
            series = rain_series(parts, gauge)
        except DataError as error:
            others = f" and {len(held.files) - 1} more" if len(held.files) > 1 else ""
            notices.append(
                Notice("refused", "gauge_refused", f"{instrument} ({held.files[0].name}{others})", error.cause)
            )
            continue
        assumptions = ("no unit is declared", "it lists only rain")
        notices += [
            Notice(
                "note" if text.startswith(assumptions) else "warning",
                "reading_assumed" if text.startswith(assumptions) else "reading_doubt",
                str(instrument),
                text,
            )
            for text in series.doubts
        ]
        impossible = checks.impossible_rate(series.depth_mm, series.step_s)
        stuck = checks.stuck_value(series.depth_mm, series.step_s) & (series.form != "tip times")
        flags = impossible * np.uint8(GaugeFlag.impossible_rate) | stuck * np.uint8(GaugeFlag.stuck_value)
        gauges[site] = CheckedGauge(replace(series, depth_mm=np.where(impossible, np.nan, series.depth_mm)), flags)
    return gauges


def storing_gauges(
    gauges: Mapping[str, CheckedGauge], simulated: bool, workspace: Workspace, pool: Pool
) -> AbstractContextManager[None]:
    """Write the gauges' files that are stale, in the workers while the block runs."""
    known, intact, jobs = workspace.index.keys("gauge"), workspace.intact("gauges/"), []
    for site, gauge in gauges.items():
        series = gauge.series
        content = files.digest(series.depth_mm, series.unplaced_mm, gauge.flags)
        key = files.fingerprint(simulated, series.start_s, series.step_s, content)
        if Layout.gauge(site) not in intact or known.get(site) != key:
            jobs.append((site, gauge, key))
    workspace.expect(Layout.gauge(site) for site, _, _ in jobs)
    seconds = sum(0.02 + len(gauge.flags) / 3e6 for _, gauge, _ in jobs)
    store = partial(_store, workspace.layout.root, simulated)
    return pool.aside(store, jobs, lambda stored: workspace.note(*stored), seconds)


def _store(root: Path, simulated: bool, job: tuple[str, CheckedGauge, str]) -> tuple[dict[str, str], list[Record]]:
    site, gauge, key = job
    name = Layout.gauge(site)
    write_gauge(root / name, site, gauge.series, gauge.flags, simulated)
    return {name: files.sha256(root / name)}, [Record("gauge", site, key, b"")]


def slots(series: RainSeries) -> tuple[int, int]:
    """The start and the number of the 10-minute slots that cover a series."""
    start_s = series.start_s // 600 * 600
    return start_s, -((start_s - series.end_s) // 600)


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
        found = checks.dry_beside_wet_gauge(rates, near) * np.uint8(GaugeFlag.dry_beside_wet_gauge)
        if site in implied_mm_h:
            found |= checks.dry_in_beacon_fade(rates, implied_mm_h[site]) * np.uint8(GaugeFlag.dry_in_beacon_fade)
        at = (gauge.series.start_s - start_s + gauge.series.step_s * np.arange(len(gauge.flags))) // 600
        checked[site] = CheckedGauge(gauge.series, gauge.flags | found[at])
    return checked
