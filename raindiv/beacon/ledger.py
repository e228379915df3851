"""One day's seconds while verdicts are carried out on them. Whatever changes a second also lists an episode."""

from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np

from raindiv.beacon.episodes.evidence import Track
from raindiv.beacon.episodes.verdicts import Episode, Rule
from raindiv.beacon.flags import Flag
from raindiv.quantities.arrays import Bools, Floats, Ints

UNBOUNDED_DB = np.inf
_ONE_EPISODE_S = 120  # stretches under one rule that are no further apart are listed as one
_MOST_A_DAY, _CROWDED_APART_S = 20, 3600  # and so are those within an hour, if the day has more than this


@dataclass
class Ledger:
    """The day, and enough on each side of it to know its gaps by their ends.

    Where the attenuation is in doubt, `least_db` and `most_db` are its two readings; elsewhere they are NaN.
    Where an edit rests on inference, `unedited_db` is the attenuation if that were wrong.
    """

    start_s: int
    level_db: Floats  # as it was read
    read_db: Floats  # the attenuation, if every second were believed
    attenuation_db: Floats = field(init=False)
    least_db: Floats = field(init=False)
    most_db: Floats = field(init=False)
    unedited_db: Floats = field(init=False)
    beyond: Bools = field(init=False)  # the fade was at least `attenuation_db`
    no_signal: Bools = field(init=False)  # the receiver logged a sentinel, or its own noise
    stuck: Bools = field(init=False)  # it logged one value that might be a reading
    not_rain: Bools = field(init=False)  # a fade was taken out, which no later verdict may bring back
    flags: Ints = field(init=False)
    episodes: list[Episode] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.attenuation_db = self.read_db.copy()
        self.least_db, self.most_db, self.unedited_db = np.full((3, len(self.read_db)), np.nan, dtype=np.float32)
        self.beyond, self.no_signal, self.stuck, self.not_rain = np.zeros((4, len(self.read_db)), dtype=bool)
        self.flags = np.zeros(len(self.read_db), dtype=np.uint8)

    @property
    def attenuation(self) -> Track:
        """`attenuation_db` against time. It is the same array, and no copy."""
        return Track(self.start_s, 1, self.attenuation_db)

    def span(self, start_s: int, stop_s: int) -> Ints:
        """The places of the seconds in a span."""
        return np.arange(max(start_s - self.start_s, 0), min(stop_s - self.start_s, len(self.read_db)))

    def note(self, at: Ints, rule: Rule[Any], peaks_db: Floats | float | None = None) -> None:
        """List some seconds as episodes. Their peak is what they read, unless it is given."""
        if not len(at) or rule.verdict == "nothing":
            return
        values_db = self.read_db[at] if peaks_db is None else np.broadcast_to(peaks_db, at.shape)
        firsts = _firsts(at, _ONE_EPISODE_S)
        if len(firsts) > _MOST_A_DAY:
            firsts = _firsts(at, _CROWDED_APART_S)
        lasts = [*(firsts[1:] - 1), -1]
        high, low = np.fmax.reduceat(values_db, firsts), np.fmin.reduceat(values_db, firsts)
        furthest_from_zero = np.where(-low > high, low, high)
        for first, last, peak in zip(at[firsts], at[lasts], furthest_from_zero, strict=True):
            peak_db = round(float(peak), 2) if np.isfinite(peak) else None
            self.episodes.append(Episode(self.start_s + int(first), self.start_s + int(last) + 1, rule.name, peak_db))

    def remove(self, at: Ints, rule: Rule[Any]) -> None:
        """Leave some seconds out. If the rule is not sure, they are in doubt: from no fade to what they read."""
        at = at[~np.isnan(self.attenuation_db[at])]
        self.note(at, rule)
        self.attenuation_db[at] = np.nan
        self.flags[at] |= Flag.spike_or_dropout.value
        if rule.is_inferred_edit:
            self.not_rain[at] = True
            self.unedited_db[at] = self.read_db[at]
        if not rule.sure:
            self.doubt(at, 0, self.read_db[at])

    def hold_beyond(self, at: Ints, rule: Rule[Any], depth_db: Floats | float) -> None:
        """The fade passed `depth_db`, by an amount that is not known."""
        self.note(at, rule, depth_db)
        self.attenuation_db[at] = depth_db
        self.beyond[at] = True
        self.least_db[at] = self.most_db[at] = np.nan

    def doubt(self, at: Ints, least_db: Floats | float, most_db: Floats | float) -> None:
        """Give some seconds two readings. An earlier most that is higher stands."""
        self.least_db[at] = least_db
        self.most_db[at] = np.fmax(self.most_db[at], most_db)

    def settle(self, where: Bools) -> None:
        """End all doubt about some seconds, as a mark does."""
        self.least_db[where] = self.most_db[where] = self.unedited_db[where] = np.nan


def _firsts(at: Ints, apart_s: int) -> Ints:
    """Where in `at` each stretch begins, if seconds that are no more than `apart_s` apart are one stretch."""
    return np.flatnonzero(np.diff(at, prepend=-apart_s - 1) > apart_s)


def joined(episodes: list[Episode], apart_s: int = _ONE_EPISODE_S) -> list[Episode]:
    """In time order, with those under one rule that follow closely as one."""
    merged: list[Episode] = []
    for episode in sorted(episodes, key=attrgetter("rule", "start_s", "stop_s")):
        last = merged[-1] if merged else None
        if last and last.rule == episode.rule and episode.start_s - last.stop_s <= apart_s:
            peak_db = max((peak for peak in (last.peak_db, episode.peak_db) if peak is not None), key=abs, default=None)
            merged[-1] = last._replace(stop_s=max(last.stop_s, episode.stop_s), peak_db=peak_db)
        else:
            merged.append(episode)
    return sorted(merged, key=attrgetter("start_s", "rule"))
