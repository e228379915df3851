"""The share of the time that an instrument, or all of a group's, has data."""

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.quantities.arrays import DAY_S, Floats, Ints
from raindiv.results.findings import Findings

_WHOLE_YEARS_WITHIN = 0.02  # of a year, which is about a week


def add_availability(
    campaign: Campaign,
    kind: str,
    name: str,
    days: Ints,
    valid_s: Floats | Ints,
    findings: Findings,
    edges_s: tuple[int, int] = (0, 0),
) -> None:
    """The share of valid time from the record's first day to its last: overall, by year and by month.

    `edges_s` are the seconds of the first day and of the last that lie outside the record.
    """
    every_day = np.arange(days[0], days[-1] + 1).astype("datetime64[D]")
    daily_s = np.bincount(days - days[0], valid_s)
    possible_s = np.full(len(daily_s), float(DAY_S))
    np.subtract.at(possible_s, [0, -1], edges_s)
    overall = 100 * daily_s.sum() / possible_s.sum()
    findings.add("availability", kind=kind, name=name, period="all", valid_hours=daily_s.sum() / 3600, percent=overall)
    for unit in ("Y", "M"):
        periods, which = np.unique(every_day.astype(f"datetime64[{unit}]"), return_inverse=True)
        sums_s = np.bincount(which, daily_s)
        calendar_s = ((periods + 1).astype("datetime64[s]") - periods).astype(float)
        findings.add(
            "availability",
            kind=kind,
            name=name,
            period=periods.astype(str),
            valid_hours=sums_s / 3600,
            percent=100 * sums_s / np.bincount(which, possible_s),
            of_period_percent=100 * sums_s / calendar_s,
        )
    subject = f"gauge {name}" if kind == "gauge" else name
    least = campaign.statistics.min_availability_percent
    if overall < least:
        findings.tell(
            "warning",
            "low_availability",
            subject,
            f"only {overall:.1f} % of the time has data, under the {least:g} % asked for",
        )
    years = len(every_day) / 365.25
    if kind != "group" and abs(years - max(round(years), 1)) > _WHOLE_YEARS_WITHIN:
        span = "1 day" if len(every_day) == 1 else f"{len(every_day)} days"
        findings.tell(
            "warning",
            "partial_year",
            subject,
            f"the record covers {span}, not whole years, so its percentages are not those of an average year",
        )
