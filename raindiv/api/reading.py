"""One raw file as a pandas Series, read by the pipeline's own readers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raindiv.api.arguments import utc_index
from raindiv.api.passing_on import warn_of
from raindiv.campaign.loading import settings_from
from raindiv.campaign.schema import Beacon, Gauge, Source
from raindiv.ingest.gauge_series import doubt_notices, self_check
from raindiv.ingest.raw_files import file_notices
from raindiv.messages.errors import CampaignError, DataError
from raindiv.messages.notices import Notice
from raindiv.readers.beacon import beacon_samples, stated_range
from raindiv.readers.readings import Readings
from raindiv.recipes.beacon import propose_beacon
from raindiv.recipes.files import read_alone, read_level
from raindiv.recipes.gauge import read_rain
from raindiv.recipes.rain_meaning import check_fit
from raindiv.results.findings import Findings
from raindiv.results.quality.gauge_record import add_gauge_flags


def read_gauge(path: str | Path, **keys: Any) -> pd.Series:
    """Read one file of a rain gauge, as `run` does.

    Parameters
    ----------
    path
        The file, as it came off the logger.
    **keys
        Those of a campaign file's gauge table, such as `column` or `timezone`.

    Returns
    -------
    pandas.Series
        The depth in mm of each interval, on the UTC time at which the interval ends. The step is regular, and is in
        `attrs["step_s"]`. NaN is missing time, and so is rain that fell at an unknown rate; `attrs["total_mm"]`
        includes that.

    Examples
    --------
    >>> _ = (file := folder / "gauge.csv").write_text("time,rain_mm\\n2023-07-01 00:10,0.2\\n2023-07-01 00:20,0.6\\n")
    >>> read_gauge(file).tolist()
    [0.2, 0.6]
    """
    gauge, findings = settings_from(Gauge, {"files": "*", **keys}), Findings()
    with _naming(path):
        readings = read_alone(Path(path), gauge, "gauge")
        check_fit(readings, gauge)
        checked = self_check(read_rain([readings], gauge)[0])
    series = checked.series
    add_gauge_flags(str(path), checked, findings)
    warn_of([*_notices(path, readings, gauge), *doubt_notices(str(path), series), *findings.notices])
    ends_s = series.start_s + series.step_s * np.arange(1, len(series.depth_mm) + 1)
    depth_mm = pd.Series(series.depth_mm, utc_index(1000 * ends_s), name="depth_mm")
    depth_mm.attrs = {"step_s": series.step_s, "total_mm": series.total_mm}
    return depth_mm


def read_beacon(path: str | Path, **keys: Any) -> pd.Series:
    """Read one file of a beacon receiver, as `run` does.

    Parameters
    ----------
    path
        The file, as it came off the logger.
    **keys
        Those of a campaign file's beacon table, such as `column` or `timezone`.

    Returns
    -------
    pandas.Series
        The level (or attenuation) in dB, on UTC time, with each stamp once and in order. A cell such as `<3.0`
        stands at its number, and `attrs["floor_db"]` tells `excess_attenuation` that it is beyond range.

    Examples
    --------
    >>> _ = (file := folder / "beacon.csv").write_text("time,level\\n2023-07-01 03:00:00,-41.5\\n")
    >>> read_beacon(file, timezone="Europe/Athens").to_dict()
    {Timestamp('2023-07-01 00:00:00+0000', tz='UTC'): -41.5}
    """
    beacon = settings_from(Beacon, {"files": "*", **keys})
    with _naming(path):
        readings = read_level(Path(path), beacon, alone=True)
        beacon = propose_beacon(readings, beacon).recipe
        time_ms, value_db, _ = beacon_samples(readings, beacon)
    warn_of(_notices(path, readings, beacon))
    series = pd.Series(value_db, utc_index(time_ms), name=f"{beacon.quantity}_db", dtype=float)
    series.attrs.update(stated_range(readings.account, beacon).items())
    return series


@contextmanager
def _naming(path: object) -> Iterator[None]:
    if not isinstance(path, str | Path):
        raise CampaignError(f"`path` must be a file's path, not {type(path).__name__}")
    try:
        yield
    except DataError as error:
        raise CampaignError(str(error.in_file(str(path)))) from None
    except OSError as error:
        raise CampaignError(f"{path}: {error.strerror}") from None


def _notices(path: str | Path, readings: Readings, source: Source) -> list[Notice]:
    return file_notices(str(path), {"account": asdict(readings.account)}, [], source.max_bad_rows)
