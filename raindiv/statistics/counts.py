"""All that the statistics need from one day of a link or a group. Any longer period is a sum of these."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raindiv.arrays import Floats, Ints
from raindiv.beacon.bins import BIN_S
from raindiv.beacon.excess import Doubt
from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import MISSING
from raindiv.statistics import dynamics
from raindiv.statistics.doubt import both_readings, count_readings
from raindiv.statistics.exceedance import Histogram, Series, histogram, least, nth_least
from raindiv.statistics.switching import switched

_NONE = np.zeros(0, dtype=np.int32)


class DayCounts(NamedTuple):
    exact: Ints
    beyond: Ints
    peaks: Ints  # the highest attenuation in each 10 minutes, in 0.01 dB
    fades: Ints  # from `dynamics.count_fades`, flattened
    slopes: Ints  # from `dynamics.count_slopes`, flattened
    flagged_s: Ints = _NONE  # a link's seconds under each flag
    reference_exact: Ints = _NONE  # a group's first link, on the seconds that all its links have
    reference_beyond: Ints = _NONE
    switched_exact: Ints = _NONE
    switched_beyond: Ints = _NONE
    switches: Ints = _NONE
    readings: Ints = _NONE  # from `doubt.count_readings`, flattened; only where some time is in doubt or beyond range
    reference_readings: Ints = _NONE

    def histogram(self, of: str = "") -> Histogram:
        """The series' own histogram, or a group's `reference_` or `switched_` one."""
        return Histogram(getattr(self, f"{of}exact"), getattr(self, f"{of}beyond"))


def count_link(series: Series, flags: Ints) -> DayCounts:
    flagged_s = np.array([np.count_nonzero(flags & flag.value) for flag in Flag])
    return _count(series)._replace(flagged_s=flagged_s, readings=_readings([series])[0])


def count_group(members: Sequence[Series], delay_s: int, hysteresis_db: float, needed: int = 1) -> DayCounts:
    """The real switch picks one link, so a group that needs more has none."""
    joint, (readings, reference_readings) = least(members, needed), _readings(members, needed)
    absent = joint.centi_db == MISSING
    members = [Series(np.where(absent, MISSING, member.centi_db), member.beyond & ~absent) for member in members]
    reference = histogram(members[0])
    series, switches = switched(members, delay_s, hysteresis_db) if needed == 1 else (joint, 0)
    real = histogram(series)
    return _count(joint)._replace(
        reference_exact=reference.exact,
        reference_beyond=reference.beyond,
        switched_exact=real.exact,
        switched_beyond=real.beyond,
        switches=np.array([switches]),
        readings=readings,
        reference_readings=reference_readings,
    )


def _readings(members: Sequence[Series], needed: int = 1) -> tuple[Ints, Ints]:
    """Those of the links together, and those of the first on the same seconds. One clear link settles the others."""
    if not any(member.doubt or member.beyond.any() for member in members):
        return _NONE, _NONE
    each = [both_readings(*member) for member in members]
    joint = Doubt(*(nth_least(reading, needed) for reading in zip(*each, strict=True)))
    reference = Doubt(*(np.where(joint.most == MISSING, MISSING, reading) for reading in each[0]))
    return count_readings(joint).ravel(), count_readings(reference).ravel()


def _count(series: Series) -> DayCounts:
    peaks = series.centi_db.reshape(-1, BIN_S).max(axis=1)
    return DayCounts(
        *histogram(series), peaks, dynamics.count_fades(series).ravel(), dynamics.count_slopes(series).ravel()
    )


def count_events(days: Ints, peaks: Ints, levels_db: Floats) -> Floats:
    """Separate events that reach each level, given each day's peaks. Fades less than an hour apart are one event."""
    day, slot = np.nonzero(peaks >= 100 * np.fmin.reduce(levels_db) - 1)
    time, flat = days[day].astype(np.int64) * peaks.shape[1] + slot, peaks[day, slot]
    events = np.full(len(levels_db), np.nan)
    for n in np.flatnonzero(~np.isnan(levels_db)):
        reached = time[flat >= round(100 * levels_db[n])]
        events[n] = np.count_nonzero(np.diff(reached, prepend=-(10**9)) > 3600 // BIN_S)
    return events
