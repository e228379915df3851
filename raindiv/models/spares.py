"""A group that needs some of its links: it is out when fewer than `needed` are within their margins.

Every model is asked one thing: how often some links, all of them in the rain, are out together. The rest is the same
for all models, and is here. Of M links, `needed` are up unless M - `needed` + 1 or more are out. `needing` sets aside
the links whose state the rain does not decide, and `_at_least` chooses the method for the others:

    all of up to eight must be out    the model's own answer
    some of up to four                `_summed`: inclusion and exclusion over the model's answers for subsets
    any other                         `_counted`: the particle filter of `normal/counting.py`, on the model's normals
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from raindiv.messages.errors import NotApplicableError
from raindiv.models.costly import Costly, case_by_case
from raindiv.models.normal.counting import at_least, inclusion_exclusion
from raindiv.models.normal.tail import FAR, mend_correlation
from raindiv.models.paths import Caution, Outage, SlantPath
from raindiv.quantities.arrays import Floats

AllOut = Callable[[Sequence[SlantPath]], Outage]  # a model: the time that all of some links are out

_MOST_ALL_OUT = 8  # links whose chance of being all out the models work out quickly
_MOST_SUMMED = 4  # links, whose subsets are still quicker to sum than to count with particles


def needing(model: AllOut, paths: Sequence[SlantPath], needed: int) -> Outage:
    """The time that fewer than `needed` of some links are up.

    A link is out when its rain fade exceeds its margin. With a total margin, the margins here are what gas and cloud
    leave of it, which may be zero or less. A link is then "lost": it is out in any weather, so one fewer of the others
    need be. A path under the rain height is lost at a margin of zero too, since a lognormal fade is never quite zero.
    A station above that height has no rain fade, and is lost only under zero. Which links are lost depends on the
    margins, and so on the case.
    """
    under_rain_height = np.array([path.rain_depth_km > 0 for path in paths])
    fatal_count = len(paths) - needed + 1  # links that are out at once

    @cache
    def after_losing(lost: tuple[int, ...]) -> tuple[list[int], Outage]:
        """The links that the rain still decides, and how often too many of them are out."""
        open_links = [n for n in range(len(paths)) if under_rain_height[n] and n not in lost]
        return open_links, _at_least(fatal_count - len(lost), [paths[n] for n in open_links], model)

    def percent_after_losing(lost: tuple[int, ...], margins_db: Floats) -> float:
        try:
            open_links, outage = after_losing(lost)
        except NotApplicableError:
            return math.nan
        return float(outage.at(margins_db[None, open_links])[0])

    wet_links, with_none_lost = after_losing(())

    def at(margins_db: Floats) -> Floats:
        lost = np.where(under_rain_height, margins_db <= 0, margins_db < 0)  # (cases, links)
        if not lost.any():
            return with_none_lost.at(margins_db[:, wet_links])
        lost_by_case = [tuple(np.flatnonzero(row).tolist()) for row in lost]
        return np.array([percent_after_losing(links, row) for links, row in zip(lost_by_case, margins_db, strict=True)])

    warnings = (*above_rain(paths), *with_none_lost.warnings)
    return replace(with_none_lost, links=len(paths), at=at, warnings=warnings, normals=None)


def above_rain(paths: Sequence[SlantPath]) -> list[Caution]:
    """A caution for each station that is higher than its rain."""
    return [
        Caution("above_rain", f"{path.name} stands above the rain height, so rain is taken never to fade it")
        for path in paths
        if path.rain_depth_km == 0
    ]


def _at_least(count: int, paths: Sequence[SlantPath], model: AllOut) -> Outage:
    """The time that `count` or more of some links in the rain are out."""
    if not 0 < count <= len(paths):
        always_percent = 100.0 if count <= 0 else 0.0
        return Outage(len(paths), lambda margins_db: np.full(len(margins_db), always_percent))
    all_out = model(paths)
    if count == len(paths) and count <= _MOST_ALL_OUT:
        return all_out
    if len(paths) <= _MOST_SUMMED:
        return _summed(count, paths, model, all_out)
    return _counted(count, all_out)


def _summed(count: int, paths: Sequence[SlantPath], model: AllOut, all_out: Outage) -> Outage:
    """By inclusion and exclusion over the subsets that are all out."""
    subsets, factors = inclusion_exclusion(count, len(paths))
    outages = [*(model([paths[n] for n in some]) for some in subsets[:-1]), all_out]  # the last subset is the whole

    def at(margins_db: Floats) -> Floats:
        terms = np.array([outage.at(margins_db[:, some]) for some, outage in zip(subsets, outages, strict=True)])
        # Any one subset that is all out is an outage, whatever the terms' errors add up to.
        return np.asarray(np.clip(factors @ terms, terms.max(axis=0), 100))

    span_db = max(outage.span_db[0] for outage in outages), min(outage.span_db[1] for outage in outages)
    return replace(all_out, at=at, span_db=span_db)


def _counted(count: int, all_out: Outage) -> Outage:
    """By counting the model's normals with particles."""
    normals = all_out.normals
    if normals is None:
        raise NotApplicableError(f"it cannot count {all_out.links} links")

    def percent_at(margins_db: tuple[float, ...]) -> float:
        thresholds, matrices = normals(np.array([margins_db]))
        u = thresholds[0]
        if np.isnan(u).any():
            return math.nan
        mended, _ = mend_correlation(matrices)
        matrix = mended.reshape(len(u), len(u))
        return 100 * min(at_least(count, u.clip(-FAR, FAR), matrix), 1.0)

    return Costly(all_out.links, case_by_case(percent_at), all_out.span_db, all_out.warnings, all_out.evidence_db)
