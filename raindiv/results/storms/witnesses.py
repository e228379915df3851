"""A campaign's gauges and links on one line of 10-minute bins, and who can speak for or against each link."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S, BINS_A_DAY
from raindiv.beacon.episodes.evidence import SAME_RAIN_DEG
from raindiv.beacon.fingerprints import Repeat, find_repeats
from raindiv.beacon.grid import MISSING, to_db
from raindiv.campaign.neighbours import OTHER_BAND
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.ingest.gauge_series import CheckedGauge
from raindiv.models.itu import p618, p838
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints, runs, widen
from raindiv.quantities.geometry import baseline, separation_deg
from raindiv.statistics.by_bin import ByBin
from raindiv.statistics.doubt import AddedTime
from raindiv.storms import agreement
from raindiv.storms.agreement import Standing, Witness
from raindiv.storms.spans import Storms

SILENT_DAYS = 7  # after a link's last day, in which storms are still held against it
NEAR_SITE_KM = 20.0  # further apart, two sites share the day's weather but not its showers
_SAME_PATH_DEG = 3.0  # two links of a site that look no further apart see the same rain
_SHORTEST_PATH_KM = 1.0  # a station that the maps put above the rain still has rain on some days
_SAME_STORM_LAG_S = 3600  # a copy that is shifted by less than this would still vouch for its original
_BEST_FIRST = (agreement.SAME_FADE, agreement.SAME_PATH, agreement.LINK, agreement.GAUGE, agreement.OTHER_RAIN)

# What makes a storm. A spell of wet bins is one if it has a stormy bin.
_WET_DB = 1.0  # a link's mean in a wet bin; for a gauge, any rain will do
_STORM_DB = 3.0  # a link's peak in a stormy bin
_STORM_MM_AN_HOUR = 1.0  # what a gauge catches in the hour around one

# What is unwatched.
_LEAST_UNWATCHED_S = 1800  # a shorter stretch counts only beside rain
_BESIDE_RAIN_BINS = 2
_TIPPING_MM_H = 2.0  # less may be one tip, spread back over a time in which the gauge was off


@dataclass(frozen=True)
class Bins:
    """A link's or a group's `ByBin` over the whole line, in dB, with NaN for no value."""

    valid_s: Ints  # the seconds that were measured
    counted_s: Ints  # those, and the missing ones to which the days' rules gave a bound
    mean_db: Floats  # of the valid seconds
    counted_db: Floats  # the mean of the counted seconds, under their most reading
    peak_db: Floats
    # What a link vouches for when it is another's witness: its least reading, with no marks.
    witness_mean_db: Floats
    witness_peak_db: Floats
    in_record: Bools  # from its first value to the end of its last day


class _RainSeen(NamedTuple):
    """The bins in which some instruments saw any rain, and those that make a wet spell a storm."""

    wet: Bools
    stormy: Bools


@dataclass(frozen=True)
class Instruments:
    """All that the storm check looks at, on one line of bins. Each series is worked out once, when first asked for."""

    campaign: Campaign
    records: Mapping[str, MeasuredRecord]  # by link or group
    gauges: Mapping[str, CheckedGauge]  # by site
    paths: Mapping[str, SlantPath]  # by link
    mistimed: Collection[frozenset[str]]  # pairs whose clocks disagree, so that neither can speak of the other

    @cached_property
    def links(self) -> list[str]:
        """Those that have a record."""
        return [link for link in self.campaign.beacons if link in self.records]

    @cached_property
    def links_at(self) -> dict[str, list[str]]:
        """By site, for the sites that have any."""
        by_site: dict[str, list[str]] = {}
        for link in self.links:
            by_site.setdefault(self.campaign.links[link].site, []).append(link)
        return by_site

    # --- The line

    @cached_property
    def days(self) -> range:
        """Those of the line, since 1970: from any link's first to `SILENT_DAYS` after any link's last."""
        first = min(self.records[link].daily.days[0] for link in self.links)
        last = max(self.records[link].daily.days[-1] for link in self.links)
        return range(int(first), int(last) + 1 + SILENT_DAYS)

    @property
    def start_s(self) -> int:
        """When the line's bin 0 begins, since 1970."""
        return self.days[0] * DAY_S

    @property
    def first_bin(self) -> int:
        """The number that the line's bin 0 has when bins are counted from 1970, as the records count them."""
        return self.start_s // BIN_S

    @property
    def count(self) -> int:
        """How many bins the line has."""
        return len(self.days) * BINS_A_DAY

    def times_s(self, start: int, stop: int) -> tuple[int, int]:
        """When a span of bins begins and ends, since 1970."""
        return self.start_s + BIN_S * int(start), self.start_s + BIN_S * int(stop)

    def span(self, start_s: int, stop_s: int) -> slice:
        """The bins that a time touches."""
        start = (start_s - self.start_s) // BIN_S
        stop = (stop_s - self.start_s + BIN_S - 1) // BIN_S  # rounded up
        return slice(max(start, 0), max(stop, 0))

    # --- What each instrument logged

    @cached_property
    def bins(self) -> dict[str, Bins]:
        """By link or group."""
        return {name: self._bins(record) for name, record in self.records.items()}

    def _bins(self, record: MeasuredRecord) -> Bins:
        own_days = record.daily.days - self.days[0]

        def on_the_line(by_day: Ints, blank: int = MISSING) -> Ints:
            line = np.full((len(self.days), BINS_A_DAY), blank, dtype=np.int16)
            line[own_days] = by_day
            return line.ravel()

        by_bin = ByBin(*record.daily.bins.swapaxes(0, 1))  # each field is (days, bins)
        witness_mean_db = to_db(on_the_line(by_bin.witness_mean))
        first_value = np.argmax(~np.isnan(witness_mean_db))
        end_of_last_day = (own_days[-1] + 1) * BINS_A_DAY
        in_record = np.zeros(self.count, dtype=bool)
        in_record[first_value:end_of_last_day] = True
        return Bins(
            valid_s=on_the_line(by_bin.valid_s, 0),
            counted_s=on_the_line(by_bin.counted_s, 0),
            mean_db=to_db(on_the_line(by_bin.mean)),
            counted_db=to_db(on_the_line(by_bin.most)),
            peak_db=to_db(on_the_line(record.daily.peaks)),
            witness_mean_db=witness_mean_db,
            witness_peak_db=to_db(on_the_line(by_bin.witness_peak)),
            in_record=in_record,
        )

    @cached_property
    def rates_mm_h(self) -> dict[str, Floats]:
        """The gauges' rain in each bin, by site. NaN where a gauge is missing or not trusted."""
        return {site: gauge.trusted.ten_minute_rates(self.start_s, self.count) for site, gauge in self.gauges.items()}

    def last_bin_watched(self, link: str) -> int:
        """The last in which any instrument at the link's site has a value."""
        site = self.campaign.links[link].site
        series = [self.bins[each].witness_peak_db for each in self.links_at[site]]
        if site in self.gauges:
            series.append(self.rates_mm_h[site])
        return max(int(np.flatnonzero(~np.isnan(values)).max(initial=0)) for values in series)

    def edited_bins(self, link: str) -> Ints:
        """Those in which an inferred edit took some fade away."""
        return AddedTime.from_rows(self.records[link].daily.edits_by_bin).bins - self.first_bin

    @cached_property
    def repeats(self) -> list[Repeat]:
        """The stretches of level that stand twice. Their links are known by their place in `links`."""
        by_link = []
        for link in self.links:
            day, start_s, stop_s, hashes = self.records[link].daily.fingerprints.astype(np.int64).T
            by_link.append(np.column_stack((day * DAY_S + start_s, day * DAY_S + stop_s, hashes)))
        return find_repeats(by_link)

    # --- The storms

    def near_sites(self, site: str) -> list[str]:
        """The others within `NEAR_SITE_KM`."""
        sites = self.campaign.sites
        others = (name for name in sites if name != site)
        return [name for name in others if baseline(sites[site].place, sites[name].place).distance_km <= NEAR_SITE_KM]

    def storms(self, site: str, also: Bools | None = None) -> Storms:
        """Whatever any witness saw there, with the bins of `also`. No mark changes what a witness saw."""
        wet, stormy = self._rain_seen[site]
        return Storms.around(wet, stormy if also is None else stormy | also)

    def beside_rain(self, site: str) -> Bools:
        """The wet bins, and those just before and after them."""
        return widen(self._rain_seen[site].wet, _BESIDE_RAIN_BINS)

    @cached_property
    def _rain_seen(self) -> dict[str, _RainSeen]:
        """For each site with links: what was seen there or at a near site."""
        own = {site: self._rain_seen_at(site) for site in self.campaign.sites}
        seen = {}
        for site in self.links_at:
            around = [own[each] for each in (site, *self.near_sites(site))]
            seen[site] = _RainSeen(
                wet=np.any([each.wet for each in around], axis=0),
                stormy=np.any([each.stormy for each in around], axis=0),
            )
        return seen

    def _rain_seen_at(self, site: str) -> _RainSeen:
        wet = np.zeros(self.count, dtype=bool)
        stormy = np.zeros(self.count, dtype=bool)
        if site in self.gauges:
            rates = self.rates_mm_h[site]
            hourly_mm = np.convolve(np.nan_to_num(rates), np.full(3600 // BIN_S, BIN_S / 3600), "same")
            wet |= rates > 0
            stormy |= (rates > 0) & (hourly_mm >= _STORM_MM_AN_HOUR - 1e-6)  # tips may sum to a hair under it
        for link in self.links_at.get(site, ()):
            wet |= self.bins[link].witness_mean_db >= _WET_DB
            stormy |= self.bins[link].witness_peak_db >= _STORM_DB
        return _RainSeen(wet, stormy)

    def unwatched(self, link: str) -> Bools:
        """Stretches that are long or in rain, in which the link has no value and no witness at its site could speak.

        They lie between the first value and the last of the site's links.
        """
        site = self.campaign.links[link].site
        by_a_link = np.any([~np.isnan(self.bins[each].witness_peak_db) for each in self.links_at[site]], axis=0)
        beside_rain = self.beside_rain(site)
        has_begun = np.logical_or.accumulate(by_a_link)
        goes_on = np.logical_or.accumulate(by_a_link[::-1])[::-1]
        unwatched = has_begun & goes_on & np.isnan(self.bins[link].witness_peak_db)
        for other in self.links_at[site]:
            if self._clocks_agree(link, other):
                unwatched &= np.isnan(self.bins[other].witness_mean_db)
        if site in self.gauges and self._clocks_agree(link, f"gauge {site}"):
            gives_a_bound = self._is_under_the_rain(link)
            unwatched &= ~(self._gauge_worked(site) & (gives_a_bound | ~beside_rain))
        for start, stop in zip(*runs(unwatched), strict=True):
            is_long = (stop - start) * BIN_S >= _LEAST_UNWATCHED_S
            unwatched[start:stop] = is_long or beside_rain[start:stop].any()
        return np.asarray(unwatched)

    def _gauge_worked(self, site: str) -> Bools:
        """A gauge that lists only rain looks the same when it is dry and when it is off, so only rain shows it on."""
        rates = self.rates_mm_h[site]
        return rates >= _TIPPING_MM_H if self.gauges[site].series.lists_only_rain else ~np.isnan(rates)

    # --- The witnesses

    def witnesses(self, link: str, at: Ints) -> list[Witness]:
        """A link's witnesses over the bins `at`, the best first.

        First come its site's links on the same path, then those that look through the same rain, and then its gauge.
        Links that look further round the sky follow. Near sites are last, and find the link too shallow only where no
        witness at home speaks.
        """
        site = self.campaign.links[link].site
        found = sorted(self._witnesses_at(site, link, at), key=lambda witness: _BEST_FIRST.index(witness.standing))
        heard_at_home = np.zeros(len(at), dtype=bool)
        for witness in found:
            heard_at_home |= ~np.isnan(witness.mean_db)
        for near in self.near_sites(site):
            for witness in self._witnesses_at(near, link, at):
                found.append(
                    Witness(
                        witness.name, agreement.OTHER_RAIN, witness.mean_db, witness.peak_db, outranked=heard_at_home
                    )
                )
        return found

    def _witnesses_at(self, site: str, link: str, at: Ints) -> list[Witness]:
        """A site's other links and its gauge, but for those whose clock disagrees with the link's."""
        found = [self._link_as_witness(other, link, at) for other in self.links_at.get(site, ()) if other != link]
        if site in self.gauges and self._is_under_the_rain(link):
            found.append(self._gauge_as_witness(site, link, at))
        return [witness for witness in found if self._clocks_agree(link, witness.name)]

    def _is_under_the_rain(self, link: str) -> bool:
        """If not, no formula turns a gauge's rain into the link's fade."""
        return self.paths[link].slant_length_km != 0

    def _clocks_agree(self, link: str, witness: str) -> bool:
        return frozenset((link, witness)) not in self.mistimed

    def _link_as_witness(self, other: str, link: str, at: Ints) -> Witness:
        bins = self.bins[other]
        is_mute = np.isnan(bins.witness_mean_db[at]) | self._copied(link, other)[at]

        def on_the_links_path_db(fade_db: Floats) -> Floats:
            return np.where(is_mute, np.nan, _in_the_same_rain_db(fade_db[at], self.paths[other], self.paths[link]))

        apart_deg = separation_deg(self.campaign.look(link), self.campaign.look(other))
        standing = _standing(apart_deg, self.paths[link].frequency_ghz / self.paths[other].frequency_ghz)
        mean_db = on_the_links_path_db(bins.witness_mean_db)
        peak_db = on_the_links_path_db(bins.witness_peak_db)
        return Witness(other, standing, mean_db, peak_db)

    def _gauge_as_witness(self, site: str, link: str, at: Ints) -> Witness:
        """A gauge knows no peak within a bin. One with steps longer than a bin also places its rain less well."""
        fade_db = p618.fade_in_rain_db(self.paths[link], self.rates_mm_h[site][at])
        lag_bins = Witness.lag_bins + (self.gauges[site].series.step_s - 1) // BIN_S
        return Witness(f"gauge {site}", agreement.GAUGE, mean_db=fade_db, peak_db=fade_db, lag_bins=lag_bins)

    def _copied(self, link: str, other: str) -> Bools:
        """Where two links have the same data, and so prove nothing of each other."""
        same = np.zeros(self.count, dtype=bool)
        for repeat in self.repeats:
            is_between_them = {self.links[repeat.link], self.links[repeat.other]} == {link, other}
            if is_between_them and abs(repeat.lag_s) < _SAME_STORM_LAG_S:
                same[self.span(repeat.start_s, repeat.stop_s)] = True
        return same


def _standing(apart_deg: float, frequency_ratio: float) -> Standing:
    """That of a link as a witness, by how its path and its frequency differ from those of the link on trial."""
    if apart_deg <= _SAME_PATH_DEG:
        is_same_band = max(frequency_ratio, 1 / frequency_ratio) < OTHER_BAND
        return agreement.SAME_FADE if is_same_band else agreement.SAME_PATH
    if apart_deg <= SAME_RAIN_DEG:
        return agreement.LINK
    return agreement.OTHER_RAIN


def _in_the_same_rain_db(fade_db: Floats, seen_on: SlantPath, path: SlantPath) -> Floats:
    """One path's fade as another would have it, with even rain up to the same height over both.

    By ITU-R P.838, rain of rate R fades a path by k × R^alpha × its length. That is solved for R on the first path.
    """
    their_k, their_alpha = p838.coefficients(seen_on.frequency_ghz, seen_on.elevation_deg, seen_on.tilt_deg)
    k, alpha = p838.coefficients(path.frequency_ghz, path.elevation_deg, path.tilt_deg)
    their_km = max(seen_on.slant_length_km, _SHORTEST_PATH_KM)
    length_km = max(path.slant_length_km, _SHORTEST_PATH_KM)
    rate_to_their_alpha = np.maximum(fade_db, 0) / (their_k * their_km)
    return np.asarray(k * length_km * rate_to_their_alpha ** (alpha / their_alpha))
