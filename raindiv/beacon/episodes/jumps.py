"""Jumps of the level that last, as a change of the receiver's gain does.

Rain is not both sudden and lasting. A jump in quiet signal is found unless the hours around it show that it did not
last. One that hides in rain or in a gap is found only if those hours show that it did.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from raindiv.beacon.bins import BINS_A_DAY, BLOCKS_A_BIN, HARMONIC_PRIOR_DB, binned, harmonics
from raindiv.quantities.arrays import Bools, Floats, Ints, quantile, runs

_MIN_STEP_DB = 0.4  # smaller ones are followed as drift
_USUAL_CHANGES, _OVER_USUAL_CHANGE = 0.9, 2  # a step is twice what nine changes in ten stay within
_MOST_STEPS = 20
_NEAR_HOURS = 6
_SIDE = 12  # samples on each side of a jump
_HOUR = BINS_A_DAY // 24
_FAR_HOURS = 36
_UNDONE = 0.3  # a jump did not last if the hours around it differ by under this share of it
_SHOWN = 0.5  # the share of a step's size that both its jump and the level after it must show
_STAYS_WITHIN = 1 / 3  # of a step's size, for the level in the day and a half after it
_CALM_DB, _VERY_CALM_DB = 0.4, 0.15  # how far the level usually strays in 20 minutes beside a plain jump
_SLOW_JUMP_DB, _SLOW_JUMP_OVER_CALM = 1.0, 15  # between slow samples rain too comes at a stroke
_SHORT_GAP_STEP_DB, _LONG_GAP_STEP_DB = 0.6, 2.0  # the least that is plain across under, and over, half an hour
_CALM_BESIDE_GAP_DB = 0.8
_ROUGH_SPELL_STEP_DB = 0.7
_SMALL_STEP_DB = 1.5  # light rain can be this deep, and smooth, for most of a day
_SMALL_STEP_HOURS, _LARGE_STEP_HOURS = 16, 4  # of quiet level that must show the lower side


@dataclass(frozen=True)
class Step:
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
    least_db = max(1.5 * resolution_db, _OVER_USUAL_CHANGE * quantile(np.abs(np.diff(block_db[at])), _USUAL_CHANGES))
    jumps = [step for step in _jumps(at, block_db[at], stride) if abs(step.size_db) > least_db]
    steps = [step for step in jumps if step.seen == "plainly"]
    level_db, quiet = binned(block_db - gain_db(steps, len(block_db)) if steps else block_db)
    quiet &= ~wet
    pattern_db = _pattern(level_db, quiet)
    flat_db = level_db - pattern_db

    def take_out(step: Step, times: int = 1) -> None:
        flat_db[step.block // BLOCKS_A_BIN :] -= times * step.size_db

    def unseen() -> list[Step]:
        """Between slow samples any shower jumps, and days of rain can pass for a step down. But rain does not stay."""
        found = _in_rough_spells(flat_db, quiet, block_db)
        return [step for step in found if stride == 1 or step.size_db > 0 or _stays(step, flat_db, quiet)]

    hidden = [step for step in jumps if step.seen == "in rain" and (stride == 1 or abs(step.size_db) > _SLOW_JUMP_DB)]
    for step in _across_gaps(at, block_db, stride, pattern_db):
        if any(-4 * stride <= known.block - step.block <= 4 * stride + known.unsettled_blocks for known in jumps):
            continue
        (steps if step.seen == "plainly" else hidden).append(step)
        take_out(step, step.seen == "plainly")
    for step in steps.copy():
        if abs(_lasting(flat_db, quiet, step.block) + step.size_db) < _UNDONE * abs(step.size_db):
            steps.remove(step)
            take_out(step, -1)
    while best := _confirmed(hidden, flat_db, quiet):
        hidden.remove(best)
        steps.append(best)
        take_out(best)
    while len(steps) < _MOST_STEPS and (best := _confirmed(unseen(), flat_db, quiet)):
        steps.append(best)
        take_out(best)
    return sorted((step for step in steps if abs(step.size_db) > least_db), key=lambda step: step.block)


def gain_db(steps: list[Step], blocks: int) -> Floats:
    """The sum of the steps so far, at each block."""
    gain = np.zeros(blocks, dtype=np.float32)
    for step in steps:
        gain[step.block :] += step.size_db
    return gain


def _jumps(at: Ints, level: Floats, stride: int) -> list[Step]:
    """Changes that are complete within two samples, and far larger than the movement on either side."""
    change = level[2:] - level[:-2]
    where = np.flatnonzero(np.abs(change) > 0.6 * _MIN_STEP_DB)
    where = where[(where >= _SIDE) & (where < len(level) - _SIDE - 2)]
    where = where[at[where + 2] - at[where] <= 8 * stride]
    # A cheap first cut: the change must still be there a few samples out on both sides.
    where = where[np.abs(level[where + 6] - level[where - 4]) > 0.75 * _MIN_STEP_DB]
    sides = np.stack((level[where[:, None] - np.arange(_SIDE)], level[where[:, None] + 2 + np.arange(_SIDE)]))
    middle = np.sort(sides)[..., _SIDE // 2]
    stir = np.sort(np.abs(sides - middle[..., None]))[..., _SIDE // 2].max(axis=0)
    size = middle[1] - middle[0]
    good = (np.abs(size) >= np.maximum(_MIN_STEP_DB, 4 * stir)) & (change[where] * size >= 0.6 * size**2)
    where, size = where[good], size[good]
    # A hand on the receiver unsettles it for minutes, so jumps that follow closely are one step.
    clusters = np.split(np.arange(len(where)), np.flatnonzero(np.diff(where) > max(BLOCKS_A_BIN // stride // 2, 4)) + 1)
    steps = []
    for cluster in clusters if len(where) else ():
        largest = cluster[np.abs(change[where[cluster]]).argmax()]
        first, last, i = int(where[cluster[0]]), int(where[cluster[-1]]), int(where[largest])
        # Rain can be still for two minutes on each side of a jump, but hardly for twenty.
        reach = 2 * BLOCKS_A_BIN // stride + _SIDE
        wide = (level[max(first - reach, 0) : first + 1], level[last + 2 : last + 2 + reach])
        centres = [quantile(side, 0.5) for side in wide]
        calm = max(quantile(np.abs(side - centre), 0.5) for side, centre in zip(wide, centres, strict=True))
        jump_db = float(size[largest])
        plain = calm < min(_CALM_DB, abs(jump_db) / 4, jump_db**2 / 4)
        if stride > 1:
            plain = abs(jump_db) > max(_SLOW_JUMP_DB, _SLOW_JUMP_OVER_CALM * calm) and stride <= 6
        if plain and (last - first > 4 or calm < _VERY_CALM_DB):
            unsettled = int(at[last + 2] - at[first + 1])
            steps.append(Step(int(at[last + 2]), centres[1] - centres[0], "plainly", unsettled))
        else:
            plain &= (centres[1] - centres[0]) / jump_db > _SHOWN
            block = int(at[i + 1 if abs(level[i + 1] - level[i]) > abs(change[i]) / 2 else i + 2])
            steps.append(Step(block, jump_db, "plainly" if plain else "in rain"))
    return steps


def _across_gaps(at: Ints, block_db: Floats, stride: int, pattern_db: Floats) -> list[Step]:
    steps = []
    for i in np.flatnonzero(np.diff(at) > 6 * stride).tolist():
        size = quantile(block_db[at[i + 1 : i + 7]], 0.5) - quantile(block_db[at[max(i - 5, 0) : i + 1]], 0.5)
        size -= pattern_db[at[i + 1] // BLOCKS_A_BIN] - pattern_db[at[i] // BLOCKS_A_BIN]
        if abs(size) >= _MIN_STEP_DB:
            gap = int(at[i + 1] - at[i])
            # Could the weather have done it? See how far the level moves in as long a time on each side.
            reach = max(min(gap, 6 * BLOCKS_A_BIN), 2 * BLOCKS_A_BIN, 6 * stride) // stride
            sides = [
                block_db[side] - pattern_db[side // BLOCKS_A_BIN]
                for side in (at[: i + 1][-reach:], at[i + 1 :][:reach])
            ]
            moves = max(quantile(side, 0.9) - quantile(side, 0.1) for side in sides)
            least_db = _SHORT_GAP_STEP_DB if gap <= 3 * BLOCKS_A_BIN else _LONG_GAP_STEP_DB
            plain = (
                abs(size) >= max(least_db, 3 * moves)
                and moves < _CALM_BESIDE_GAP_DB
                and min(map(len, sides)) >= reach // 2
            )
            steps.append(Step(int(at[i + 1]), float(size), "plainly" if plain else "across a gap"))
    return steps


def _in_rough_spells(flat_db: Floats, quiet: Bools, block_db: Floats) -> list[Step]:
    """Spells that end at another level than they began, with the step put at their likeliest jump."""
    steps = []
    for first, stop in zip(*runs(~quiet), strict=True):
        if first == 0 or stop == len(quiet) or abs(size := flat_db[stop] - flat_db[first - 1]) < _ROUGH_SPELL_STEP_DB:
            continue
        lasting = _lasting(flat_db, quiet, int(first) * BLOCKS_A_BIN, _NEAR_HOURS)
        if not lasting * np.sign(size) >= _ROUGH_SPELL_STEP_DB:
            continue
        at = first * BLOCKS_A_BIN + np.flatnonzero(
            ~np.isnan(block_db[first * BLOCKS_A_BIN : (stop + 1) * BLOCKS_A_BIN])
        )
        if len(at) > 8:
            change = np.diff(block_db[at])
            stir = np.convolve(np.abs(change), [1, 1, 1, 0, 1, 1, 1], "same") / 6 + 0.05
            odds = (change**2 - (change - lasting) ** 2) / stir**2
            best = int(odds.argmax())
            if change[max(best - 1, 0) : best + 2].sum() / lasting >= _SHOWN:  # or it came on slowly, as snow does
                steps.append(Step(int(at[best + 1]), lasting, "by its result"))
    return steps


def _pattern(level_db: Floats, quiet: Bools) -> Floats:
    """The daily pattern, from the changes between quiet bins, which no step can bend."""
    pair = np.flatnonzero(quiet[1:] & quiet[:-1])
    basis = harmonics(len(level_db))
    slope, change = basis[pair + 1] - basis[pair], np.clip(level_db[pair + 1] - level_db[pair], -0.15, 0.15)
    return np.asarray(
        basis @ np.linalg.solve(slope.T @ slope + np.diag((0.02 / HARMONIC_PRIOR_DB) ** 2), slope.T @ change)
    )


def _sides(flat_db: Floats, quiet: Bools, block: int, hours: int) -> tuple[Floats, Floats]:
    """Up to `hours` of quiet bins on each side of a block."""
    at = block // BLOCKS_A_BIN
    return flat_db[:at][quiet[:at]][-hours * _HOUR :], flat_db[at + 1 :][quiet[at + 1 :]][: hours * _HOUR]


def _lasting(flat_db: Floats, quiet: Bools, block: int, hours: int = _FAR_HOURS) -> float:
    """How the upper level of the quiet bins differs across a block; NaN with under 2 hours on a side."""
    before, after = _sides(flat_db, quiet, block, hours)
    if min(len(before), len(after)) < 2 * _HOUR:
        return np.nan
    return quantile(after, 0.8) - quantile(before, 0.8)


def _stays(step: Step, flat_db: Floats, quiet: Bools) -> bool:
    """Whether the level after it keeps still, beside its size."""
    after_db = _sides(flat_db, quiet, step.block, _FAR_HOURS)[1]
    return quantile(after_db, 0.9) - quantile(after_db, 0.1) <= _STAYS_WITHIN * abs(step.size_db)


def _confirmed(candidates: list[Step], flat_db: Floats, quiet: Bools) -> Step | None:
    """The candidate that the hours around it bear out best, if they bear out any. Large ones go first."""
    best, most = None, 0.0
    for step in candidates:
        size_db, far_db = abs(step.size_db), _lasting(flat_db, quiet, step.block) * np.sign(step.size_db)
        least_hours = _SMALL_STEP_HOURS if size_db < _SMALL_STEP_DB else _LARGE_STEP_HOURS
        lower = _sides(flat_db, quiet, step.block, _FAR_HOURS)[step.size_db < 0]
        if not far_db >= max(0.6 * size_db, 0.75 * _MIN_STEP_DB) or len(lower) < least_hours * _HOUR:
            continue
        # Over a day and a half, drift or a second step can add to it; over a few hours, drizzle can.
        near_db = _lasting(flat_db, quiet, step.block, _NEAR_HOURS) * np.sign(step.size_db)
        misfit = min(abs(far_db - size_db), abs(near_db - size_db)) / (0.15 + 0.25 * size_db)
        if (merit := size_db * (1 - misfit)) > most:
            best, most = step, merit
    return best
