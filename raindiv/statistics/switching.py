"""Diversity through a real switch, which takes time and does not chase every small advantage."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import Ints
from raindiv.statistics.exceedance import Series

_FIRST_SAMPLES = 600  # over which the links to start on are chosen
_BEYOND_RANGE_COST = 2**20


class Turn(NamedTuple):
    """A time for which the same links carry the traffic."""

    samples: slice
    in_use: list[int]


def switched(members: Sequence[Series], delay_s: int, hysteresis_db: float) -> tuple[Series, int]:
    """One day's attenuation behind the switch, and how often it switched. The members must miss the same seconds.

    A link beyond its range is worse than any other. Each day starts on its best link, so days stay apart.
    """
    centi_db = np.array([member.centi_db for member in members])
    beyond = np.array([member.beyond for member in members])
    cost = centi_db.astype(np.int32)
    cost[beyond] = _BEYOND_RANGE_COST
    all_turns = list(turns(cost, 1, delay_s, round(100 * hysteresis_db)))
    carried = Series(centi_db[0].copy(), beyond[0].copy())
    for seconds, (link,) in all_turns:
        carried.centi_db[seconds] = centi_db[link, seconds]
        carried.beyond[seconds] = beyond[link, seconds]
    return carried, len(all_turns) - 1


def turns(cost: Ints, needed: int, delay: int, hysteresis: int) -> Iterator[Turn]:
    """Which `needed` links are in use when. `cost` is by link and sample, and `delay` is in samples.

    When a link in use is worse by more than the hysteresis than the group need be, the spare that is then the best
    takes its place after the delay. One switch is made at a time.
    """
    samples = cost.shape[1]
    is_worse = cost - nth_least(cost, needed) > hysteresis
    alarms = [np.append(np.flatnonzero(row), samples) for row in is_worse]  # for each link; the last is the end
    in_use = np.argsort(cost[:, :_FIRST_SAMPLES].sum(axis=1), kind="stable")[:needed].tolist()
    now = 0
    while True:
        alarm, worse = min((int(alarms[link][alarms[link].searchsorted(now)]), link) for link in in_use)
        yield Turn(slice(now, alarm + delay), in_use)
        now = alarm + delay
        if now >= samples:
            return
        spare = next(link for link in np.argsort(cost[:, alarm], kind="stable").tolist() if link not in in_use)
        in_use = [spare if link == worse else link for link in in_use]


def nth_least(cost: Ints, n: int) -> Ints:
    """The `n`-th least over the links, at each sample: what a group that needs `n` has behind an ideal switch."""
    return np.asarray(cost.min(axis=0) if n == 1 else np.partition(cost, n - 1, axis=0)[n - 1])
