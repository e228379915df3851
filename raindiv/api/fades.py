"""The pipeline's work on beacons, on a caller's own Series."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raindiv.api.arguments import numbers, on_time, utc_index
from raindiv.api.passing_on import warn_of
from raindiv.beacon.episodes.evidence import Receiver
from raindiv.beacon.episodes.verdicts import RULES, Episode
from raindiv.beacon.excess import Site, days_to_work_on
from raindiv.beacon.flags import Flag
from raindiv.beacon.grid import MISSING, to_centi_db, to_db
from raindiv.beacon.ledger import joined
from raindiv.beacon.outline import Outline, outline
from raindiv.campaign import schema
from raindiv.campaign.loading import settings_from
from raindiv.campaign.schema import Beacon, Gauge, Link, Source
from raindiv.days.evidence import gauge_records, receiver
from raindiv.ingest.gauge_series import CheckedGauge, self_check
from raindiv.messages.errors import CampaignError, DataError
from raindiv.messages.notices import Notice
from raindiv.quantities.arrays import DAY_S, Ints
from raindiv.quantities.geometry import look_angles
from raindiv.readers.beacon import beacon_days, within_ranges
from raindiv.readers.readings import Account, Readings
from raindiv.recipes.gauge import read_rain
from raindiv.results.quality.episode_list import code_of, worded_doubt, worded_edits
from raindiv.statistics.exceedance import Exceedance, Series, histogram, least, total

_STANDING_SAMPLES = 10  # scintillation never holds 0.01 dB for so long
_NEAR_THE_TOP = 0.8  # of the highest value: lock is lost at a different depth each time, and noise may pass it
_MEASURED_VALUES = 100  # a series with fewer distinct ones is made up or coarse, and stands still anywhere


def excess_attenuation(
    level_db: pd.Series,
    *,
    rain_mm: pd.Series | None = None,
    frequency_ghz: float = 20.0,
    latitude: float | None = None,
    longitude: float | None = None,
    satellite_longitude: float | None = None,
    **keys: Any,
) -> pd.Series:
    """Turn a beacon's level into excess attenuation, as `run` does for a site with one link.

    The manual's page on measurement has the method. Time beyond the receiver's range, and time lost in rain, give a
    warning.

    Parameters
    ----------
    level_db
        The level in dB, on a time index. Stamps without a zone are UTC.
    rain_mm
        The site's rain in mm for each interval, as `read_gauge` gives it. It helps to tell rain from drift.
    frequency_ghz
        The beacon's frequency, which sets how deep a fade the gauge's rain explains.
    latitude, longitude, satellite_longitude
        In degrees north and east. With all three, the sun's transits are known.
    **keys
        Those of a campaign file's beacon table that act on the level, such as `dynamic_range_db` and `lowpass_hz`.

    Returns
    -------
    pandas.Series
        The attenuation in dB of every UTC second from the first sample to the last, and NaN where nothing is known.
        Time beyond the receiver's range stands at the depth that it passed, so no statistic holds above
        `attrs["limit_db"]`.

    Examples
    --------
    >>> second = np.arange(86_400)
    >>> level = pd.Series(-40 - 6 * np.exp(-(((second - 40_000) / 600) ** 2)), pd.to_datetime(second, unit="s"))
    >>> round(float(excess_attenuation(level).max()), 1)
    6.0
    """
    if unused := keys.keys() & (Source.model_fields.keys() | {"marks", "quadrature_column"}):
        raise CampaignError(f"`{min(unused)}` is for reading files, and does not act on a Series")
    beacon = settings_from(Beacon, {"files": "*", **keys})
    readings = _readings("level_db", level_db)
    beacon = within_ranges(beacon, [{str(key): value for key, value in level_db.attrs.items()}])
    try:
        outlines = {day: outline(values, beacon.quantity == "level") for day, values in beacon_days(readings, beacon)}
    except DataError as error:
        raise CampaignError(f"`level_db`: {error}") from None
    own_receiver = _receiver(beacon, frequency_ghz, latitude, longitude, satellite_longitude)
    series, episodes = _whole_days(own_receiver, outlines, _gauge(rain_mm))

    limit_db = Exceedance(total([histogram(series)]), range_db=beacon.dynamic_range_db or np.inf).limit_db
    notices = [Notice("warning", "reading_doubt", "level_db", doubt) for doubt in readings.account.doubts]
    if beyond_s := series.beyond.sum():
        text = f"{beyond_s:,} s lie beyond the receiver's range, so no statistic holds above {limit_db:.1f} dB"
        notices.append(Notice("warning", "range_estimated", "level_db", text))
    warn_of([*notices, *_told_of(joined(episodes))])

    first_day, last_day = min(outlines), max(outlines)
    start = int(np.argmax(outlines[first_day].centi_db != MISSING))
    stop = len(series.centi_db) - int(np.argmax(outlines[last_day].centi_db[::-1] != MISSING))
    index = utc_index(1000 * (first_day * DAY_S + np.arange(start, stop)))
    attenuation_db = pd.Series(to_db(series.centi_db[start:stop]).astype(float).round(2), index, name="attenuation_db")
    attenuation_db.attrs = {"limit_db": limit_db}
    return attenuation_db


def _whole_days(
    own: Receiver, outlines: dict[int, Outline], gauge: CheckedGauge | None
) -> tuple[Series, list[Episode]]:
    """One link's attenuation from the first day's midnight to the end of the last day, and its episodes."""
    site = Site([own], lambda _, day: outlines.get(day))
    first_day = min(outlines)
    centi_db = np.full((max(outlines) - first_day + 1, DAY_S), MISSING, dtype=np.int16)
    beyond = np.zeros(centi_db.shape, dtype=bool)
    episodes = []
    for day, record in gauge_records(gauge, sorted(days_to_work_on(set(outlines)))).items():
        (excess,) = site.day(day, record, [()])
        centi_db[day - first_day] = excess.attenuation
        beyond[day - first_day] = excess.flags & Flag.beyond_range.value
        episodes += excess.episodes
    return Series(centi_db.ravel(), beyond.ravel()), episodes


def exceedance(attenuation_db: ArrayLike | pd.DataFrame, thresholds_db: ArrayLike) -> Any:
    """The share of the valid samples that lie above each threshold, on the pipeline's grid of 0.01 dB.

    Parameters
    ----------
    attenuation_db
        One link's samples in dB, or a column for each of several links. Several are joined by their minimum, on the
        rows where all have a value: equation 19 of Moraitis et al. (2026), doi:10.1017/S1759078726102852.
    thresholds_db
        A threshold in dB, or a list of them.

    Returns
    -------
    pandas.Series, numpy.ndarray or float
        The % of time above each threshold: a number for one, and else a Series for pandas data and an array for other
        data. Above a receiver's limit, at which `excess_attenuation` leaves the series standing, it is NaN. pandas
        drops `attrs` when it joins series, and then only a limit near the top of an unthinned series can be seen. For
        other data, set `attrs["limit_db"]` to the lowest limit yourself.

    Examples
    --------
    >>> links = pd.DataFrame({"a": [0, 5, 9, 9, np.nan], "b": [0, 1, 4, 12, 12]})
    >>> exceedance(links, [3, 6]).tolist()
    [50.0, 25.0]
    """
    values, thresholds = numbers("attenuation_db", attenuation_db), numbers("thresholds_db", thresholds_db, least=0)
    if values.ndim not in (1, 2) or not values.size or thresholds.ndim > 1 or not np.isfinite(thresholds).all():
        raise CampaignError("`attenuation_db` must have a column for each link, and `thresholds_db` be a list of dB")
    columns = values.reshape(len(values), -1).T
    stated_limit_db = getattr(attenuation_db, "attrs", {}).get("limit_db", np.inf)
    joint = least([_with_its_limit(to_centi_db(column)) for column in columns])
    joint = joint._replace(beyond=joint.beyond | (joint.centi_db >= np.rint(100 * stated_limit_db)))
    curve = Exceedance(total([histogram(joint)]))
    if not curve.seconds:
        raise CampaignError("`attenuation_db` has no sample on which every column has a value")
    limit_db = min(stated_limit_db, curve.limit_db)
    percent = np.where(thresholds <= limit_db, 100 * curve.seconds_above(thresholds) / curve.seconds, np.nan)
    if not percent.ndim:
        return float(percent)
    if isinstance(attenuation_db, pd.Series | pd.DataFrame):
        return pd.Series(percent, pd.Index(thresholds, name="attenuation_db"), name="percent")
    return percent


def _told_of(episodes: list[Episode]) -> Iterator[Notice]:
    """With no campaign to weigh them against, all that are in doubt or were left out as not rain are warnings."""
    rules = [RULES[episode.rule] for episode in episodes]
    told = [e for e, rule in zip(episodes, rules, strict=True) if not rule.sure and not rule.is_inferred_edit]
    for code in dict.fromkeys(map(code_of, told)):
        yield Notice("warning", code, "level_db", worded_doubt(code, [e for e in told if code_of(e) == code]))
    if left_out := [episode for episode, rule in zip(episodes, rules, strict=True) if rule.verdict == "not_rain"]:
        yield Notice("warning", "not_rain", "level_db", worded_edits("not_rain", left_out, with_hours=True))


def _receiver(
    beacon: Beacon, frequency_ghz: float, latitude: float | None, longitude: float | None, satellite: float | None
) -> Receiver:
    keys = {
        "site": "",
        "frequency_ghz": frequency_ghz,
        "polarization": "circular",
        "satellite_longitude": satellite or 0,
    }
    link = settings_from(Link, keys)
    if latitude is None and longitude is None and satellite is None:
        return receiver(beacon, link.frequency_ghz)
    if latitude is None or longitude is None or satellite is None:
        raise CampaignError("give `latitude`, `longitude` and `satellite_longitude` together")
    place = settings_from(schema.Site, {"latitude": latitude, "longitude": longitude, "altitude_m": 0}).place
    if (look := look_angles(*place, 0, link.satellite_longitude or 0)).elevation_deg <= 0:
        raise CampaignError("the satellite is below the horizon; check both longitudes (east is positive)")
    return receiver(beacon, link.frequency_ghz, look, place)


def _with_its_limit(centi_db: Ints) -> Series:
    """A measured series that stands still near its top is beyond range there. A DataFrame keeps no `attrs`."""
    top = centi_db.max()
    if top <= 0 or len(np.unique(centi_db)) < _MEASURED_VALUES:
        return Series(centi_db, np.zeros(len(centi_db), dtype=bool))
    # These are for each run of equal values.
    starts = np.append(0, np.flatnonzero(centi_db[1:] != centi_db[:-1]) + 1)
    lengths = np.diff(starts, append=len(centi_db))
    is_near_top = centi_db[starts] >= _NEAR_THE_TOP * top
    held_for = np.median(lengths[is_near_top])  # a slow receiver's samples each stand for its whole step
    least_lengths = _STANDING_SAMPLES * np.where(centi_db[starts] == top, 1, held_for)
    return Series(centi_db, np.repeat(is_near_top & (lengths >= least_lengths), lengths))


def _readings(name: str, series: object) -> Readings:
    time_ms, value = on_time(name, series)
    return Readings(time_ms, time_ms, value, Account(column=name))


def _gauge(rain_mm: pd.Series | None) -> CheckedGauge | None:
    if rain_mm is None:
        return None
    try:
        series, _ = read_rain([_readings("rain_mm", rain_mm)], Gauge(files=["*"], quantity="depth", unit="mm"))
        return self_check(series)
    except DataError as error:
        raise CampaignError(f"`rain_mm`: {error}") from None
