"""Stretches in which the receiver logs something, but not the beacon: a sentinel value, or its own noise.

They begin or end at a cliff, a jump that no rain can make, or else repeat the last value. Once found they are gaps
like any other, and `lock` decides whether rain caused them.
"""

from dataclasses import dataclass

import numpy as np

from raindiv.arrays import Floats, Ints, quantile, runs
from raindiv.beacon.outline import BLOCK_S

_CLIFF_DB = 5.0
_NO_GAIN_STEP_DB = 15.0  # a larger fall is a lost signal
_LASTING_S = 6 * 3600  # a level that comes back sooner was no new gain


@dataclass(frozen=True)
class Dropout:
    first: int  # blocks
    stop: int
    level_db: float
    tolerance_db: float


def find_dropouts(median_db: Floats, spread_db: Floats, step_s: float) -> list[Dropout]:
    at = np.flatnonzero(~np.isnan(median_db))
    level = median_db[at]
    jump = np.diff(level)
    cliffs = np.flatnonzero(np.abs(jump) >= (_CLIFF_DB if step_s <= BLOCK_S else _NO_GAIN_STEP_DB))
    spread, stride = spread_db[at], max(1, round(step_s / BLOCK_S))
    found = _held(at, level, spread, stride)
    if not len(cliffs):
        return found
    usual_db = quantile(spread[spread > 0], 0.25) if spread.any() else 0.0
    dead = np.zeros(len(at), dtype=bool)
    for cliff in cliffs.tolist():
        # Deep rain can fall 5 dB in a block, but then it is falling in the blocks around it too.
        around = np.abs(jump[max(cliff - 4, 0) : cliff + 5])
        if abs(jump[cliff]) < 3 * quantile(around, 0.4):
            continue
        sides = [(cliff, -1), (cliff + 1, 1)]
        for edge, way in sorted(sides, key=lambda side: -level[side[0]]):
            if dead[cliff] or dead[cliff + 1]:
                break
            side, adjacent = level[edge::way], at[cliff + 1] - at[cliff] <= 6
            # Slow samples have no spread within a block, so their noise shows only from one to the next.
            moves = np.abs(np.diff(side[::stride][:13], prepend=side[0]))
            noise = quantile(spread[edge::way][:7], 0.5) if step_s < BLOCK_S else 3 * quantile(moves, 0.5)
            centre = quantile(side[::stride][:3], 0.5)
            tolerance = 0.02 if noise == 0 else max(1 + noise, adjacent * abs(float(jump[cliff])) / 4)
            outside = np.flatnonzero(np.abs(side - centre) > tolerance)
            length = int(outside[0]) if len(outside) else len(side)
            if not length:
                continue
            high = level[edge] > level[edge - way]
            frozen = np.ptp(side[:length]) == 0 and noise == 0 and (usual_db > 0 or step_s > 1)
            first, last = sorted((edge, edge + way * (length - 1)))
            returns = length < len(side) and (side[length] - centre) * (-1 if high else 1) >= _CLIFF_DB
            brief = returns and (at[last] - at[first]) * BLOCK_S < (600 if high else _LASTING_S)
            if high:
                lost = (frozen and abs(jump[cliff]) >= _NO_GAIN_STEP_DB) or (
                    brief and centre > quantile(level, 0.9) + 3
                )
            else:
                noisy = noise > 4 * usual_db > 0 and (adjacent or length >= 30)
                lost = frozen or noisy or (adjacent and (brief or abs(jump[cliff]) >= _NO_GAIN_STEP_DB))
            if lost:
                dead[first : last + 1] = True
                found.append(Dropout(int(at[first]), int(at[last]) + 1, centre, tolerance))
    return found


def _held(at: Ints, level: Floats, spread: Floats, stride: int) -> list[Dropout]:
    """One value for minutes, from a receiver whose samples otherwise all differ.

    At its lowest that is `lock`'s floor.
    """
    still = (level[1:] == level[:-1]) & (spread[1:] == 0)
    if np.count_nonzero(still) < 12:
        return []
    starts, stops = runs(still)
    long = stops - starts >= 12 * stride
    if not long.any() or np.count_nonzero(~still) * stride < 0.8 * (len(still) - (stops - starts)[long].sum()) + 100:
        return []
    spans = zip(starts[long].tolist(), stops[long].tolist(), strict=True)
    return [Dropout(int(at[a]), int(at[b]) + 1, float(level[b]), 0.002) for a, b in spans if level[b] > level.min()]
