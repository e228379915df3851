"""A group that needs some of its links: it is out when fewer than `needed` are within their margins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from raindiv.arrays import Floats
from raindiv.models.normal.counting import at_least
from raindiv.models.normal.tail import FAR, mend_correlation
from raindiv.models.paths import Outage, SlantPath

MOST_ALL_OUT = 8  # links whose chance of being all out the models work out themselves; more are counted as here
_NODE_STEP = 0.35  # in ln(margin): cubics through such nodes are good to a few parts in a thousand
_FIRST_GUESS_DB = 5.0


def needing(model: Callable[[Sequence[SlantPath]], Outage], paths: Sequence[SlantPath], needed: int) -> Outage:
    wet = [n for n, path in enumerate(paths) if path.rain_depth_km > 0]
    above_rain = len(paths) - len(wet)
    if (needed == 1 and len(paths) <= MOST_ALL_OUT) or above_rain >= needed:
        return model(paths)
    all_out, count = model([paths[n] for n in wet]), len(paths) - needed + 1
    if len(wet) == 1:
        return replace(all_out, links=len(paths), at=lambda margins_db: all_out.at(margins_db[:, wet]), normals=None)
    if (normals := all_out.normals) is None:  # P.618's two sites: either one out, less both
        first, second = (model([paths[n]]) for n in wet)
        span_db = max(first.span_db[0], second.span_db[0]), min(first.span_db[1], second.span_db[1])
        return Outage(
            len(paths),
            lambda db: first.at(db[:, wet[:1]]) + second.at(db[:, wet[1:]]) - all_out.at(db[:, wet]),
            span_db,
        )

    def at(margins_db: Floats) -> Floats:
        u, matrices = normals(margins_db[:, wet])
        rows = zip(u.clip(-FAR, FAR), np.broadcast_to(mend_correlation(matrices)[0], (*u.shape, len(wet))), strict=True)
        return 100 * np.array([np.nan if np.isnan(row).any() else at_least(count, row, matrix) for row, matrix in rows])

    return _ByNodes(len(paths), at, all_out.span_db, all_out.warnings, all_out.evidence_db)


@dataclass(frozen=True)
class _ByNodes(Outage):
    """An outage that is costly at each margin. Its normal quantile is smooth in ln(margin), and interpolated."""

    _nodes: dict[int, float] = field(default_factory=dict)

    def _quantile(self, node: int) -> float:
        if node not in self._nodes:
            percent = self.at(np.full((1, self.links), np.exp(node * _NODE_STEP)))[0]
            self._nodes[node] = float(-ndtri(np.clip(percent / 100, 1e-200, 1 - 1e-6)))
        return self._nodes[node]

    def _cubic(self, node: int) -> np.polynomial.Polynomial:
        """From `node` to the next."""
        return np.polynomial.Polynomial.fit(range(-1, 3), [self._quantile(node + n) for n in range(-1, 3)], 3)

    def percent(self, margin_db: ArrayLike) -> Floats:
        margins = np.asarray(margin_db, dtype=float).ravel()
        found = np.full(len(margins), np.nan)
        for n in np.flatnonzero((margins >= self.span_db[0]) & (margins <= self.span_db[1])):
            node, part = divmod(np.log(margins[n]) / _NODE_STEP, 1)
            found[n] = 100 * ndtr(-self._cubic(int(node))(part))
        return found

    def attenuation_db(self, percent: ArrayLike) -> Floats:
        return np.array([self._margin_db(float(-ndtri(each / 100))) for each in np.ravel(percent)])

    def _margin_db(self, quantile: float) -> float:
        lowest, highest = (int(np.log(db) // _NODE_STEP) for db in self.span_db)
        node = int(np.clip(np.log(_FIRST_GUESS_DB) // _NODE_STEP, lowest, highest))
        while lowest <= highest:
            low, high = self._quantile(node), self._quantile(node + 1)
            if low <= quantile <= high:
                parts = np.linspace(0, 1, 101)
                margin_db = np.exp(_NODE_STEP * (node + np.interp(quantile, self._cubic(node)(parts), parts)))
                return float(margin_db) if self.span_db[0] <= margin_db <= self.span_db[1] else np.nan
            lowest, highest = (node + 1, highest) if quantile > high else (lowest, node - 1)
            node = int(np.clip(node + np.clip((quantile - low) // max(high - low, 0.1), -6, 6), lowest, highest))
        return np.nan
