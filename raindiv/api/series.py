"""Synthetic fade series as xarray objects."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import xarray as xr

from raindiv.api.passing_on import warn_of
from raindiv.campaign.loading import campaign_from
from raindiv.messages.errors import CampaignError
from raindiv.planning.fade_series import Request, set_up_series
from raindiv.planning.series_saving import heading_of


def synthesize(
    config: str | Path | Mapping[str, Any],
    *,
    days: int,
    step_s: float = 1,
    seed: int = 0,
    total: bool = False,
    links: Sequence[str] = (),
) -> xr.DataArray:
    """Simulated rain attenuation of a campaign's fixed links, whose statistics are `rainfield`'s.

    Parameters
    ----------
    config
        The campaign file's path, or a dict of the same tables.
    days
        The length of the series. It is held in memory; `raindiv synthesize` writes longer ones to files.
    step_s
        Seconds between samples, from 1.
    seed
        The same seed and links give the same rain, at any step and for any length.
    total
        Whether to add gas, cloud and scintillation.
    links
        The names of those to take. By default, all that are fixed.

    Returns
    -------
    xarray.DataArray
        Attenuation in dB on `link` and `time`. The dates mean nothing, since the weather has no seasons.

    Examples
    --------
    >>> site = {"latitude": 38, "longitude": 24, "altitude_m": 0, "rain": {"median_mm_h": 0.02, "sigma": 2}}
    >>> link = {"site": "A", "satellite_longitude": 25, "frequency_ghz": 20, "polarization": "vertical"}
    >>> config = {"model": {"rain_height_km": 3}, "sites": {"A": site}, "links": {"a": link}}
    >>> dict(synthesize(config, days=2, step_s=60).sizes)
    {'link': 1, 'time': 2880}
    """
    request = Request(days, step_s, seed, total, [links] if isinstance(links, str) else list(links))
    series, findings = set_up_series(campaign_from(config), request)
    needed_bytes = series.samples * (4 * len(series.paths) + 16)  # with the time, and its index
    if needed_bytes > psutil.virtual_memory().available:
        raise CampaignError(
            f"the series would take {needed_bytes / 1e9:,.0f} GB, which is more than is free; "
            "give a longer step, or write it to files with `raindiv synthesize`"
        )
    warn_of(findings.notices)
    attenuation_db = np.empty((len(series.paths), series.samples), dtype=np.float32)
    for first, piece_db in series.pieces():
        attenuation_db[:, first : first + piece_db.shape[1]] = piece_db
    heading = heading_of(series)
    time = pd.DatetimeIndex(heading.times(0, series.samples), copy=False)
    attributes = {"source": "simulated", "long_name": heading.quantity, "comment": heading.origin}
    unlabelled = xr.DataArray(attenuation_db, dims=("link", "time"), name="attenuation_db", attrs=attributes)
    return unlabelled.assign_coords(link=list(heading.links), time=time)  # the constructor would copy the times
