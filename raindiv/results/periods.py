"""The measured rows by period: months, seasons and hours, the campaign's years, and the worst month."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from raindiv.beacon.bins import BIN_S
from raindiv.campaign.schema import Campaign
from raindiv.days.records import MeasuredRecord
from raindiv.messages.notices import some_of
from raindiv.models import bad_years
from raindiv.models.itu import p678
from raindiv.models.paths import SlantPath
from raindiv.quantities.arrays import DAY_S, Floats
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.results.findings import Findings
from raindiv.results.predicted import THRESHOLDS_DB
from raindiv.results.uncertainty import quantiles_of
from raindiv.statistics.doubt import GRID_DB
from raindiv.statistics.exceedance import Exceedance
from raindiv.statistics.splits import HOURS, HOURS_S

WHOLE_YEARS = "whole years"  # the label of their sum
SEASONS = {"DJF": (12, 1, 2), "MAM": (3, 4, 5), "JJA": (6, 7, 8), "SON": (9, 10, 11)}
_LEAST_MONTH_DAYS = 21  # of valid time. A month with less could be worst by its gaps alone, or hide a year's storms
_YEAR_DAYS = 365.25
_SPAN_SLACK_DAYS = 7  # a record within a week of some years is that many years
_MOST_DOUBT = 1.5  # the ratio by which months in doubt may raise the mean worst month, before it is withheld
_SPREAD_RISK_PERCENT = 10.0  # of years that lie above the expected spread; as many lie below it


class Year(NamedTuple):
    """Twelve months from the one in which the campaign's years start."""

    label: str
    months: list[str]  # as "2023-07"
    valid_percent: float  # of the whole year
    is_whole: bool


def first_month(campaign: Campaign, records: Iterable[MeasuredRecord]) -> int:
    """The month in which years start, from 1 to 12: the given one, or the first that the beacons have 21 days of."""
    if given := campaign.statistics.year_starts_month:
        return given
    first_day = np.datetime64(min((int(record.daily.days[0]) for record in records), default=0), "D")
    return int((first_day + _LEAST_MONTH_DAYS - 1).astype("datetime64[M]").astype(int) % 12 + 1)


def _valid_days(record: MeasuredRecord, months: Sequence[str]) -> Floats:
    of_days = record.daily.days.astype("datetime64[D]").astype("datetime64[M]")
    return np.array([record.daily.valid_s[of_days == np.datetime64(month)].sum() / DAY_S for month in months])


def _year_of(month: str) -> str:
    return month.split("-")[0]


def _number_of(month: str) -> int:
    return int(month.split("-")[1])


def _span_days(record: MeasuredRecord) -> int:
    return int(record.daily.days[-1] + 1 - record.daily.days[0])


def campaign_years(campaign: Campaign, record: MeasuredRecord, starts_month: int) -> list[Year]:
    """A year is whole only with every one of its months, since one wet month can hold most of its fades."""
    months = np.array(list(record.months), dtype="datetime64[M]")
    months_into_year = (months.astype(int) - (starts_month - 1)) % 12
    years = []
    for start in np.unique(months - months_into_year):
        own = np.arange(start, start + 12).astype(str).tolist()
        first_day, stop_day = np.array([start, start + 12]).astype("datetime64[D]").astype(int)
        valid_days = _valid_days(record, own)
        valid_percent = 100 * valid_days.sum() / (stop_day - first_day)
        is_whole = (
            valid_days.min() >= _LEAST_MONTH_DAYS and valid_percent >= campaign.statistics.min_availability_percent
        )
        label = _year_of(own[0]) if starts_month == 1 else f"{own[0]} to {own[-1]}"
        years.append(Year(label, own, valid_percent, bool(is_whole)))
    return years


def warn_of_thin_months(name: str, record: MeasuredRecord, findings: Findings) -> None:
    """Of months with little data, within a record of a year or more. A shorter one is warned of anyway."""
    first, last = min(record.months), max(record.months)
    inner = np.arange(np.datetime64(first) + 1, np.datetime64(last)).astype(str)
    thin = inner[_valid_days(record, inner.tolist()) < _LEAST_MONTH_DAYS].tolist()
    if thin and _span_days(record) >= _YEAR_DAYS - _SPAN_SLACK_DAYS:
        text = (
            f"it has under {_LEAST_MONTH_DAYS} days of {some_of(thin)}; if that was a wet time, its margins are too low"
        )
        findings.tell("warning", "partial_year", name, text)


def add_years(
    name: str, record: MeasuredRecord, years: Sequence[Year], paths: Sequence[SlantPath], seed: int, findings: Findings
) -> None:
    """The sum of the whole years with its band, and each year beside the spread that P.678 expects about that sum."""
    whole = [year for year in years if year.is_whole]
    expected: dict[str, Floats] = {}
    if whole:
        months = [month for year in whole for month in year.months]
        if abs(_span_days(record) - len(whole) * _YEAR_DAYS) <= _SPAN_SLACK_DAYS:
            months = list(record.months)  # its last days are those that its first month lacks
        curve = record.exceedance(months=months)
        in_range = (STANDARD_PERCENTS >= p678.RAREST_PERCENT) & (STANDARD_PERCENTS <= p678.COMMONEST_PERCENT)
        for column, risk in (("spread_low_db", 100 - _SPREAD_RISK_PERCENT), ("spread_high_db", _SPREAD_RISK_PERCENT)):
            levels = bad_years.mean_percent(STANDARD_PERCENTS, paths, risk)
            expected[column] = np.where(in_range, curve.attenuation_db(levels), np.nan)
        findings.add(
            "years",
            "attenuation_db",
            name=name,
            year=WHOLE_YEARS,
            percent=STANDARD_PERCENTS,
            **quantiles_of(record, seed, months)._asdict(),
            **expected,
            whole_years=len(whole),
            valid_percent=np.mean([year.valid_percent for year in whole]),
        )
    for year in years:
        findings.add(
            "years",
            "attenuation_db",
            name=name,
            year=year.label,
            percent=STANDARD_PERCENTS,
            attenuation_db=record.exceedance(months=year.months).attenuation_db(STANDARD_PERCENTS),
            **(expected if year.is_whole else {}),
            whole_years=int(year.is_whole),
            valid_percent=year.valid_percent,
        )


def add_months(name: str, record: MeasuredRecord, years: Sequence[Year], findings: Findings) -> None:
    """Each calendar year and month, and the worst month."""
    curves = {
        period: record.exceedance(months=[month for month in record.months if month.startswith(period)])
        for period in (*dict.fromkeys(map(_year_of, record.months)), *record.months)
    }
    findings.add(
        "periods",
        "attenuation_db",
        name=name,
        period=np.array(list(curves))[:, None],
        percent=STANDARD_PERCENTS,
        attenuation_db=np.array([curve.attenuation_db(STANDARD_PERCENTS) for curve in curves.values()]),
    )
    _add_worst_month(name, {month: curves[month] for month in record.months}, years, findings)


def _add_worst_month(name: str, curves: Mapping[str, Exceedance], years: Sequence[Year], findings: Findings) -> None:
    """The highest of all months, and the mean of each whole year's highest, which is what P.841 predicts."""
    long_enough = [month for month, curve in curves.items() if curve.seconds >= _LEAST_MONTH_DAYS * DAY_S]
    if len(long_enough) < 2:  # one month is the worst of nothing
        return
    above = {month: _time_above(curves[month]) for month in long_enough}
    worst, at_most = _worst(above.values())
    mean = mean_at_most = np.full(len(THRESHOLDS_DB), np.nan)
    each_year = [_worst(above[month] for month in year.months) for year in years if year.is_whole]
    if each_year:
        mean, mean_at_most = np.mean(each_year, axis=0)
    mean_is_firm = mean_at_most <= _MOST_DOUBT * mean
    findings.add(
        "worst_month",
        "percent",
        name=name,
        source="measured",
        threshold_db=THRESHOLDS_DB,
        percent=np.where((worst > 0) & (at_most <= worst), worst, np.nan),  # a month in doubt may have been worse
        month=np.array(long_enough)[np.argmax([each.known for each in above.values()], axis=0)],
        months=len(above),
        mean_percent=np.where(mean_is_firm, mean, np.nan),
        mean_most_percent=np.where(mean_is_firm, mean_at_most, np.nan),
        years=len(each_year),
    )


class _TimeAbove(NamedTuple):
    """In %, at each threshold."""

    known: Floats  # 0 where it is not known
    at_most: Floats  # and there, the most that it may be


def _time_above(curve: Exceedance) -> _TimeAbove:
    most = np.interp(THRESHOLDS_DB, GRID_DB, curve.readings.most_percent) if curve.readings else 0
    if_in_doubt = np.where(curve.in_doubt_at(THRESHOLDS_DB), most, 0)
    at_most = np.where(curve.limit_db < THRESHOLDS_DB, np.inf, if_in_doubt)
    return _TimeAbove(np.fmax(curve.percent(THRESHOLDS_DB), 0), at_most)


def _worst(months: Iterable[_TimeAbove]) -> tuple[Floats, Floats]:
    """The highest time above each threshold that is known, and the most that it may be."""
    known, at_most = np.max(list(months), axis=0)
    return known, np.maximum(known, at_most)


def add_seasons(name: str, record: MeasuredRecord, solar_offset_s: int, findings: Findings) -> None:
    """The distribution within each three months, and within each six hours of local mean solar time."""
    curves = {
        season: record.exceedance(months=[month for month in record.months if _number_of(month) in numbers])
        for season, numbers in SEASONS.items()
    }
    doubted_middles_s = BIN_S * record.in_storms.bins.astype(np.int64) + BIN_S // 2
    doubted_local_s = (doubted_middles_s + solar_offset_s) % DAY_S
    for n, hours in enumerate(HOURS):
        doubted = record.in_storms.where(doubted_local_s // HOURS_S == n)
        curves[hours] = record.exceedance_of(record.splits.parts[hours], doubted)
    for part, curve in curves.items():
        findings.add(
            "seasons",
            "attenuation_db",
            name=name,
            part=part,
            percent=STANDARD_PERCENTS,
            attenuation_db=curve.attenuation_db(STANDARD_PERCENTS),
            valid_hours=curve.seconds / 3600,
        )
