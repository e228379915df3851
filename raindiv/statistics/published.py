"""A distribution that was measured elsewhere and comes as a table."""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.episodes.floors import range_above_noise_db
from raindiv.quantities.arrays import Floats

_LEAST_ROWS, _LEAST_DEPTH_DB = 8, 8  # no floor is sought in a shorter or a shallower table
_PLUNGE_OVER_USUAL = 3  # times the tail's usual slope
_LEAST_PLUNGE = 10  # the factor by which the time must fall from the knee to the table's end


@dataclass(frozen=True)
class Published:
    """Attenuation, rising, and the % of time that it is exceeded.

    Nothing is given outside the table or above `limit_db`.
    """

    table_db: Floats
    table_percent: Floats
    limit_db: float = np.inf

    def percent(self, attenuation_db: Floats) -> Floats:
        """The time that each depth is exceeded, interpolated in its logarithm; NaN where none is given."""
        log_percent = np.interp(attenuation_db, self.table_db, np.log(self.table_percent), np.nan, np.nan)
        return np.where(attenuation_db <= self.limit_db, np.exp(log_percent), np.nan)

    def attenuation_db(self, percents: Floats) -> Floats:
        """The depth that is exceeded for each % of time: the inverse of `percent`."""
        found_db = np.interp(-np.log(percents), -np.log(self.table_percent), self.table_db, np.nan, np.nan)
        return np.where(found_db <= self.limit_db, found_db, np.nan)


def saturation_db(table_db: Floats, table_percent: Floats) -> tuple[float, float] | None:
    """Where a receiver's floor ends the distribution, and the deepest reading that is still true; else None.

    Rain's tail is near a straight line in log-log, with a slope of -1.5 to -4. At a floor all deeper fades pile
    up within a few dB, and the curve plunges. The test is raindiv's own.
    """
    if len(table_db) < _LEAST_ROWS or table_db[-1] < _LEAST_DEPTH_DB:
        return None
    grid_db = np.geomspace(table_db[-1] / 4, table_db[-1], 57)  # 2.5 % apart
    log_percent = np.interp(grid_db, table_db, np.log(table_percent))
    fall = (log_percent[:-2] - log_percent[2:]) / np.log(grid_db[2] / grid_db[0])  # minus the slope, over two steps
    usual_fall = max(float(np.median(fall)), 1.0)
    gentle = np.flatnonzero(fall < _PLUNGE_OVER_USUAL * usual_fall)
    knee = int(gentle[-1]) + 1
    if knee >= len(fall) or log_percent[knee] - log_percent[-1] < np.log(_LEAST_PLUNGE):
        return None
    # The floor is where half of the time past the knee is left. `interp` needs a rising axis, hence the signs.
    floor_db = float(np.interp(np.log(2) - log_percent[knee], -log_percent, grid_db))
    return floor_db, range_above_noise_db(floor_db)
