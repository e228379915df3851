"""Quality rules for gauges, one function each. Only an impossible rate is excluded; the rest is flagged.

The thresholds are raindiv's own, but for the envelope of record rainfalls.
"""

from collections.abc import Sequence
from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike

from raindiv.quantities.arrays import Bools, Floats, runs, widen

NEAR_GAUGE_KM = 15.0  # a farther gauge's rain says little of this one's
# A single wet interval that is over both of these is water that was poured in.
_FLUSH_MM_H = 250
_FLUSH_MM = 10
_DRIZZLE_MM_H = 3  # up to which one depth may well repeat for hours
_STUCK_HOURS = 2
_STUCK_HOURS_IN_DRIZZLE = 6
_LEAST_STUCK_INTERVALS = 8  # however long they are
_HEAVY_MM_H = 10  # rain that a beacon's fade implies, and that would hardly miss its own site for hours
_SLOTS_AN_HOUR = 6
_MISSED_MM = 10  # at a gauge in the same place, before this one should have had some
_MISSED_MM_PER_KM = 2


class GaugeFlag(IntFlag):
    """The bits of a gauge's flags. Each is named as its rule here, and as its notice's code."""

    impossible_rate = 1
    stuck_value = 2
    dry_in_beacon_fade = 4
    dry_beside_wet_gauge = 8


def most_rain_mm(duration_s: ArrayLike) -> Floats:
    """The envelope of the world's record rainfalls (Jennings 1950): 180 mm in 10 minutes."""
    return np.asarray(422 * (np.asarray(duration_s, dtype=float) / 3600) ** 0.475)


def impossible_rate(depth_mm: Floats, step_s: int) -> Bools:
    """Over half the world record, or over 250 mm/h with no rain on either side, as when a gauge is flushed."""
    wet = np.pad(depth_mm > 0, 1)
    alone = ~wet[:-2] & ~wet[2:] & (depth_mm * 3600 / step_s > _FLUSH_MM_H) & (depth_mm > _FLUSH_MM)
    return np.asarray((depth_mm > most_rain_mm(step_s) / 2) | alone)


def stuck_value(depth_mm: Floats, step_s: int) -> Bools:
    """The same depth for 2 hours at over 3 mm/h, or for 6 hours at less: drizzle does give one tip after another."""
    stuck = np.zeros(len(depth_mm), dtype=bool)
    starts, stops = runs((depth_mm[1:] == depth_mm[:-1]) & (depth_mm[1:] > 0))
    hours = np.where(depth_mm[starts] * 3600 / step_s > _DRIZZLE_MM_H, _STUCK_HOURS, _STUCK_HOURS_IN_DRIZZLE)
    long = stops - starts + 1 >= np.maximum(hours * 3600 / step_s, _LEAST_STUCK_INTERVALS)
    for start, stop in zip(starts[long], stops[long], strict=True):
        stuck[start : stop + 1] = True
    return stuck


def dry_in_beacon_fade(rate_mm_h: Floats, implied_mm_h: Floats) -> Bools:
    """10-minute slots with no rain for 3 hours around, while a beacon's fade implies 10 mm/h for 20 minutes."""
    heavy = implied_mm_h > _HEAVY_MM_H
    heavy_for_two_slots = heavy & (np.roll(heavy, 1) | np.roll(heavy, -1))
    return np.asarray(_dry_around(rate_mm_h, hours=3) & heavy_for_two_slots)


def dry_beside_wet_gauge(rate_mm_h: Floats, neighbours: Sequence[tuple[float, Floats]]) -> Bools:
    """Where, within one dry spell, a near gauge catches 10 mm and 2 more for each km between them.

    `neighbours` are distances in km, and rates on the same 10-minute slots. A storm can miss a gauge by a few km.
    """
    flagged = np.zeros(len(rate_mm_h), dtype=bool)
    starts, stops = runs(_dry_around(rate_mm_h, hours=1))
    for distance_km, rates in neighbours:
        caught_mm = np.append(0, np.nancumsum(rates / _SLOTS_AN_HOUR))
        missed = caught_mm[stops] - caught_mm[starts] >= _MISSED_MM + _MISSED_MM_PER_KM * distance_km
        for start, stop in zip(starts[missed], stops[missed], strict=True):
            wet = start + np.flatnonzero(rates[start:stop] > 0)
            flagged[wet[0] : wet[-1] + 1] = True
    return flagged


def _dry_around(rate_mm_h: Floats, hours: int) -> Bools:
    """The dry 10-minute slots that have no rain within some hours on either side."""
    return np.asarray((rate_mm_h == 0) & ~widen(rate_mm_h > 0, hours * _SLOTS_AN_HOUR))
