"""A caller's numbers and Series as the arrays that the pipeline works on. Whatever is wrong is a CampaignError."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raindiv.messages.errors import CampaignError
from raindiv.quantities.arrays import Floats, Ints


def numbers(name: str, given: ArrayLike | pd.DataFrame, least: float = -np.inf) -> Floats:
    """NaN passes, since it stands for a missing value."""
    try:
        values = given.to_numpy(float, na_value=np.nan) if isinstance(given, pd.Series | pd.DataFrame) else given
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise CampaignError(f"`{name}` must hold numbers") from None
    if given is None or (array < least).any():
        bound = f" of {least:g} or more" if least > -np.inf else ""
        raise CampaignError(f"`{name}` must hold numbers{bound}")
    return array


def on_time(name: str, given: object) -> tuple[Ints, Floats]:
    """A Series' stamps in ms since 1970, and its values. Stamps without a zone are UTC."""
    if not isinstance(given, pd.Series) or not isinstance(given.index, pd.DatetimeIndex) or given.index.hasnans:
        raise CampaignError(f"`{name}` must be a pandas Series with a time stamp for each value (a DatetimeIndex)")
    values = numbers(name, given)
    if not np.isfinite(values).any():
        raise CampaignError(f"`{name}` has no values")
    utc = given.index.tz_convert(None) if given.index.tz else given.index
    return utc.as_unit("ms").to_numpy().astype(np.int64), np.where(np.isfinite(values), values, np.nan)


def utc_index(time_ms: Ints) -> pd.DatetimeIndex:
    """The index of stamps in ms since 1970."""
    return pd.DatetimeIndex(time_ms.astype("datetime64[ms]"), tz="UTC", name="time")
