"""Jumps of the level that last, as a change of the receiver's gain does.

Rain is not both sudden and lasting. A jump in quiet signal is found unless the hours around it show that it did not
last. One that hides in rain or in a gap is found only if those hours show that it did.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from raindiv.beacon.bins import BINS_A_DAY, BLOCKS_A_BIN, HARMONIC_PRIOR_DB, binned, harmonics
from raindiv.quantities.arrays import Bools, Floats, Ints, quantile, runs

_HOUR = BINS_A_DAY // 24  # in bins

# Any step.
_MIN_STEP_DB = 0.4  # smaller ones are followed as drift
_OVER_RESOLUTION = 1.5  # times the receiver's own step
_USUAL_CHANGES, _OVER_USUAL_CHANGE = 0.9, 2  # a step is twice what nine changes in ten stay within
_MOST_STEPS = 20  # with so many in a window, no more are sought in rough spells
_SHOWN = 0.5  # the share of a step's size that both its jump and the level after it must show

# A jump from sample to sample.
_SIDE = 12  # samples on each side of a jump
_SUDDEN = 0.6  # the share of it that must come within two samples
_LONGEST_JUMP_STEPS = 8  # that those two samples may take, where some are missing
_STILL_THERE = 0.75  # of the least step, which the level further from a jump must show
_OVER_STIR = 4  # times the usual distance of each side's samples from their median
_SAME_JUMP_SAMPLES = 4  # jumps that are no further apart are one
_CALM_DB, _VERY_CALM_DB = 0.4, 0.15  # how far the level usually strays in 20 minutes beside a plain jump
_OVER_CALM = 4  # a plain jump is so many times that; and under 1 dB, its square is
_SLOW_JUMP_DB, _SLOW_JUMP_OVER_CALM = 1.0, 15  # between slow samples rain too comes at a stroke
_SLOWEST_PLAIN_STRIDE = 6  # a minute: no jump between slower samples is plain

# A change across a gap.
_GAP_SAMPLES = 6  # a longer wait is a gap, and so many samples give the level on each side of it
_SHORT_GAP_BLOCKS = 3 * BLOCKS_A_BIN
_SHORT_GAP_STEP_DB, _LONG_GAP_STEP_DB = 0.6, 2.0  # the least that is plain across under, and over, half an hour
_CALM_BESIDE_GAP_DB, _OVER_MOVES_BESIDE_GAP = 0.8, 3  # the level beside it moves by less, and the step by more

# A change over a rough spell.
_ROUGH_SPELL_STEP_DB = 0.7
_LEAST_SPELL_BLOCKS = 9  # with a level, for a jump to be placed among them
_NEIGHBOURS = [1, 1, 1, 0, 1, 1, 1]  # the changes around one that show how rough the level is there
_LEAST_STIR_DB = 0.05

# What the hours around a step must show.
_NEAR_HOURS, _FAR_HOURS = 6, 36
_UPPER_LEVEL = 0.8  # the quantile of quiet bins that is compared, since rain only lowers them
_UNDONE = 0.3  # a jump did not last if the hours around it differ by under this share of it
_LASTS = 0.6  # the share of a hidden step by which they must differ
_MISFIT_DB, _MISFIT_SHARE = 0.15, 0.25  # and how far from its size they may be: dB, and a share of it more
_STAYS_WITHIN = 1 / 3  # of a step's size, for the level in the day and a half after it
_SMALL_STEP_DB = 1.5  # light rain can be this deep, and smooth, for most of a day
_SMALL_STEP_HOURS, _LARGE_STEP_HOURS = 16, 4  # of quiet level that must show the lower side

# The daily pattern, which is taken off first.
_MOST_PATTERN_CHANGE_DB = 0.15  # from bin to bin. Larger changes are clipped to it
_CHANGE_ERROR_DB = 0.02  # of one such change, against the harmonics' expected sizes


@dataclass(frozen=True)
class Step:
    """A lasting change of the level, which is negative for a fall. `seen` says how it was found."""

    block: int  # the first with the new gain
    size_db: float
    seen: Literal["plainly", "in rain", "across a gap", "by its result"]
    unsettled_blocks: int = 0  # before `block`, in which the gain is not known

    @property
    def bin(self) -> int:
        """The bin that holds its block."""
        return self.block // BLOCKS_A_BIN


def enclose_a_fade(down: Step, up: Step) -> bool:
    """Whether the second undoes the first within hours, as the two ends of a fade would."""
    undone = down.size_db < 0 < up.size_db and abs(down.size_db + up.size_db) < up.size_db / 2
    return undone and up.block - down.block <= _NEAR_HOURS * _HOUR * BLOCKS_A_BIN


def find_steps(block_db: Floats, stride: int, resolution_db: float, wet: Bools) -> list[Step]:
    """The steps in a window of blocks. `stride` is blocks a sample; `wet` marks bins known to hold rain."""
    at = np.flatnonzero(~np.isnan(block_db[::stride])) * stride
    if len(at) < 4 * _SIDE:
        return []
    # A coarse receiver follows drift in steps of its own, and a restless one jumps all the time.
    usual_change_db = quantile(np.abs(np.diff(block_db[at])), _USUAL_CHANGES)
    least_db = max(_OVER_RESOLUTION * resolution_db, _OVER_USUAL_CHANGE * usual_change_db)
    jumps = [step for step in _jumps(at, block_db[at], stride) if abs(step.size_db) > least_db]
    steps = [step for step in jumps if step.seen == "plainly"]
    hidden = [step for step in jumps if step.seen == "in rain" and (stride == 1 or abs(step.size_db) > _SLOW_JUMP_DB)]

    level_db, quiet = binned(block_db - gain_db(steps, len(block_db)) if steps else block_db)
    quiet &= ~wet
    pattern_db = _pattern(level_db, quiet)
    flat_db = level_db - pattern_db  # in bins, and always without the steps that are in `steps`

    def accept(step: Step) -> None:
        steps.append(step)
        flat_db[step.bin :] -= step.size_db

    def withdraw(step: Step) -> None:
        steps.remove(step)
        flat_db[step.bin :] += step.size_db

    def unseen() -> list[Step]:
        """Between slow samples any shower jumps, and days of rain can pass for a step down. But rain does not stay."""
        found = _in_rough_spells(flat_db, quiet, block_db)
        return [step for step in found if stride == 1 or step.size_db > 0 or _stays(step, flat_db, quiet)]

    slack = _SAME_JUMP_SAMPLES * stride
    for step in _across_gaps(at, block_db, stride, pattern_db):
        if any(-slack <= known.block - step.block <= slack + known.unsettled_blocks for known in jumps):
            continue
        if step.seen == "plainly":
            accept(step)
        else:
            hidden.append(step)
    for step in steps.copy():
        change_with_it_db = _lasting(flat_db, quiet, step.block) + step.size_db
        if abs(change_with_it_db) < _UNDONE * abs(step.size_db):
            withdraw(step)
    while best := _confirmed(hidden, flat_db, quiet):
        hidden.remove(best)
        accept(best)
    while len(steps) < _MOST_STEPS and (best := _confirmed(unseen(), flat_db, quiet)):
        accept(best)
    return sorted((step for step in steps if abs(step.size_db) > least_db), key=lambda step: step.block)


def gain_db(steps: list[Step], blocks: int) -> Floats:
    """The sum of the steps so far, at each block."""
    gain = np.zeros(blocks, dtype=np.float32)
    for step in steps:
        gain[step.block :] += step.size_db
    return gain


def _jumps(at: Ints, level: Floats, stride: int) -> list[Step]:
    """A step for each cluster of jumps. `level` has one value for each sample, and `at` has their blocks."""
    change = level[2:] - level[:-2]
    where, size = _sudden_changes(at, level, change, stride)
    if not len(where):
        return []
    # A hand on the receiver unsettles it for minutes, so jumps that follow closely are one step.
    close = max(BLOCKS_A_BIN // stride // 2, _SAME_JUMP_SAMPLES)
    steps = []
    for cluster in np.split(np.arange(len(where)), np.flatnonzero(np.diff(where) > close) + 1):
        first, last = int(where[cluster[0]]), int(where[cluster[-1]])
        largest = cluster[np.abs(change[where[cluster]]).argmax()]
        jump_db = float(size[largest])
        # Rain can be still for two minutes on each side of a jump, but hardly for twenty.
        reach = 2 * BLOCKS_A_BIN // stride + _SIDE
        before_db, strays_before_db = _median_and_stray(level[max(first - reach, 0) : first + 1])
        after_db, strays_after_db = _median_and_stray(level[last + 2 : last + 2 + reach])
        strays_db = max(strays_before_db, strays_after_db)
        plain = _is_plain(jump_db, strays_db, stride)
        if plain and (last - first > _SAME_JUMP_SAMPLES or strays_db < _VERY_CALM_DB):
            unsettled_blocks = int(at[last + 2] - at[first + 1])
            steps.append(Step(int(at[last + 2]), after_db - before_db, "plainly", unsettled_blocks))
        else:
            plain &= (after_db - before_db) / jump_db > _SHOWN
            i = int(where[largest])
            mostly_at_once = abs(level[i + 1] - level[i]) > abs(change[i]) / 2
            block = int(at[i + 1] if mostly_at_once else at[i + 2])
            steps.append(Step(block, jump_db, "plainly" if plain else "in rain"))
    return steps


def _sudden_changes(at: Ints, level: Floats, change: Floats, stride: int) -> tuple[Ints, Floats]:
    """Changes that are complete within two samples, and far larger than the movement on either side.

    `change` is from each sample to the next but one. Returned are the last sample before each, and its size.
    """
    where = np.flatnonzero(np.abs(change) > _SUDDEN * _MIN_STEP_DB)
    where = where[(where >= _SIDE) & (where < len(level) - _SIDE - 2)]
    where = where[at[where + 2] - at[where] <= _LONGEST_JUMP_STEPS * stride]
    # A cheap first cut: the change must still be there four samples out on both sides.
    where = where[np.abs(level[where + 6] - level[where - 4]) > _STILL_THERE * _MIN_STEP_DB]
    before = level[where[:, None] - np.arange(_SIDE)]
    after = level[where[:, None] + 2 + np.arange(_SIDE)]
    sides = np.stack((before, after))
    medians = np.sort(sides)[..., _SIDE // 2]
    stir = np.sort(np.abs(sides - medians[..., None]))[..., _SIDE // 2].max(axis=0)
    median_before, median_after = medians
    size = median_after - median_before
    stands_out = np.abs(size) >= np.maximum(_MIN_STEP_DB, _OVER_STIR * stir)
    is_sudden = change[where] * size >= _SUDDEN * size**2
    good = stands_out & is_sudden
    return where[good], size[good]


def _median_and_stray(level_db: Floats) -> tuple[float, float]:
    """Some samples' median, and their median distance from it."""
    median_db = quantile(level_db, 0.5)
    return median_db, quantile(np.abs(level_db - median_db), 0.5)


def _is_plain(jump_db: float, strays_db: float, stride: int) -> bool:
    """Whether the level beside a jump is too calm for the jump to be rain's."""
    if stride > 1:
        return abs(jump_db) > max(_SLOW_JUMP_DB, _SLOW_JUMP_OVER_CALM * strays_db) and stride <= _SLOWEST_PLAIN_STRIDE
    return strays_db < min(_CALM_DB, abs(jump_db) / _OVER_CALM, jump_db**2 / _OVER_CALM)


def _across_gaps(at: Ints, block_db: Floats, stride: int, pattern_db: Floats) -> list[Step]:
    """Gaps that end at another level than they began, beyond what the daily pattern does meanwhile."""
    steps = []
    for last in np.flatnonzero(np.diff(at) > _GAP_SAMPLES * stride).tolist():
        before, after = at[: last + 1], at[last + 1 :]
        size = quantile(block_db[after[:_GAP_SAMPLES]], 0.5) - quantile(block_db[before[-_GAP_SAMPLES:]], 0.5)
        size -= pattern_db[after[0] // BLOCKS_A_BIN] - pattern_db[before[-1] // BLOCKS_A_BIN]
        if abs(size) >= _MIN_STEP_DB:
            gap_blocks = int(after[0] - before[-1])
            # Could the weather have done it? See how far the level moves on each side in as long a time, taken as
            # no less than 20 minutes and no more than an hour.
            reach = max(min(gap_blocks, _HOUR * BLOCKS_A_BIN), 2 * BLOCKS_A_BIN, _GAP_SAMPLES * stride) // stride
            sides = [block_db[side] - pattern_db[side // BLOCKS_A_BIN] for side in (before[-reach:], after[:reach])]
            moves_db = max(quantile(side, 0.9) - quantile(side, 0.1) for side in sides)
            least_db = _SHORT_GAP_STEP_DB if gap_blocks <= _SHORT_GAP_BLOCKS else _LONG_GAP_STEP_DB
            plain = (
                abs(size) >= max(least_db, _OVER_MOVES_BESIDE_GAP * moves_db)
                and moves_db < _CALM_BESIDE_GAP_DB
                and min(map(len, sides)) >= reach // 2
            )
            steps.append(Step(int(after[0]), float(size), "plainly" if plain else "across a gap"))
    return steps


def _in_rough_spells(flat_db: Floats, quiet: Bools, block_db: Floats) -> list[Step]:
    """Spells that end at another level than they began, with the step put at their likeliest jump."""
    steps = []
    for first, stop in zip(*runs(~quiet), strict=True):
        if first == 0 or stop == len(quiet):
            continue
        size = flat_db[stop] - flat_db[first - 1]
        if abs(size) < _ROUGH_SPELL_STEP_DB:
            continue
        lasting = _lasting(flat_db, quiet, int(first) * BLOCKS_A_BIN, _NEAR_HOURS)
        if not lasting * np.sign(size) >= _ROUGH_SPELL_STEP_DB:
            continue
        spell_db = block_db[first * BLOCKS_A_BIN : (stop + 1) * BLOCKS_A_BIN]
        at = first * BLOCKS_A_BIN + np.flatnonzero(~np.isnan(spell_db))
        if len(at) >= _LEAST_SPELL_BLOCKS:
            change = np.diff(block_db[at])
            stir = np.convolve(np.abs(change), _NEIGHBOURS, "same") / sum(_NEIGHBOURS) + _LEAST_STIR_DB
            # Twice the log of the odds that a change holds the step, if the rest of it is Gaussian of size `stir`.
            odds = (change**2 - (change - lasting) ** 2) / stir**2
            best = int(odds.argmax())
            if change[max(best - 1, 0) : best + 2].sum() / lasting >= _SHOWN:  # or it came on slowly, as snow does
                steps.append(Step(int(at[best + 1]), lasting, "by its result"))
    return steps


def _pattern(level_db: Floats, quiet: Bools) -> Floats:
    """The daily pattern, by ridge regression on the changes between quiet bins, which no step can bend."""
    pair = np.flatnonzero(quiet[1:] & quiet[:-1])
    basis = harmonics(len(level_db))
    slope = basis[pair + 1] - basis[pair]
    change = np.clip(level_db[pair + 1] - level_db[pair], -_MOST_PATTERN_CHANGE_DB, _MOST_PATTERN_CHANGE_DB)
    penalty = np.diag((_CHANGE_ERROR_DB / HARMONIC_PRIOR_DB) ** 2)
    return np.asarray(basis @ np.linalg.solve(slope.T @ slope + penalty, slope.T @ change))


def _sides(flat_db: Floats, quiet: Bools, block: int, hours: int) -> tuple[Floats, Floats]:
    """Up to `hours` of quiet bins on each side of a block."""
    at = block // BLOCKS_A_BIN
    before_db = flat_db[:at][quiet[:at]]
    after_db = flat_db[at + 1 :][quiet[at + 1 :]]
    return before_db[-hours * _HOUR :], after_db[: hours * _HOUR]


def _lasting(flat_db: Floats, quiet: Bools, block: int, hours: int = _FAR_HOURS) -> float:
    """How the upper level of the quiet bins differs across a block; NaN with under 2 hours on a side."""
    before, after = _sides(flat_db, quiet, block, hours)
    if min(len(before), len(after)) < 2 * _HOUR:
        return np.nan
    return quantile(after, _UPPER_LEVEL) - quantile(before, _UPPER_LEVEL)


def _stays(step: Step, flat_db: Floats, quiet: Bools) -> bool:
    """Whether the level after it keeps still, beside its size."""
    _, after_db = _sides(flat_db, quiet, step.block, _FAR_HOURS)
    return quantile(after_db, 0.9) - quantile(after_db, 0.1) <= _STAYS_WITHIN * abs(step.size_db)


def _confirmed(candidates: list[Step], flat_db: Floats, quiet: Bools) -> Step | None:
    """The candidate that the hours around it bear out best, if they bear out any. Large ones go first."""
    best = None
    most = 0.0
    for step in candidates:
        size_db = abs(step.size_db)
        far_db = _lasting(flat_db, quiet, step.block) * np.sign(step.size_db)
        least_hours = _SMALL_STEP_HOURS if size_db < _SMALL_STEP_DB else _LARGE_STEP_HOURS
        before_db, after_db = _sides(flat_db, quiet, step.block, _FAR_HOURS)
        lower_db = after_db if step.size_db < 0 else before_db
        if not far_db >= max(_LASTS * size_db, _STILL_THERE * _MIN_STEP_DB) or len(lower_db) < least_hours * _HOUR:
            continue
        # Over a day and a half, drift or a second step can add to it; over a few hours, drizzle can.
        near_db = _lasting(flat_db, quiet, step.block, _NEAR_HOURS) * np.sign(step.size_db)
        misfit = min(abs(far_db - size_db), abs(near_db - size_db)) / (_MISFIT_DB + _MISFIT_SHARE * size_db)
        merit = size_db * (1 - misfit)
        if merit > most:
            best, most = step, merit
    return best
