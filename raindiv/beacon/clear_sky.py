"""The level that the beacon would have without rain, and the events in which it has to be bridged.

Over a window of days the level is drift, plus a pattern that repeats daily, plus gain steps, minus rain. Rain only
ever lowers it. A stiff fit that leans on the upper bins finds the events; a suppler one is then fitted to the rest.
The pattern carries the neighbouring days into an event, however long it is.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from raindiv.beacon.bins import BINS_A_DAY, HARMONIC_PRIOR_DB, harmonics
from raindiv.quantities.arrays import Bools, Floats, quantile, runs_with, widen

_BIN_ERROR_DB = 0.15  # what one bin is worth, given that its neighbours share its errors
_KNOT_BINS = BINS_A_DAY // 2
_STIFF_BEND_DB, _SUPPLE_BEND_DB = 0.01, 0.08  # the expected bend of the drift at a knot
_SLOPE_DB = 0.15  # the expected drift from knot to knot
_PATTERN_CHANGE_DB = 0.02  # a day
_STEP_ERROR_DB = 0.3
_RAISED_DB = 1.5
_WANDER_DB, _WANDER_BINS = 0.12, 36  # what is left over: its size, and how long it is remembered


@dataclass(frozen=True)
class Template:
    """The fit to one window. `level_db` has the measured steps taken out; `step_bins` says where they were."""

    level_db: Floats
    quiet: Bools
    step_bins: tuple[int, ...]

    @property
    def is_short(self) -> bool:
        """Under a day and a half cannot show what repeats, so there a smooth, shallow dip has to pass for drift."""
        return bool(np.count_nonzero(~np.isnan(self.level_db)) < 1.5 * BINS_A_DAY)

    def find_events(self, wet: Bools) -> Bools:
        """A first opinion on where the rain is, from the stiff fit. `wet` bins are not trusted for it."""
        trusted = _enough(self.quiet & ~wet, self.quiet, ~np.isnan(self.level_db))
        fit = self._fitter(_STIFF_BEND_DB)
        depth = quantile(self.level_db[trusted], 0.75) - self.level_db
        for scale_db in (0.8, 0.8, 0.8) if self.is_short else (0.8, 0.4, 0.2, 0.15, 0.15):
            weight = np.where(trusted, 1 / (1 + (np.fmax(depth, 0) / scale_db) ** 4), 0)
            depth = fit(weight)[0] - self.level_db
            # Nothing but a change of gain lifts the level so far: the few hours beyond one must not bend the pattern.
            trusted = _enough(trusted & ~(depth < -_RAISED_DB), trusted)
        return self._events(depth, trusted & (weight > 0.5), wet)

    def clear_sky(self, events: Bools, wet: Bools, clear: Bools) -> tuple[Floats, Floats, Bools]:
        """The clear-sky level of each bin, a correction to each step's size, and the final events.

        `clear` bins are clear on the operator's word.
        """
        known = ~np.isnan(self.level_db)
        fit = self._fitter(_SUPPLE_BEND_DB)
        used = _enough(known & ~events & ~wet, known & ~events, known)
        smooth_db, corrections_db = fit(used.astype(float))
        for _ in range(3):
            own = self._events(smooth_db - self.level_db, used, wet)
            before, used = used, _enough(known & ~own & ~wet, known & ~own, known)
            if np.array_equal(used, before):
                break
            smooth_db, corrections_db = fit(used.astype(float))
        used |= clear & (np.abs(smooth_db - self.level_db) < 1)
        clear_db = smooth_db + _wander(np.where(used, self.level_db - smooth_db, 0), used)
        for at, correction in zip(self.step_bins, corrections_db, strict=True):
            clear_db[at:] -= correction
        return clear_db, corrections_db, own & ~clear

    def _events(self, depth_db: Floats, clear: Bools, wet: Bools) -> Bools:
        """Runs of low bins that somewhere are deep, rough or known to be wet, with a margin on each side."""
        noise_db = 1.5 * quantile(np.abs(depth_db[clear]), 0.5) if clear.any() else 0.1
        low = ~(depth_db < max(0.05, noise_db))  # an event goes on through a gap
        seeds = (depth_db > max(0.25, 3 * noise_db)) | ((wet | ~self.quiet) & (depth_db > max(0.12, 2 * noise_db)))
        seeds |= depth_db < -_RAISED_DB
        low |= depth_db < -_RAISED_DB
        if self.is_short:
            low &= wet | ~self.quiet | ~(depth_db < 0.8)
        return widen(runs_with(low, seeds), 1)

    def _fitter(self, bend_db: float) -> "_Fit":
        basis, penalty = (_drift_basis if self.is_short else _basis)(len(self.level_db), bend_db)
        steps = (np.arange(len(basis))[:, None] >= np.array(self.step_bins)).astype(float)
        if self.step_bins:
            basis = np.hstack((basis, steps))
            penalty = np.pad(penalty, (0, len(self.step_bins)))
            penalty[-len(self.step_bins) :, -len(self.step_bins) :] += np.eye(len(self.step_bins)) / _STEP_ERROR_DB**2
        return _Fit(basis, penalty * _BIN_ERROR_DB**2, np.nan_to_num(self.level_db), len(self.step_bins))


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
    slope, bend = np.diff(np.eye(len(knots)), 1, axis=0) / slope_db, np.diff(np.eye(len(knots)), 2, axis=0) / bend_db
    return np.maximum(
        1 - np.abs((np.arange(bins)[:, None] + 0.5) / knot_bins - knots), 0
    ), slope.T @ slope + bend.T @ bend


@cache
def _drift_basis(bins: int, bend_db: float) -> tuple[Floats, Floats]:
    return _drift(bins, BINS_A_DAY // 8, 0.4, 0.1 + bend_db)


@cache
def _basis(bins: int, bend_db: float) -> tuple[Floats, Floats]:
    """Columns for the drift, the pattern and the pattern's slow change; and their prior precision."""
    drift, drift_penalty = _drift(bins, _KNOT_BINS, _SLOPE_DB, bend_db)
    change = harmonics(bins)[:, :4] * ((np.arange(bins) - bins / 2) / BINS_A_DAY)[:, None]
    knots = len(drift_penalty)
    penalty = np.diag(np.concatenate((np.zeros(knots), HARMONIC_PRIOR_DB**-2, np.full(4, _PATTERN_CHANGE_DB**-2))))
    penalty[:knots, :knots] = drift_penalty
    return np.hstack((drift, harmonics(bins), change)), penalty


def _wander(residual_db: Floats, used: Bools) -> Floats:
    """What the fit left over, smoothed as a Gauss-Markov process: it fades out inside a long event."""
    from scipy.linalg import solveh_banded

    keep = np.exp(-1 / _WANDER_BINS)
    scale = 0.08**2 / (_WANDER_DB**2 * (1 - keep**2))
    bands = np.stack((np.full(len(used), -keep * scale), (1 + keep**2) * scale + used))
    bands[1, [0, -1]] -= keep**2 * scale
    return np.asarray(solveh_banded(bands, residual_db, check_finite=False))
