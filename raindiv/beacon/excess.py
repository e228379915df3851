"""One day of excess attenuation for the links of a site, from that day's level and its neighbours'."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from raindiv.arrays import DAY_S, Bools, Floats, Ints, quantile, widen
from raindiv.beacon.bins import BIN_S, BINS_A_DAY, BLOCKS_A_BIN, binned
from raindiv.beacon.clear_sky import Template
from raindiv.beacon.episodes import floors
from raindiv.beacon.episodes.cliffs import find_dropouts
from raindiv.beacon.episodes.jumps import find_steps, gain_db
from raindiv.beacon.flags import Flag, Mark, marked
from raindiv.beacon.grid import to_centi_db
from raindiv.beacon.outline import BLOCK_S, BLOCKS_A_DAY, Outline
from raindiv.campaign.schema import Beacon
from raindiv.geometry import Look

NEIGHBOUR_DAYS = 3
WINDOW_DAYS = 2 * NEIGHBOUR_DAYS + 1
_DAY_START_S = NEIGHBOUR_DAYS * DAY_S
_STEP_GUARD_S = 60
_NO_BLOCKS = np.full(BLOCKS_A_DAY, np.nan, dtype=np.float32)


@dataclass(frozen=True)
class Window:
    """One link's days around the one to work on, which is in the middle."""

    day: int
    outlines: Sequence[Outline | None]
    beacon: Beacon
    look: Look
    marks: tuple[Mark, ...] = ()


@dataclass(frozen=True)
class Excess:
    """A link-day as it is stored. Series are in 0.01 dB, with `grid.MISSING` where there is no value."""

    level: Ints
    attenuation: Ints
    flags: Ints
    clear_sky_db: Floats  # in the middle of each minute
    step_s: float
    noise_floor_db: float | None = None  # the attenuation at which the level sat on the receiver's noise
    clear_hours: float | None = None  # of clear sky behind the template
    steady_hours: float = 0.0  # in a fade of over 1 dB that is too smooth for rain
    steps: list[tuple[int, float]] = field(default_factory=list)  # the second of the day, and the size in dB


def site_excess(windows: Sequence[Window], gauge_wet: Bools) -> list[Excess | None]:
    """Each link's day; None where it has no data that day. `gauge_wet` marks the window's 10-minute bins with rain.

    A gauge or another link can only add rain, never take it away: a blocked gauge is as dry as a dry day.
    """
    gauge_wet = widen(gauge_wet, 2)
    links = [_Link(window, gauge_wet) if any(window.outlines) else None for window in windows]
    present = [link for link in links if link is not None]
    for link in present:
        link.fit(np.any([gauge_wet, *(other.sure_rain for other in present if other is not link)], axis=0))
    return [
        link.day([other.depth_db for other in present if other is not link and other.window.look == link.window.look])
        if link is not None and link.window.outlines[NEIGHBOUR_DAYS] is not None
        else None
        for link in links
    ]


class _Link:
    """The work on one link's window: first alone, then with what the site's other instruments saw."""

    def __init__(self, window: Window, gauge_wet: Bools) -> None:
        self.window = window
        self.start_s = (window.day - NEIGHBOUR_DAYS) * DAY_S
        self.is_level = window.beacon.quantity == "level"
        self.step_s = max(outline.step_s for outline in window.outlines if outline)
        level_db = np.concatenate([outline.median_db if outline else _NO_BLOCKS for outline in window.outlines])
        self.spread_db = np.concatenate([outline.spread_db if outline else _NO_BLOCKS for outline in window.outlines])
        self.level_db = level_db if self.is_level else -level_db
        rain = self._marked("rain", BLOCK_S)
        self.level_db[self._marked("invalid", BLOCK_S)] = np.nan
        found = find_dropouts(self.level_db, self.spread_db, self.step_s) if self.is_level else []
        # In marked rain a sudden fade is believed, but a frozen value is still no beacon.
        self.dropouts = [d for d in found if d.tolerance_db < 1 or not rain[d.first : d.stop].all()]
        for dropout in self.dropouts:
            self.level_db[dropout.first : dropout.stop] = np.nan
        self.template: Template | None = None
        self.steps = []
        self.clear_db: Floats = np.zeros(len(gauge_wet))
        self.gain_db: Floats = np.zeros(len(level_db), dtype=np.float32)
        self.rain = self._marked("rain", BIN_S)
        if self.is_level:
            resolution_db = min(outline.resolution_db for outline in window.outlines if outline)
            steps = find_steps(
                self.level_db, max(1, round(self.step_s / BLOCK_S)), resolution_db, gauge_wet | self.rain
            )
            self.steps = [step for step in steps if not rain[step.block - 1 : step.block + 1].any()]
        self.lasting = [step for step in self.steps if step.slipping_since is None]
        bin_db, quiet = binned(self.level_db - gain_db(self.steps, len(level_db)) if self.steps else self.level_db)
        self.events = bin_db < -0.5
        if self.is_level and not np.isnan(bin_db).all():
            self.template = Template(bin_db, quiet, tuple(round(step.block / BLOCKS_A_BIN) for step in self.lasting))
            self.events = self.template.find_events(gauge_wet | self.rain)
        self.sure_rain = self.events & ~quiet & ~np.isnan(bin_db)
        self.bin_db, self.smooth = bin_db, quiet & ~gauge_wet & ~self.rain & ~self._marked("clear", BIN_S)

    def _marked(self, kind: str, step_s: int) -> Bools:
        return marked(self.window.marks, kind, self.start_s, WINDOW_DAYS * DAY_S // step_s, step_s)

    def fit(self, wet: Bools) -> None:
        """Fit the clear-sky level, and find each block's depth below it."""
        if self.template:
            clear = self._marked("clear", BIN_S)
            self.clear_db, corrections, self.events = self.template.clear_sky(self.events, wet | self.rain, clear)
            self.gain_db = gain_db(self.steps, len(self.level_db))
            for step, correction in zip(self.lasting, corrections, strict=True):
                self.gain_db[step.block :] += correction
        self.depth_db = np.repeat(self.clear_db.astype(np.float32), BLOCKS_A_BIN) + self.gain_db - self.level_db

    def day(self, same_path_db: Sequence[Floats]) -> Excess:
        beacon, today = self.window.beacon, self.window.outlines[NEIGHBOUR_DAYS]
        assert today is not None
        # A loss of lock over midnight is known by its two ends, so the work reaches into the neighbours.
        first_block, last_block = NEIGHBOUR_DAYS * BLOCKS_A_DAY, (NEIGHBOUR_DAYS + 1) * BLOCKS_A_DAY - 1
        open_end = not (np.abs(self.depth_db[[first_block, last_block]]) < 1).all()
        pad = floors.LONGEST_LOSS_S if open_end else BIN_S
        (level_db, flags), clear_db = self._seconds(pad), self._clear_sky_seconds(pad)
        attenuation_db = clear_db - level_db if self.is_level else level_db
        if beacon.lowpass_hz:
            attenuation_db = lowpass(attenuation_db, beacon.lowpass_hz)
            flags[~np.isnan(attenuation_db)] |= Flag.filtered.value

        deepest_db = float(np.fmax.reduce(self.depth_db, initial=0))
        beyond, floor_db, noise_floor_db = np.zeros(len(flags), dtype=bool), None, None
        if floor := self._floor(deepest_db, same_path_db):
            floor_db = clear_db - np.float32(floor.level_db)
            beyond = floors.hold_at_floor(attenuation_db, level_db, floor, floor_db, _blocks_around_day(pad))
            if floor.tolerance_db and beyond[pad:-pad].any():
                noise_floor_db = round(quantile(floor_db[beyond], 0.5), 2)
        receiver = floors.Receiver(beacon.dynamic_range_db, deepest_db, floor_db, self.step_s)
        beyond |= floors.hold_at_limit(attenuation_db, receiver, (flags & Flag.gain_step.value) > 0)

        attenuation_db, beyond, flags = attenuation_db[pad:-pad], beyond[pad:-pad], flags[pad:-pad]
        day_bins = slice(NEIGHBOUR_DAYS * BINS_A_DAY, (NEIGHBOUR_DAYS + 1) * BINS_A_DAY)
        flags.reshape(BINS_A_DAY, -1)[self.events[day_bins]] |= Flag.rain_event.value
        self._apply_marks(attenuation_db, beyond, flags)
        flags[beyond] |= Flag.beyond_range.value
        if today.step_s != 1:
            flags |= Flag.resampled.value
        flags[np.isnan(attenuation_db)] |= Flag.missing.value
        steps = [(step.block * BLOCK_S - _DAY_START_S, round(step.size_db, 2)) for step in self.steps]
        steady = self.smooth & (self.depth_db[BLOCKS_A_BIN // 2 :: BLOCKS_A_BIN] > 1)
        return Excess(
            today.centi_db,
            to_centi_db(attenuation_db),
            flags,
            clear_db[pad + 30 : -pad : 60].copy(),
            today.step_s,
            noise_floor_db,
            round(np.count_nonzero(~np.isnan(self.bin_db) & ~self.events) * BIN_S / 3600, 1) if self.is_level else None,
            round(np.count_nonzero(steady[day_bins]) * BIN_S / 3600, 1) if self.is_level else 0.0,
            [(second, size) for second, size in steps if 0 <= second < DAY_S and abs(size) >= 0.3],
        )

    def _floor(self, deepest_db: float, same_path_db: Sequence[Floats]) -> floors.Floor | None:
        """A floor matters only to a day that comes, itself or within six hours, a good way down to it."""
        near_db = np.fmax.reduce(self.depth_db[_blocks_around_day(floors.LONGEST_LOSS_S)], initial=0)
        if not self.is_level or near_db < max(1, 0.4 * deepest_db):
            return None
        floor = floors.find_floor(self.level_db, self.spread_db, self.depth_db, self.step_s, same_path_db)
        # Far inside the range that the operator vouches for, a plateau is steady rain.
        vouched_db = 0.7 * (self.window.beacon.dynamic_range_db or 0)
        return None if floor and floor.tolerance_db and np.nanmax(self.depth_db[floor.blocks]) < vouched_db else floor

    def _clear_sky_seconds(self, pad: int) -> Floats:
        blocks = _blocks_around_day(pad)
        middles = (np.arange(blocks.start, blocks.stop) + 0.5) / BLOCKS_A_BIN - 0.5
        block_db = np.interp(middles, np.arange(len(self.clear_db)), self.clear_db) + self.gain_db[blocks]
        return np.repeat(block_db.astype(np.float32), BLOCK_S)

    def _seconds(self, pad: int) -> tuple[Floats, Ints]:
        """The level of the day and `pad` seconds on each side, with NaN and a flag where it is not believed."""
        days = self.window.outlines[NEIGHBOUR_DAYS - 1 : NEIGHBOUR_DAYS + 2]
        parts = list(zip(days, (slice(-pad, None), slice(None), slice(pad)), strict=True))
        level_db = np.concatenate(
            [day.level_db[part] if day else np.full(pad, np.nan, np.float32) for day, part in parts]
        )
        bad = np.concatenate([day.glitch[part] if day else np.zeros(pad, bool) for day, part in parts])
        origin = _DAY_START_S - pad
        if self.window.marks:
            bad &= ~marked(self.window.marks, "rain", self.start_s + origin, len(bad))
        for dropout in self.dropouts:
            start, stop = dropout.first * BLOCK_S - origin, dropout.stop * BLOCK_S - origin
            bad[max(start, 0) : max(stop, 0)] = True
            edges = slice(max(start - BLOCK_S, 0), max(stop + BLOCK_S, 0))
            bad[edges] |= np.abs(level_db[edges] - dropout.level_db) <= 1.5 * dropout.tolerance_db
        bad &= ~np.isnan(level_db)
        flags = bad * np.uint8(Flag.spike_or_dropout)
        for step in self.steps:
            at = step.block * BLOCK_S - origin
            guard = slice(max(at - step.unsettled_blocks * BLOCK_S - _STEP_GUARD_S, 0), max(at + _STEP_GUARD_S, 0))
            bad[guard] = True
            flags[guard] |= Flag.gain_step.value
        level_db[bad] = np.nan
        return level_db, flags

    def _apply_marks(self, attenuation_db: Floats, beyond: Bools, flags: Ints) -> None:
        if not self.window.marks:
            return
        rain, clear, invalid = (
            marked(self.window.marks, kind, self.window.day * DAY_S, DAY_S) for kind in ("rain", "clear", "invalid")
        )
        attenuation_db[invalid | (clear & beyond)] = np.nan
        attenuation_db[clear] *= 0
        beyond &= ~(clear | invalid)
        flags[rain] |= Flag.rain_event.value
        flags[clear | invalid] &= 255 - Flag.rain_event.value
        flags[rain | clear | invalid] |= Flag.marked.value


def _blocks_around_day(pad_s: int) -> slice:
    """The window's blocks that make up the middle day and `pad_s` on each side of it."""
    return slice((_DAY_START_S - pad_s) // BLOCK_S, (_DAY_START_S + DAY_S + pad_s) // BLOCK_S)


def lowpass(series_db: Floats, cutoff_hz: float) -> Floats:
    """A Gaussian filter, 3 dB down at `cutoff_hz`. It has no ringing and no delay, and gaps stay gaps."""
    from scipy.ndimage import gaussian_filter1d

    sigma_s = np.sqrt(np.log(2)) / (2 * np.pi * cutoff_hz)
    known = ~np.isnan(series_db)
    weight = gaussian_filter1d(known.astype(np.float32), sigma_s)
    return np.where(known, gaussian_filter1d(np.nan_to_num(series_db), sigma_s) / np.maximum(weight, 1e-9), np.nan)
