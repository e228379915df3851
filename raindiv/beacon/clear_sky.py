"""The level that the beacon would have without rain, and the events in which it has to be bridged.

Over a window of days the level is drift, plus a pattern that repeats daily, plus gain steps, minus rain. Rain only
ever lowers it. A stiff fit that leans on the upper bins finds the events; a suppler one is then fitted to the rest.
The pattern carries the neighbouring days into an event, however long it is.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BINS_A_DAY, HARMONIC_PRIOR_DB, harmonics
from raindiv.quantities.arrays import Bools, Floats, quantile, runs_with, widen

# What the fit expects. Each size in dB is the standard deviation of a Gaussian prior.
_BIN_ERROR_DB = 0.15  # what one bin is worth, given that its neighbours share its errors
_KNOT_BINS = BINS_A_DAY // 2
_STIFF_BEND_DB, _SUPPLE_BEND_DB = 0.01, 0.08  # the expected bend of the drift at a knot
_SLOPE_DB = 0.15  # the expected drift from knot to knot
_PATTERN_CHANGE_DB = 0.02  # a day
_CHANGING_COLUMNS = 4  # only the first two harmonics change: a sine and a cosine each
_STEP_ERROR_DB = 0.3  # of a step's measured size
_WANDER_DB, _WANDER_BINS = 0.12, 36  # what is left over: its size, and how long it is remembered
_WANDER_NOISE_DB = 0.08  # of one bin about that wander

# A short window has no pattern, so its drift is suppler and follows the day instead.
_SHORT_DAYS = 1.5
_SHORT_KNOT_BINS = BINS_A_DAY // 8
_SHORT_SLOPE_DB = 0.4
_SHORT_MORE_BEND_DB = 0.1
_PASSES_FOR_DRIFT_DB = 0.8  # a smooth, dry dip that is shallower is no event there

# The stiff fit has a pass for each of these. It is the depth under the last pass at which a bin's weight is halved.
_HALF_WEIGHT_DB = (0.8, 0.4, 0.2, 0.15, 0.15)
_SHORT_HALF_WEIGHT_DB = (0.8, 0.8, 0.8)
_MOST_REFITS = 3  # of the supple fit, while its events still change
_MARKED_CLEAR_WITHIN_DB = 1  # of the fit: a bin that is marked clear, but lies further off, does not move the level
_RAISED_DB = 1.5  # above the fit, where only a change of gain puts a bin

# An event's bins are low, and one of them is a seed. Each bar is the higher of a depth and some times the noise.
_LOW_DB = 0.05
_SEED_DB, _SEED_OVER_NOISE = 0.25, 3
_WET_SEED_DB, _WET_SEED_OVER_NOISE = 0.12, 2  # for a bin that is wet or rough
_NOISE_OVER_MEDIAN = 1.5  # Gaussian noise has a standard deviation of about so many times its median size
_UNKNOWN_NOISE_DB = 0.1  # where no bin is clear


class ClearSky(NamedTuple):
    """What the supple fit makes of a window."""

    level_db: Floats  # of each bin, without the steps
    step_corrections_db: Floats  # to add to each step's measured size
    events: Bools


@dataclass(frozen=True)
class Template:
    """The fit to one window. `level_db` has the measured steps taken out; `step_bins` says where they were."""

    level_db: Floats
    quiet: Bools
    step_bins: tuple[int, ...]

    @property
    def is_short(self) -> bool:
        """Under a day and a half cannot show what repeats, so there a smooth, shallow dip has to pass for drift."""
        return bool(np.count_nonzero(~np.isnan(self.level_db)) < _SHORT_DAYS * BINS_A_DAY)

    def find_events(self, wet: Bools) -> Bools:
        """A first opinion on where the rain is, from the stiff fit. `wet` bins are not trusted for it.

        This is iteratively reweighted least squares, in which only bins under the fit lose weight.
        """
        trusted = _enough(self.quiet & ~wet, self.quiet, ~np.isnan(self.level_db))
        fit = self._fitter(_STIFF_BEND_DB)
        depth_db = quantile(self.level_db[trusted], 0.75) - self.level_db
        passes_db = _SHORT_HALF_WEIGHT_DB if self.is_short else _HALF_WEIGHT_DB
        for half_weight_db in passes_db:
            weight = np.where(trusted, 1 / (1 + (np.fmax(depth_db, 0) / half_weight_db) ** 4), 0)
            stiff_db, _ = fit(weight)
            depth_db = stiff_db - self.level_db
            # Nothing but a change of gain lifts the level so far: the few hours beyond one must not bend the pattern.
            trusted = _enough(trusted & ~(depth_db < -_RAISED_DB), trusted)
        return self._events(depth_db, trusted & (weight > 0.5), wet)

    def clear_sky(self, events: Bools, wet: Bools, clear: Bools) -> ClearSky:
        """The supple fit to the bins outside `events`, made again as it finds events of its own.

        `clear` bins are clear on the operator's word.
        """
        known = ~np.isnan(self.level_db)
        fit = self._fitter(_SUPPLE_BEND_DB)
        used = _enough(known & ~events & ~wet, known & ~events, known)
        smooth_db, corrections_db = fit(used.astype(float))
        for _ in range(_MOST_REFITS):
            events = self._events(smooth_db - self.level_db, used, wet)
            used_before = used
            used = _enough(known & ~events & ~wet, known & ~events, known)
            if np.array_equal(used, used_before):
                break
            smooth_db, corrections_db = fit(used.astype(float))
        used |= clear & (np.abs(smooth_db - self.level_db) < _MARKED_CLEAR_WITHIN_DB)
        clear_db = smooth_db + _wander(np.where(used, self.level_db - smooth_db, 0), used)
        for at, correction in zip(self.step_bins, corrections_db, strict=True):
            clear_db[at:] -= correction
        return ClearSky(clear_db, corrections_db, events & ~clear)

    def _events(self, depth_db: Floats, clear: Bools, wet: Bools) -> Bools:
        """Runs of low bins that somewhere are deep, rough or known to be wet, with a margin on each side."""
        noise_db = _NOISE_OVER_MEDIAN * quantile(np.abs(depth_db[clear]), 0.5) if clear.any() else _UNKNOWN_NOISE_DB
        wet_or_rough = wet | ~self.quiet
        raised = depth_db < -_RAISED_DB
        low = ~(depth_db < max(_LOW_DB, noise_db)) | raised  # NaN is low, so that an event goes on through a gap
        deep = depth_db > max(_SEED_DB, _SEED_OVER_NOISE * noise_db)
        deep_if_wet = depth_db > max(_WET_SEED_DB, _WET_SEED_OVER_NOISE * noise_db)
        seeds = deep | (wet_or_rough & deep_if_wet) | raised
        if self.is_short:
            low &= wet_or_rough | ~(depth_db < _PASSES_FOR_DRIFT_DB)
        return widen(runs_with(low, seeds), 1)

    def _fitter(self, bend_db: float) -> "_Fit":
        bins = len(self.level_db)
        basis, penalty = _drift_basis(bins, bend_db) if self.is_short else _basis(bins, bend_db)
        steps = len(self.step_bins)
        if steps:  # each adds a last column, which is 1 from the step on
            after_step = np.arange(bins)[:, None] >= np.array(self.step_bins)
            basis = np.hstack((basis, after_step.astype(float)))
            penalty = np.pad(penalty, (0, steps))
            penalty[-steps:, -steps:] += np.eye(steps) / _STEP_ERROR_DB**2
        return _Fit(basis, penalty * _BIN_ERROR_DB**2, np.nan_to_num(self.level_db), steps)


@dataclass(frozen=True)
class _Fit:
    """Penalised least squares: weights in; the fitted level and the steps' corrections out."""

    basis: Floats
    penalty: Floats
    level_db: Floats
    steps: int

    def __call__(self, weight: Floats) -> tuple[Floats, Floats]:
        weighted = self.basis.T * (weight / weight.max())
        solution = np.linalg.solve(weighted @ self.basis + self.penalty, weighted @ self.level_db)
        return self.basis @ solution, solution[len(solution) - self.steps :]


def _enough(*choices: Bools) -> Bools:
    """The first set of bins that has at least a tenth of the last. A faulty gauge must not leave nothing to fit."""
    return next(choice for choice in choices if 10 * np.count_nonzero(choice) >= np.count_nonzero(choices[-1]))


def _drift(bins: int, knot_bins: int, slope_db: float, bend_db: float) -> tuple[Floats, Floats]:
    """Columns for a line that is straight between knots, and their prior precision."""
    knots = np.arange(bins // knot_bins + 1)
    slope = np.diff(np.eye(len(knots)), 1, axis=0) / slope_db
    bend = np.diff(np.eye(len(knots)), 2, axis=0) / bend_db
    from_knot = np.abs((np.arange(bins)[:, None] + 0.5) / knot_bins - knots)
    triangles = np.maximum(1 - from_knot, 0)
    return triangles, slope.T @ slope + bend.T @ bend


@cache
def _drift_basis(bins: int, bend_db: float) -> tuple[Floats, Floats]:
    """A short window's columns, which are the drift's alone; and their prior precision."""
    return _drift(bins, _SHORT_KNOT_BINS, _SHORT_SLOPE_DB, _SHORT_MORE_BEND_DB + bend_db)


@cache
def _basis(bins: int, bend_db: float) -> tuple[Floats, Floats]:
    """Columns for the drift, the pattern and the pattern's slow change; and their prior precision."""
    drift, drift_penalty = _drift(bins, _KNOT_BINS, _SLOPE_DB, bend_db)
    days_from_middle = (np.arange(bins) - bins / 2) / BINS_A_DAY
    change = harmonics(bins)[:, :_CHANGING_COLUMNS] * days_from_middle[:, None]
    change_penalty = np.full(_CHANGING_COLUMNS, _PATTERN_CHANGE_DB**-2)
    knots = len(drift_penalty)
    penalty = np.diag(np.concatenate((np.zeros(knots), HARMONIC_PRIOR_DB**-2, change_penalty)))
    penalty[:knots, :knots] = drift_penalty
    return np.hstack((drift, harmonics(bins), change)), penalty


def _wander(residual_db: Floats, used: Bools) -> Floats:
    """What the fit left over, smoothed as a Gauss-Markov process: it fades out inside a long event.

    Each bin keeps a share of the one before. The precision of such a process is tridiagonal, and each used bin adds
    its own to the diagonal. The most likely wander solves that system.
    """
    from scipy.linalg import solveh_banded

    keep = np.exp(-1 / _WANDER_BINS)
    scale = _WANDER_NOISE_DB**2 / (_WANDER_DB**2 * (1 - keep**2))
    off_diagonal = np.full(len(used), -keep * scale)
    diagonal = (1 + keep**2) * scale + used
    diagonal[[0, -1]] -= keep**2 * scale  # the end bins have one neighbour
    bands = np.stack((off_diagonal, diagonal))
    return np.asarray(solveh_banded(bands, residual_db, check_finite=False))
