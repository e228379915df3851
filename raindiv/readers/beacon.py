"""A beacon file as days on the 1-second UTC grid."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from raindiv.beacon.corrections import to_decibels
from raindiv.beacon.grid import BeaconDay, native_step_s, to_days
from raindiv.campaign.schema import Beacon
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import Floats, Ints
from raindiv.readers.readings import Account, Readings
from raindiv.readers.times.repeats import drop_repeats

_MAX_STEP_S = 900
_MAX_FADE_DB = 90  # no receiver sees so deep: 99.9 and the like are sentinels
_STORED_STEP_DB = 0.01  # a range ends this far under the first value that is beyond it
_MAX_DB = 320  # the store holds 0.01 dB in 16 bits


def beacon_samples(readings: Readings, beacon: Beacon) -> tuple[Ints, Floats, float]:
    """The stamps in order, each once; their values in dB; and the step between them."""
    time_ms, value, account = readings.time_ms, readings.value, readings.account
    value = to_decibels(value, beacon)
    known = value[:: 1 + len(value) // 1000]
    known = known[np.abs(known) <= _MAX_FADE_DB] if beacon.quantity == "attenuation" else known[:0]
    if (
        len(known)
        and time_ms.max() - time_ms.min() > 6 * 3_600_000
        and np.abs(known).min() > 10 > np.ptp(np.percentile(known, [10, 90]))
    ):
        raise DataError(
            f'it stays near {np.median(known):.0f} dB, so it is no excess attenuation; set quantity = "level"'
        )
    if (wild := np.abs(value) > (_MAX_DB if beacon.quantity == "level" else _MAX_FADE_DB)).any():
        if wild.mean() > 0.5 and np.ptp(value[wild]) > 0:
            raise DataError(
                f"the column {account.column!r} holds values such as {value[wild][0]:g}, which are not in dB; "
                'set `scale`, as in scale = "0.1 db" or scale = "power"',
                code="not_decibels",
            )
        account.doubt(f"{wild.sum():,} values such as {value[wild][0]:g} are no reading and count as missing")
        value = np.where(wild, np.nan, value)
    steps_ms = np.diff(time_ms)
    if (steps_ms <= 0).any():
        time_ms = _spread_within_stamps(time_ms, value, steps_ms)
        kept, value, conflicts = drop_repeats(time_ms, value)
        time_ms = time_ms[kept]
        steps_ms = np.diff(time_ms)
        if conflicts:
            account.doubt(conflicts)
    step_s = native_step_s(steps_ms)
    if step_s > _MAX_STEP_S:
        if len(time_ms) > 10:
            raise DataError(f"has a value every {step_s:g} s, too coarse for fades; the limit is {_MAX_STEP_S} s")
        step_s = 1.0
    return time_ms, value, step_s


def stated_range(account: Account, beacon: Beacon) -> dict[str, float]:
    """The end of the receiver's range as a key of the beacon, where cells such as `<3.0` state it."""
    if beacon.quantity == "attenuation":
        return {} if account.above is None else {"dynamic_range_db": round(account.above - _STORED_STEP_DB, 2)}
    faded_end = account.above if (beacon.db_per_volt or 1) < 0 else account.below
    floor_db = np.nan if faded_end is None else to_decibels(np.array([faded_end]), beacon)[0]
    return {} if np.isnan(floor_db) else {"floor_db": round(float(floor_db), 2)}


def within_ranges(beacon: Beacon, stated: Iterable[Mapping[str, float]]) -> Beacon:
    """The beacon with the narrowest of its own range and those that its files state."""
    floor_db = -np.inf if beacon.floor_db is None else beacon.floor_db
    range_db = np.inf if beacon.dynamic_range_db is None else beacon.dynamic_range_db
    narrowest = {}
    for keys in stated:
        if "floor_db" in keys:
            narrowest["floor_db"] = floor_db = max(floor_db, keys["floor_db"])
        if "dynamic_range_db" in keys:
            narrowest["dynamic_range_db"] = range_db = min(range_db, keys["dynamic_range_db"])
    return beacon.model_copy(update=narrowest)


def beacon_days(readings: Readings, beacon: Beacon) -> Iterator[tuple[int, BeaconDay]]:
    """Each day that the readings touch, counted from 1970, on the 1-second grid."""
    return to_days(*beacon_samples(readings, beacon))


def _spread_within_stamps(time_ms: Ints, value: Floats, steps_ms: Ints) -> Ints:
    """Space out rows that share a stamp only because the stamps are too coarse. Other repeats are left to conflict.

    That is so where most stamps repeat (fast sampling), and where repeats come with as many skipped seconds (jitter).
    """
    again = steps_ms == 0
    differing = np.count_nonzero(np.abs(np.diff(value)[again]) > 0)
    jitter = np.count_nonzero(steps_ms == 2000) >= differing / 2 and np.mean(steps_ms == 1000) > 0.3
    if not differing or again.all() or not (again.mean() >= 0.4 or jitter):
        return time_ms
    firsts = np.flatnonzero(np.append(True, ~again))
    counts = np.diff(firsts, append=len(time_ms))
    tick_ms = native_step_s(np.abs(steps_ms[~again])) * 1000
    tick_ms = 400 if jitter else tick_ms
    place = np.arange(len(time_ms)) - np.repeat(firsts, counts)
    return np.asarray(time_ms + (place * tick_ms / np.repeat(counts, counts)).astype(np.int64))
