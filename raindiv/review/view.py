"""What the page draws for a span of time. Only the days in the span are read, however long the campaign is."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import to_db
from raindiv.campaign.schema import Campaign
from raindiv.quantities.arrays import DAY_S, Floats, envelope, runs
from raindiv.rain.series import RainSeries
from raindiv.report.figures.curves import rows_of
from raindiv.statistics.exceedance import least
from raindiv.store import files
from raindiv.store.instrument_files import LinkDay, read_gauge, read_link_day, stitched
from raindiv.store.workspace import Layout

LONGEST_S = 7 * DAY_S
_POINTS = 2400  # in a line: two for each pixel of a wide screen
_MOST_EPISODES = 500
_SHOWN_FLAGS = (Flag.missing, Flag.beyond_range, Flag.spike_or_dropout, Flag.gain_step, Flag.rain_event)

Stored = TypeVar("Stored")


def view_of(campaign: Campaign, episodes: pd.DataFrame, link: str, start_s: int, end_s: int) -> dict[str, Any]:
    """Times are seconds since 1970, and null is a missing value."""
    layout = Layout.of(campaign)
    days = range(start_s // DAY_S, (end_s - 1) // DAY_S + 1)
    part = slice(start_s - days[0] * DAY_S, end_s - days[0] * DAY_S)
    links = {
        name: stitched([_kept(read_link_day, layout.root / layout.link_day(name, day)) for day in days])
        for name in campaign.beacons
    }
    fades = {name: stored.attenuation for name, stored in links.items()}
    near = [name for name in links if campaign.links[name].site == campaign.links[link].site]
    for name, group in campaign.beacon_groups.items():
        if link in group.links:
            near += group.links
            fades[name] = least([links[member].series for member in group.links], group.needed).centi_db
    sites = dict.fromkeys(campaign.links[name].site for name in near)
    gauges = {site: _kept(read_gauge, layout.root / layout.gauge(site)) for site in sites if site in campaign.gauges}
    own = rows_of(episodes[(episodes["end_s"] > start_s) & (episodes["start_s"] < end_s)], name=link)
    longest = own.loc[(own["end_s"] - own["start_s"]).nlargest(_MOST_EPISODES).index.sort_values()]
    return {
        "near": list(dict.fromkeys(near)),  # the links at its site, and those in a group with it
        "level": _line(to_db(links[link].level[part]), start_s),
        "clear_sky": _line(to_db(np.repeat(links[link].clear_sky, 60)[part]), start_s),
        "attenuation": [{"name": name} | _line(to_db(centi[part]), start_s) for name, centi in fades.items()],
        "rain": [{"name": site} | _rain(series, start_s, end_s) for site, series in gauges.items() if series],
        "flags": _flags(links[link], part, start_s),
        "episodes": longest[["start_s", "end_s", "verdict", "reason", "sure"]].to_dict("records"),
    }


def load_gauges(campaign: Campaign) -> None:
    """A gauge is one file for all years, so it is read before the first view is asked for."""
    layout = Layout.of(campaign)
    for site in {campaign.links[link].site for link in campaign.beacons} & campaign.gauges.keys():
        _kept(read_gauge, layout.root / layout.gauge(site))


def _kept(read: Callable[[Path], Stored], path: Path) -> Stored | None:
    """A stored file's content, read again only when the file has changed; None if it is absent or damaged."""
    try:
        stored: Stored = _CACHES[read](path, files.signature(path))
    except (FileNotFoundError, files.DamagedFileError):
        return None
    return stored


_CACHES: Mapping[Callable[[Path], Any], Callable[[Path, str], Any]] = {
    read_link_day: lru_cache(maxsize=128)(lambda path, _signature: read_link_day(path)),
    read_gauge: lru_cache(maxsize=32)(lambda path, _signature: read_gauge(path)),
}


def _line(series: Floats, start_s: int) -> dict[str, Any]:
    """Every second if there is room; else the envelope."""
    if len(series) <= _POINTS:
        return {"t": (start_s + np.arange(len(series))).tolist(), "y": _plain(series)}
    firsts, extremes = envelope(series, math.ceil(2 * len(series) / _POINTS))
    return {"t": (start_s + firsts).tolist(), "y": _plain(extremes)}


def _rain(series: RainSeries, start_s: int, end_s: int) -> dict[str, Any]:
    """As steps: both ends of each interval."""
    part = series.between(start_s - series.step_s, end_s)
    edges_s = part.start_s + part.step_s * np.arange(len(part.depth_mm) + 1)
    return {"t": np.repeat(edges_s, 2)[1:-1].tolist(), "y": _plain(np.repeat(part.rate_mm_h, 2))}


def _flags(stored: LinkDay, part: slice, start_s: int) -> dict[str, list[list[int]]]:
    """By each flag's name, the start and the end of its runs, no finer than the page can draw them."""
    flags = stored.flags[part]
    size = math.ceil(len(flags) / _POINTS)
    buckets = np.bitwise_or.reduceat(flags, np.arange(0, len(flags), size))
    return {
        str(flag.name): (start_s + size * np.column_stack(runs(buckets & flag.value > 0))).tolist()
        for flag in _SHOWN_FLAGS
    }


def _plain(numbers: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in np.round(numbers.astype(float), 2).tolist()]
