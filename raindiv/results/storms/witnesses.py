"""A campaign's gauges and links on one line of 10-minute bins, and who can speak for or against each link."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from raindiv.beacon.bins import BIN_S, BINS_A_DAY
from raindiv.beacon.episodes.evidence import SAME_RAIN_DEG
from raindiv.beacon.fingerprints import Repeat, find_repeats
from raindiv.beacon.grid import MISSING, to_db
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.ingest.gauge_series import CheckedGauge
from raindiv.models.itu import p618, p838
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints, runs, widen
from raindiv.quantities.geometry import baseline, separation_deg
from raindiv.statistics.by_bin import ByBin
from raindiv.storms import agreement
from raindiv.storms.agreement import Witness
from raindiv.storms.spans import Storms

SILENT_DAYS = 7  # after a link's last day, in which storms are still held against it
NEAR_SITE_KM = 20.0  # further apart, two sites share the day's weather but not its showers
_STANDINGS = (
    (3.0, agreement.SAME_PATH),
    (SAME_RAIN_DEG, agreement.LINK),
    (180.0, agreement.NEAR_SITE),
)  # by degrees apart
_WET_DB, _STORM_DB = 1.0, 3.0  # a bin's mean, and its peak
_STORM_MM_AN_HOUR = 1.0  # that a gauge catches within some hour
_LEAST_UNWATCHED_S = 1800
_BESIDE_RAIN_BINS = 2
_TIPPING_MM_H = 2.0  # less may be one tip, spread back over a time in which the gauge was off
_SAME_STORM_LAG_S = 3600
_SHORTEST_PATH_KM = 1.0  # a station that the maps put above the rain still has rain on some days


@dataclass(frozen=True)
class Bins:
    """A link's or a group's `ByBin` over the whole line, in dB, with NaN for no value."""

    valid_s: Ints
    counted_s: Ints
    mean_db: Floats
    most_db: Floats
    peak_db: Floats
    witness_mean_db: Floats
    witness_peak_db: Floats
    in_record: Bools  # from its first value to the end of its last day


@dataclass(frozen=True)
class Instruments:
    campaign: Campaign
    records: Mapping[str, MeasuredRecord]
    gauges: Mapping[str, CheckedGauge]
    paths: Mapping[str, SlantPath]
    mistimed: Collection[frozenset[str]]  # pairs whose clocks disagree, so that neither can speak of the other

    @cached_property
    def links(self) -> list[str]:
        return [link for link in self.campaign.beacons if link in self.records]

    @cached_property
    def links_at(self) -> dict[str, list[str]]:
        by_site: dict[str, list[str]] = {}
        for link in self.links:
            by_site.setdefault(self.campaign.links[link].site, []).append(link)
        return by_site

    @cached_property
    def days(self) -> range:
        ends = [self.records[link].daily.days[[0, -1]] for link in self.links]
        return range(int(np.min(ends)), int(np.max(ends)) + 1 + SILENT_DAYS)

    @property
    def start_s(self) -> int:
        return self.days[0] * DAY_S

    @property
    def count(self) -> int:
        return len(self.days) * BINS_A_DAY

    def times_s(self, start: int, stop: int) -> tuple[int, int]:
        """Of a span of bins."""
        return self.start_s + BIN_S * int(start), self.start_s + BIN_S * int(stop)

    def span(self, start_s: int, stop_s: int) -> slice:
        """The bins that a time touches."""
        return slice(max((start_s - self.start_s) // BIN_S, 0), max(-((self.start_s - stop_s) // BIN_S), 0))

    @cached_property
    def bins(self) -> dict[str, Bins]:
        return {name: self._bins(record) for name, record in self.records.items()}

    def _bins(self, record: MeasuredRecord) -> Bins:
        def on_the_line(by_day: Ints, blank: int = MISSING) -> Ints:
            line = np.full((len(self.days), BINS_A_DAY), blank, dtype=np.int16)
            line[record.daily.days - self.days[0]] = by_day
            return line.ravel()

        by_bin = ByBin(*record.daily.bins.swapaxes(0, 1))
        witness_mean_db, in_record = to_db(on_the_line(by_bin.witness_mean)), np.zeros(self.count, dtype=bool)
        in_record[np.argmax(~np.isnan(witness_mean_db)) : (record.daily.days[-1] + 1 - self.days[0]) * BINS_A_DAY] = (
            True
        )
        return Bins(
            valid_s=on_the_line(by_bin.valid_s, 0),
            counted_s=on_the_line(by_bin.counted_s, 0),
            mean_db=to_db(on_the_line(by_bin.mean)),
            most_db=to_db(on_the_line(by_bin.most)),
            peak_db=to_db(on_the_line(record.daily.peaks)),
            witness_mean_db=witness_mean_db,
            witness_peak_db=to_db(on_the_line(by_bin.witness_peak)),
            in_record=in_record,
        )

    def last_bin_watched(self, link: str) -> int:
        """By any instrument at its site."""
        site = self.campaign.links[link].site
        series = [self.bins[each].witness_peak_db for each in self.links_at[site]]
        series += [self.rates_mm_h[site]] if site in self.gauges else []
        return max(int(np.flatnonzero(~np.isnan(values)).max(initial=0)) for values in series)

    def edited_bins(self, link: str) -> Ints:
        """Those in which an inferred edit took some fade away."""
        return self.records[link].daily.edits_by_bin[:, 0] - self.start_s // BIN_S

    @cached_property
    def rates_mm_h(self) -> dict[str, Floats]:
        """By site."""
        return {site: gauge.trusted.ten_minute_rates(self.start_s, self.count) for site, gauge in self.gauges.items()}

    @cached_property
    def repeats(self) -> list[Repeat]:
        """Their links are known by their place in `links`."""
        rows = [self.records[link].daily.fingerprints.astype(np.int64) for link in self.links]
        return find_repeats([each[:, 1:] + each[:, :1] * np.array([DAY_S, DAY_S, 0]) for each in rows])

    def near_sites(self, site: str) -> list[str]:
        places = {name: other.place for name, other in self.campaign.sites.items()}
        return [
            name for name in places if name != site and baseline(places[site], places[name]).distance_km <= NEAR_SITE_KM
        ]

    def storms(self, site: str, also: Bools | None = None) -> Storms:
        """Whatever any witness saw there, with the bins of `also`. No mark changes what a witness saw."""
        wet, notable = self._rain_seen[site]
        return Storms.around(wet, notable if also is None else notable | also)

    def beside_rain(self, site: str) -> Bools:
        return widen(self._rain_seen[site][0], _BESIDE_RAIN_BINS)

    @cached_property
    def _rain_seen(self) -> dict[str, tuple[Bools, Bools]]:
        """For each site with links: the bins in which it was wet, and those that make a wet spell a storm."""
        seen = {site: np.zeros((2, self.count), dtype=bool) for site in self.campaign.sites}
        for site, rates in self.rates_mm_h.items():
            hourly_mm = np.convolve(np.nan_to_num(rates), np.full(6, BIN_S / 3600), "same")
            seen[site] |= [rates > 0, (rates > 0) & (hourly_mm >= _STORM_MM_AN_HOUR - 1e-6)]
        for site, links in self.links_at.items():
            for bins in (self.bins[link] for link in links):
                seen[site] |= [bins.witness_mean_db >= _WET_DB, bins.witness_peak_db >= _STORM_DB]
        near = {site: np.any([seen[each] for each in (site, *self.near_sites(site))], axis=0) for site in self.links_at}
        return {site: (wet, notable) for site, (wet, notable) in near.items()}

    @cached_property
    def unwatched(self) -> dict[str, Bools]:
        """By site: stretches that are long or in rain, within its links' time, in which no instrument worked."""
        found = {}
        for site, links in self.links_at.items():
            watched = np.any([~np.isnan(self.bins[link].witness_peak_db) for link in links], axis=0)
            dark = np.logical_or.accumulate(watched) & np.logical_or.accumulate(watched[::-1])[::-1] & ~watched
            # A gauge that lists only rain looks the same when it is dry and when it is off.
            if site in self.gauges:
                rates = self.rates_mm_h[site]
                dark &= ~(rates >= _TIPPING_MM_H) if self.gauges[site].series.lists_only_rain else np.isnan(rates)
            in_rain = self.beside_rain(site)
            for start, stop in zip(*runs(dark), strict=True):
                dark[start:stop] = (stop - start) * BIN_S >= _LEAST_UNWATCHED_S or in_rain[start:stop].any()
            found[site] = dark
        return found

    def witnesses(self, link: str, at: Ints) -> list[Witness]:
        """Those of its own site, links first, and then those of near sites; over some bins.

        Near sites are heard only in the bins in which the link has no witness at home.
        """
        site = self.campaign.links[link].site
        found = list(self._witnesses_at(site, link, at))
        heard = np.any([np.zeros(len(at), dtype=bool), *(~np.isnan(each.mean_db) for each in found)], axis=0)
        for other in (each for near in self.near_sites(site) for each in self._witnesses_at(near, link, at)):
            mean_db, peak_db = (np.where(heard, np.nan, db) for db in (other.mean_db, other.peak_db))
            found.append(Witness(other.name, agreement.NEAR_SITE, mean_db, peak_db))
        return [each for each in found if frozenset((link, each.name)) not in self.mistimed]

    def _witnesses_at(self, site: str, link: str, at: Ints) -> Iterator[Witness]:
        for name in (name for name in self.links_at.get(site, ()) if name != link):
            bins = self.bins[name]
            is_mute = np.isnan(bins.witness_mean_db[at]) | self._copied(link, name)[at]
            mean_db, peak_db = (
                np.where(is_mute, np.nan, _in_the_same_rain_db(db[at], self.paths[name], self.paths[link]))
                for db in (bins.witness_mean_db, bins.witness_peak_db)
            )
            apart_deg = separation_deg(self.campaign.look(link), self.campaign.look(name))
            standing = next(standing for within_deg, standing in _STANDINGS if apart_deg <= within_deg)
            yield Witness(name, standing, mean_db, peak_db)
        if site in self.gauges and self.paths[link].slant_length_km:
            fade_db = p618.fade_in_rain_db(self.paths[link], self.rates_mm_h[site][at])
            lag_bins = Witness.lag_bins + (self.gauges[site].series.step_s - 1) // BIN_S
            yield Witness(f"gauge {site}", agreement.GAUGE, fade_db, fade_db, lag_bins)

    def _copied(self, link: str, other: str) -> Bools:
        """Where two links have the same data, and so prove nothing of each other."""
        same = np.zeros(self.count, dtype=bool)
        for repeat in self.repeats:
            if {self.links[repeat.link], self.links[repeat.other]} == {link, other} and abs(
                repeat.lag_s
            ) < _SAME_STORM_LAG_S:
                same[self.span(repeat.start_s, repeat.stop_s)] = True
        return same


def _in_the_same_rain_db(fade_db: Floats, seen_on: SlantPath, path: SlantPath) -> Floats:
    """One path's fade as another would have it, with even rain up to the same height over both."""
    (their_k, their_alpha), (k, alpha) = (
        p838.coefficients(each.frequency_ghz, each.elevation_deg, each.tilt_deg) for each in (seen_on, path)
    )
    their_km, length_km = (max(each.slant_length_km, _SHORTEST_PATH_KM) for each in (seen_on, path))
    return np.asarray(k * length_km * (np.maximum(fade_db, 0) / (their_k * their_km)) ** (alpha / their_alpha))
