"""What is known of a stretch besides its own shape: the receiver, the gauge and the site's other links."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.outline import BLOCK_S
from raindiv.campaign.schema import Beacon
from raindiv.quantities.arrays import Bools, Floats, highest_within, quantile
from raindiv.quantities.geometry import Look, separation_deg

GaugeWord = Literal["wet", "dry", "nothing"]
LinksWord = Literal["faded", "clear", "nothing"]
RAIN_NEARBY_S = 1800  # rain on the path reaches the gauge, if at all, within about this long
_CLEAR_SKY_WITHIN_S = 6 * 3600  # on each side of a moment, some of this is nearly always clear
# Of the fade that another link should share. Under the first it stayed clear, and over the second it faded too.
_CLEAR_SHARE, _FADED_SHARE = 0.1, 0.4
_LEAST_SHARED_DB = 1.0  # a link that should have faded by less can say neither
_OTHER_SATELLITE_DEG = 5.0  # nearer ones may be one satellite, and the sun passes both within minutes
SAME_RAIN_DEG = 45.0  # further apart, a shower can fill one path and miss the other


@dataclass(frozen=True)
class Receiver:
    """One link's settings, and how its frequency and path turn rain into attenuation."""

    beacon: Beacon
    look: Look | None = None
    place: tuple[float, float] | None = None
    db_at_1_mm_h: float = 0.55  # with even rain along the whole path; the default is for 20 GHz at 45°
    exponent: float = 1.0

    def fade_db(self, rate_mm_h: Floats | float) -> Floats:
        """The fade from even rain along the whole path, by a power law."""
        return np.asarray(self.db_at_1_mm_h * np.power(rate_mm_h, self.exponent))

    def rate_mm_h(self, fade_db: Floats) -> Floats:
        """The even rain that would give a fade: the inverse of `fade_db`."""
        return np.asarray((np.maximum(fade_db, 0) / self.db_at_1_mm_h) ** (1 / self.exponent))


@dataclass(frozen=True)
class Track:
    """Values at a regular step. Times are in seconds since 1970, and NaN is unknown."""

    start_s: int
    step_s: int
    values: Floats

    def between(self, start_s: int, stop_s: int) -> Floats:
        """The values that touch a span. They are a view, so what is written to them changes the track."""
        first = (start_s - self.start_s) // self.step_s
        stop = -((self.start_s - stop_s) // self.step_s)  # rounded up
        return self.values[max(first, 0) : max(stop, 0)]

    def at(self, times_s: np.ndarray) -> Floats:
        """The value at each time. Times beyond an end take the value at that end."""
        return np.asarray(self.values.take((times_s - self.start_s) // self.step_s, mode="clip"))

    def highest_within(self, reach_s: int) -> "Track":
        """Each value replaced by the highest that is no further away than `reach_s`."""
        return Track(self.start_s, self.step_s, highest_within(self.values, reach_s // self.step_s))

    def typical(self, start_s: int, stop_s: int, share: float = 0.5) -> float:
        """A quantile of the known values in a span; NaN if there are none."""
        values = self.between(start_s, stop_s)
        values = values[~np.isnan(values)]
        return quantile(values, share) if len(values) else np.nan


@dataclass(frozen=True)
class GaugeRecord:
    """The site's gauge in 10-minute bins. A blocked gauge is dry too, so dry counts only from one that has tipped."""

    start_s: int
    rate_mm_h: Floats  # NaN where it has no value, and throughout at a site with no gauge
    worked_before: bool = False  # it caught rain in the weeks before `start_s`

    def part(self, start_s: int, length_s: int) -> "GaugeRecord":
        """A shorter record, which remembers whether the whole showed the gauge to work."""
        first = (start_s - self.start_s) // BIN_S
        return GaugeRecord(start_s, self.rate_mm_h[first : first + length_s // BIN_S], self.works)

    @cached_property
    def works(self) -> bool:
        """Whether it has caught rain, in this record or in the weeks before."""
        return self.worked_before or bool((self.rate_mm_h > 0).any())

    @cached_property
    def rates(self) -> Track:
        """NaN throughout if it is not known to work."""
        return Track(self.start_s, BIN_S, self.rate_mm_h if self.works else np.full(len(self.rate_mm_h), np.nan))

    @property
    def wet(self) -> Bools:
        """The bins in which it caught rain."""
        return self.rate_mm_h > 0

    def says(self, start_s: int, stop_s: int) -> GaugeWord:
        """Wet if it caught any rain in or near a span; dry if it works, and watched most of that time."""
        rates = self.rates.between(start_s - RAIN_NEARBY_S, stop_s + RAIN_NEARBY_S)
        if (rates > 0).any():
            return "wet"
        if 2 * np.count_nonzero(rates == 0) > len(rates):
            return "dry"
        return "nothing"


@dataclass(frozen=True)
class Company:
    """The site's other links, as witnesses for one. Their depths are by the minute."""

    receiver: Receiver
    others: Sequence[tuple[Receiver, Track]]

    def says(self, start_s: int, stop_s: int, depth_db: float) -> LinksWord:
        """Whether they shared a fade. Only another satellite's speaks for rain, since two do not go off together."""
        word: LinksWord = "nothing"
        for other, depth in self.others:
            due_db = other.fade_db(self.receiver.rate_mm_h(np.array(depth_db)))
            if not (due_db >= _LEAST_SHARED_DB and self.receiver.look and other.look):
                continue
            apart_deg = separation_deg(self.receiver.look, other.look)
            seen_db = depth.between(start_s, stop_s)
            deepest_db = np.fmax.reduce(seen_db, initial=0)
            if deepest_db >= _FADED_SHARE * due_db and apart_deg >= _OTHER_SATELLITE_DEG:
                return "faded"
            was_watching = 2 * np.count_nonzero(np.isnan(seen_db)) < len(seen_db)
            if was_watching and deepest_db < _CLEAR_SHARE * due_db and apart_deg <= SAME_RAIN_DEG:
                word = "clear"
        return word


def rough_depth_db(level: Track, start_s: int, stop_s: int) -> float:
    """How deep a span usually is, before there is a clear-sky level: under the high levels on its lower side."""
    before = level.typical(start_s - _CLEAR_SKY_WITHIN_S, stop_s, 0.9)
    after = level.typical(start_s, stop_s + _CLEAR_SKY_WITHIN_S, 0.9)
    return float(np.fmin(before, after) - level.typical(start_s, stop_s))


def seen_by_others(receiver: Receiver, others: Sequence[tuple[Receiver, Track]]) -> Track | None:
    """The depth that the site's other links' fades would have at this one's frequency, in 10-second blocks."""
    if not others:
        return None
    rates = np.fmax.reduce([other.rate_mm_h(depth.values) for other, depth in others])
    return Track(others[0][1].start_s, BLOCK_S, receiver.fade_db(rates))
