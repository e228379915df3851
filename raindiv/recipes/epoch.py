"""The epoch of a column of counts: those that its name allows, tried against the dates that they give."""

import re

import numpy as np

from raindiv.campaign.epochs import count_of, parse_since
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import DAY_S, Floats, quantile
from raindiv.readers.readings import Account
from raindiv.readers.times.counts import counted_ms
from raindiv.readers.times.dates import parse_date
from raindiv.readers.times.stamps import DAY_MS
from raindiv.readers.times.timeline import is_in_range
from raindiv.recipes.trial import Evidence, Fit, Option, Support
from raindiv.recipes.words import TIME, Words

_NO_WORD = Words("$^")
_SINCE_MIDNIGHT = r"(of|in)\s(the\s)?day|(since|from|after|past)\s(midnight|0+(:0+)?\b)"
# Each with the support that it has in a column named for time, and the words that hint at it.
_EPOCHS = {
    **{f"unix{unit}": (Support.USUAL, Words("unix posix")) for unit in ("", " ms", " us", " ns")},
    "excel": (Support.USUAL, Words("excel")),
    "mjd": (Support.ALLOWED, Words(r"mjd modified\sjul")),
    "julian": (Support.ALLOWED, Words(whole="jd")),
    "matlab": (Support.ALLOWED, Words(r"matlab date\s?num")),
    "ordinal": (Support.ALLOWED, Words("ordinal")),
    "labview": (Support.ALLOWED, Words(r"lab\s?view igor 1904")),
    "ntp": (Support.ALLOWED, Words("ntp 1900")),
    "gps": (Support.OFFERED, _NO_WORD),  # a receiver's `gps_time` is mostly Unix time
    "seconds since 2000-01-01": (Support.OFFERED, _NO_WORD),
    "seconds of day": (Support.OFFERED, Words(rf"\b(s|sec\w*)\W+({_SINCE_MIDNIGHT})", "sod")),
    "minutes of day": (Support.OFFERED, Words(rf"\bmin\w*\W+({_SINCE_MIDNIGHT})")),
    "hours of day": (Support.OFFERED, Words(rf"\b(h|hours?)\W+({_SINCE_MIDNIGHT})")),
}
_OR_ANY = ' (any other epoch is given as in time_format = "seconds since 2023-07-01 06:00")'
_GPS = Words(whole="gps")
_LIKELY_YEARS = (1998, 2040)  # outside these, a count is more likely to be from another epoch
_NEAR_DAYS = 2  # from the date in the file's name


def epoch_options(
    label: str, head: list[str], counts: Floats, name_date: str, has_date: bool, account: Account
) -> list[Option]:
    """`has_date` says that another column holds the date, so that the counts can only be of the day."""
    said, options = f"its time is named {label!r}", list[Option]()
    for text in (label, *(line for line in head if line.startswith("#") and TIME(line))):
        stated = re.search(r"[a-z]+\s+since\s+\d[^)\],;\t\"]*", text, re.IGNORECASE)
        if stated and (since := parse_since(stated[0])):
            zone = "" if since.offset_min is None else f" {since.zone}"
            return [
                Option(
                    {"time_format": f"{since.unit} since {since.origin}{zone}"}, Support.DECLARED, f"it says {text!r}"
                )
            ]
    if counts[0] < DAY_S and (start := re.search(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?", " ".join(head))):
        options.append(
            Option({"time_format": f"seconds since {start[0]}"}, Support.OFFERED, f"{said}, perhaps since its start")
        )
    named_days = list(parse_date(name_date).values())
    for name, (support, hints) in _EPOCHS.items():
        count = count_of(name)
        assert count
        time_ms, is_of_day = counted_ms(counts, count), count.origin_ms is None
        middle_ms = quantile(time_ms, 0.5)
        if not (0 <= middle_ms <= DAY_MS if is_of_day else is_in_range(np.array(middle_ms)) and not has_date):
            continue
        if count.unit_ms == DAY_MS and not (counts % 1).any():  # whole days are no stamps of rain or fades
            continue
        day = np.datetime64(int(middle_ms), "ms").astype("datetime64[D]")
        agrees = not is_of_day and any(abs(time_ms[0] / DAY_MS - named) <= _NEAR_DAYS for named in named_days)
        if hints(label) or agrees or (name == "matlab" and account.encoding == "matlab"):
            support = Support.HINTED
        elif not TIME(label) and count.unit_ms == DAY_MS:
            support = Support.OFFERED
        evidence = Evidence(text="" if is_of_day else f"it dates from {day}")
        if agrees or (name == "gps" and _GPS(label) and day.item().year <= _LIKELY_YEARS[1]):
            evidence = Evidence(Fit.BORNE_OUT, evidence.text)
        elif not is_of_day and not _LIKELY_YEARS[0] <= day.item().year <= _LIKELY_YEARS[1]:
            evidence = Evidence(Fit.ODD, evidence.text)
        options.append(
            Option(
                {"time_format": name},
                support,
                f"{said} and is a count{_OR_ANY if support is Support.OFFERED else ''}",
                evidence,
            )
        )

    if _could_be_digits(counts):
        options = [option._replace(evidence=Evidence(Fit.REFUTED, "it could be YYMMDDhhmm")) for option in options]
        return [Option({"time_format": "%y%m%d%H%M"}, Support.OFFERED, "", Evidence(Fit.BORNE_OUT)), *options]
    # An unlikely date is taken, with a warning, only if the name hints at it or no supported epoch gives a better.
    has_better = any(option.support and option.evidence.fit > Fit.ODD for option in options)
    least = Support.HINTED if has_better else Support.ALLOWED
    options = [option for option in options if option.evidence.fit > Fit.ODD or option.support >= least]
    if not options:
        raise DataError(
            f"{said} and is a count from an epoch that is not known; add that, as in "
            'time_format = "seconds since 2023-07-01 06:00"'
        )
    return options


def _could_be_digits(counts: Floats) -> bool:
    """Ten digits that all make a year, a month, a day, an hour and a minute, as Unix time does only for seconds."""
    parts = counts[:, None] // [1e6, 1e4, 1e2, 1] % 100
    all_fit = ((parts >= [1, 1, 0, 0]) & (parts <= [12, 31, 24, 59])).all() and 1e9 < counts[0] < 1e10
    return bool(all_fit and (np.ptp(counts) > 100 or counts[0] > 2e9))
