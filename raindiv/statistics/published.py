"""A distribution that was measured elsewhere and comes as a table."""

from dataclasses import dataclass

import numpy as np

from raindiv.beacon.episodes.floors import range_above_noise_db
from raindiv.quantities.arrays import Floats


@dataclass(frozen=True)
class Published:
    """Attenuation, rising, and the % of time that it is exceeded.

    Nothing is given outside the table or above `limit_db`.
    """

    table_db: Floats
    table_percent: Floats
    limit_db: float = np.inf

    def percent(self, attenuation_db: Floats) -> Floats:
        log_percent = np.interp(attenuation_db, self.table_db, np.log(self.table_percent), np.nan, np.nan)
        return np.where(attenuation_db <= self.limit_db, np.exp(log_percent), np.nan)

    def attenuation_db(self, percents: Floats) -> Floats:
        found_db = np.interp(-np.log(percents), -np.log(self.table_percent), self.table_db, np.nan, np.nan)
        return np.where(found_db <= self.limit_db, found_db, np.nan)


def saturation_db(table_db: Floats, table_percent: Floats) -> tuple[float, float] | None:
    """Where a receiver's floor ends the distribution, and the deepest reading that is still true; else None.

    Rain's tail is near a straight line in log-log, with a slope of -1.5 to -4. At a floor all deeper fades pile
    up within a few dB, and the curve plunges.
    """
    if len(table_db) < 8 or table_db[-1] < 8:
        return None
    grid_db = np.geomspace(table_db[-1] / 4, table_db[-1], 57)  # 2.5 % apart
    log_percent = np.interp(grid_db, table_db, np.log(table_percent))
    slope = (log_percent[:-2] - log_percent[2:]) / np.log(grid_db[2] / grid_db[0])
    usual = max(float(np.median(slope)), 1.0)
    gentle = np.flatnonzero(slope < 3 * usual)
    knee = int(gentle[-1]) + 1
    if knee >= len(slope) or log_percent[knee] - log_percent[-1] < np.log(10):
        return None
    floor_db = float(np.interp(np.log(2) - log_percent[knee], -log_percent, grid_db))
    return floor_db, range_above_noise_db(floor_db)
