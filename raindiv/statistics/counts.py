"""All that the statistics need from one day of a link or a group. Any longer period is a sum of these."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.beacon.excess import Doubt
from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import MISSING
from raindiv.quantities.arrays import Floats, Ints
from raindiv.statistics.by_bin import added_time, by_bin, peaks
from raindiv.statistics.doubt import count_readings
from raindiv.statistics.exceedance import Histogram, Series, histogram, least, nth_least
from raindiv.statistics.parts import NOTHING, Stretch
from raindiv.statistics.slopes import count_slopes
from raindiv.statistics.spells import count_changes
from raindiv.statistics.switching import switched

_EVENTS_APART_S = 3600


class DayCounts(NamedTuple):
    """Flat arrays of whole numbers, so that they are stored as they are. The first two are a `Histogram`."""

    exact: Ints
    beyond: Ints
    peaks: Ints  # the highest attenuation in each 10 minutes, in 0.01 dB
    changes: Ints  # from `spells.count_changes`, flattened
    slopes: Ints  # from `slopes.count_slopes`, flattened
    bins: Ints  # a `ByBin`, flattened
    doubt_by_bin: Ints  # from `by_bin.added_time`, flattened: the most reading over the least
    edits_by_bin: Ints  # the same for the day with its inferred edits undone
    fingerprints: Ints = NOTHING  # of a link's level, flattened
    flagged_s: Ints = NOTHING  # a link's seconds under each flag
    reference_exact: Ints = NOTHING  # a group's first link, on the seconds that all its links have
    reference_beyond: Ints = NOTHING
    switched_exact: Ints = NOTHING
    switched_beyond: Ints = NOTHING
    switches: Ints = NOTHING
    readings: Ints = NOTHING  # from `doubt.count_readings`, flattened; only where some time is in doubt or beyond range
    reference_readings: Ints = NOTHING

    @property
    def own(self) -> Histogram:
        """Of the link, or of the group behind an ideal switch."""
        return Histogram(self.exact, self.beyond)

    @property
    def reference(self) -> Histogram:
        """Of a group's first link."""
        return Histogram(self.reference_exact, self.reference_beyond)

    @property
    def switched(self) -> Histogram:
        """Of a group behind its real switch."""
        return Histogram(self.switched_exact, self.switched_beyond)


def count_link(series: Series, flags: Ints, unmarked: Series, fingerprints: Ints) -> tuple[DayCounts, Stretch]:
    """The counts, and the link's own seconds. `unmarked` is the series as it would be without the operator's marks."""
    flagged_s = np.array([np.count_nonzero(flags & flag.value) for flag in Flag])
    as_witness = unmarked.centi_db
    if unmarked.doubt:
        as_witness = np.where(unmarked.centi_db == MISSING, MISSING, unmarked.readings.least)
    both = series.readings
    counts = _count(series, both, as_witness)
    readings = NOTHING if _is_plain([series]) else count_readings(both).ravel()
    counts = counts._replace(flagged_s=flagged_s, readings=readings, fingerprints=fingerprints.ravel())
    return counts, Stretch.of(series, both)


def count_group(
    members: Sequence[Series], delay_s: int, hysteresis_db: float, needed: int = 1
) -> tuple[DayCounts, Stretch]:
    """The counts, and the group's own seconds. The real switch picks one link, so a group that needs more has none."""
    joint = least(members, needed)
    both, readings, reference_readings = joint.readings, NOTHING, NOTHING
    if not _is_plain(members):  # one clear link settles the others' doubt
        each = [member.readings for member in members]
        both = Doubt(*(nth_least(reading, needed) for reading in zip(*each, strict=True)))
        reference_too = Doubt(*(np.where(both.most == MISSING, MISSING, reading) for reading in each[0]))
        readings = count_readings(both).ravel()
        reference_readings = count_readings(reference_too).ravel()
    if any(member.unedited is not None for member in members):
        joint = joint._replace(unedited=nth_least([_without_edits(member) for member in members], needed))
    absent = joint.centi_db == MISSING
    members = [Series(np.where(absent, MISSING, member.centi_db), member.beyond & ~absent) for member in members]
    reference = histogram(members[0])
    series, switches = switched(members, delay_s, hysteresis_db) if needed == 1 else (joint, 0)
    real = histogram(series)
    counts = _count(joint, both, joint.centi_db)._replace(
        reference_exact=reference.exact,
        reference_beyond=reference.beyond,
        switched_exact=real.exact,
        switched_beyond=real.beyond,
        switches=np.array([switches]),
        readings=readings,
        reference_readings=reference_readings,
    )
    return counts, Stretch.of(joint, both)


def _is_plain(members: Sequence[Series]) -> bool:
    """Whether the two readings are one."""
    return not any(member.doubt or member.beyond.any() for member in members)


def _without_edits(series: Series) -> Ints:
    least_reading = series.readings.least
    return least_reading if series.unedited is None else np.maximum(least_reading, series.unedited)


def _count(series: Series, readings: Doubt, as_witness: Ints) -> DayCounts:
    doubt_by_bin = edits_by_bin = NOTHING
    if readings.least is not readings.most:
        doubt_by_bin = added_time(readings.least, readings.most).ravel()
    if series.unedited is not None:
        edits_by_bin = added_time(readings.least, np.maximum(readings.least, series.unedited)).ravel()
    return DayCounts(
        *histogram(series),
        peaks=peaks(series.centi_db),
        changes=count_changes(series.centi_db, readings.most).ravel(),
        slopes=count_slopes(series).ravel(),
        bins=np.ravel(by_bin(series.centi_db, readings, as_witness)),
        doubt_by_bin=doubt_by_bin,
        edits_by_bin=edits_by_bin,
    )


def count_events(days: Ints, peaks: Ints, levels_db: Floats) -> Floats:
    """Separate events that reach each level, given each day's peaks. Fades less than an hour apart are one event."""
    day, slot = np.nonzero(peaks >= 100 * np.fmin.reduce(levels_db) - 1)  # no other bin reaches any level
    bins = days[day].astype(np.int64) * peaks.shape[1] + slot  # since 1970
    centi_db = peaks[day, slot]
    events = np.full(len(levels_db), np.nan)
    for n in np.flatnonzero(~np.isnan(levels_db)):
        reached = bins[centi_db >= round(100 * levels_db[n])]
        since_the_last = np.diff(reached, prepend=-np.inf)
        events[n] = np.count_nonzero(since_the_last > _EVENTS_APART_S // BIN_S)
    return events
