"""The long-term joint statistics of the ITU-R P.1853-2 multi-site synthesizer, on P.618's single-link curves.

The correlation law is as public implementations have it; it was not checked against the Recommendation's text.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from raindiv.models.itu import p618
from raindiv.models.normal.tail import upper_tail
from raindiv.models.paths import Outage, SlantPath, separate_sites_km
from raindiv.quantities.arrays import Floats
from raindiv.rain.lognormal import upper_quantile


def correlation(distance_km: ArrayLike) -> Floats:
    """The correlation of the Gaussian processes that drive two sites."""
    d = np.asarray(distance_km, dtype=float)
    return np.asarray(0.59 * np.exp(-d / 31) + 0.41 * np.exp(-d / 800))


def outage(paths: Sequence[SlantPath]) -> Outage:
    """The outage of any number of sites, where each link's own is within P.618's 0.001 to 5 %."""
    matrix = correlation(separate_sites_km(paths))
    singles = [p618.single_outage(path) for path in paths]

    def at(margins_db: Floats) -> Floats:
        alone = [single.percent(margin) for single, margin in zip(singles, margins_db.T, strict=True)]
        return 100 * upper_tail(upper_quantile(np.transpose(alone)), matrix)

    def normals(margins_db: Floats) -> tuple[Floats, Floats]:
        """Carried on past each link's range, which `span_db` still bounds."""
        by_link = [p618.curve(path).thresholds(db) for path, db in zip(paths, margins_db.T, strict=True)]
        return np.transpose(by_link), matrix

    span_db = max(single.span_db[0] for single in singles), min(single.span_db[1] for single in singles)
    warnings = tuple(warning for single in singles for warning in single.warnings)
    return Outage(len(paths), at, span_db, warnings, normals=normals)
