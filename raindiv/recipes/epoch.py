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
from raindiv.recipes.words import NO_WORD, TIME, Words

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
    "gps": (Support.OFFERED, NO_WORD),  # a receiver's `gps_time` is mostly Unix time
    "seconds since 2000-01-01": (Support.OFFERED, NO_WORD),
    "seconds of day": (Support.OFFERED, Words(rf"\b(s|sec\w*)\W+({_SINCE_MIDNIGHT})", "sod")),
    "minutes of day": (Support.OFFERED, Words(rf"\bmin\w*\W+({_SINCE_MIDNIGHT})")),
    "hours of day": (Support.OFFERED, Words(rf"\b(h|hours?)\W+({_SINCE_MIDNIGHT})")),
}
_OR_ANY = ' (any other epoch is given as in time_format = "seconds since 2023-07-01 06:00")'
_GPS = Words(whole="gps")
_FIRST_LIKELY_YEAR, _LAST_LIKELY_YEAR = 1998, 2040  # outside these, a count is more likely to be from another epoch
_NEAR_DAYS = 2  # from the date in the file's name


def epoch_options(
    label: str, head: list[str], counts: Floats, name_date: str, has_date: bool, account: Account
) -> list[Option]:
    """The options for the `time_format` of a column of counts. Raises DataError if there is none.

    `label` is the column's, `head` the lines above the table, and `name_date` the date in the file's name. `has_date`
    says that another column holds the date, so that the counts can only be of the day.
    """
    if declared := _declared(label, head):
        return [declared]
    said = f"its time is named {label!r}"
    options = []
    if counts[0] < DAY_S and (start := re.search(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?", " ".join(head))):
        keys = {"time_format": f"seconds since {start[0]}"}
        options.append(Option(keys, Support.OFFERED, f"{said}, perhaps since its start"))
    named_days = list(parse_date(name_date).values())
    for name in _EPOCHS:
        if option := _known_epoch(name, label, counts, named_days, has_date, is_matlab=account.encoding == "matlab"):
            options.append(option)

    if _could_be_digits(counts):  # then none is taken unasked
        refuted = [option._replace(evidence=Evidence(Fit.REFUTED, "it could be YYMMDDhhmm")) for option in options]
        return [Option({"time_format": "%y%m%d%H%M"}, Support.OFFERED, "", Evidence(Fit.BORNE_OUT)), *refuted]
    # An unlikely date is taken, with a warning, only if the name hints at it or no supported epoch gives a better.
    has_better = any(option.support > Support.OFFERED and option.fit > Fit.ODD for option in options)
    least_support = Support.HINTED if has_better else Support.ALLOWED
    options = [option for option in options if option.fit > Fit.ODD or option.support >= least_support]
    if not options:
        raise DataError(
            f"{said} and is a count from an epoch that is not known; add that, as in "
            'time_format = "seconds since 2023-07-01 06:00"'
        )
    return options


def _declared(label: str, head: list[str]) -> Option | None:
    """From words such as "seconds since 2023-07-01", in the label or in a comment about time."""
    comments = [line for line in head if line.startswith("#") and TIME(line)]
    for text in (label, *comments):
        stated = re.search(r"[a-z]+\s+since\s+\d[^)\],;\t\"]*", text, re.IGNORECASE)
        if stated and (since := parse_since(stated[0])):
            zone = "" if since.offset_min is None else f" {since.zone}"
            keys = {"time_format": f"{since.unit} since {since.origin}{zone}"}
            return Option(keys, Support.DECLARED, f"it says {text!r}")
    return None


def _known_epoch(
    name: str, label: str, counts: Floats, named_days: list[int], has_date: bool, is_matlab: bool
) -> Option | None:
    """One of `_EPOCHS` as an option; None if the counts give no possible time by it."""
    count = count_of(name)
    assert count
    is_of_day = count.origin_ms is None
    is_in_days = count.unit_ms == DAY_MS
    time_ms = counted_ms(counts, count)
    middle_ms = quantile(time_ms, 0.5)
    is_a_time_of_day = 0 <= middle_ms <= DAY_MS
    is_a_whole_stamp = is_in_range(np.array(middle_ms)) and not has_date
    is_possible = is_a_time_of_day if is_of_day else is_a_whole_stamp
    if not is_possible or (is_in_days and not (counts % 1).any()):  # whole days are no stamps of rain or fades
        return None

    is_near_its_name = not is_of_day and any(abs(time_ms[0] / DAY_MS - day) <= _NEAR_DAYS for day in named_days)
    support, hints = _EPOCHS[name]
    if hints(label) or is_near_its_name or (name == "matlab" and is_matlab):
        support = Support.HINTED
    elif is_in_days and not TIME(label):
        support = Support.OFFERED

    evidence = Evidence()
    if not is_of_day:
        day = np.datetime64(int(middle_ms), "ms").astype("datetime64[D]")
        year = day.item().year
        if is_near_its_name or (name == "gps" and _GPS(label) and year <= _LAST_LIKELY_YEAR):
            fit = Fit.BORNE_OUT
        else:
            fit = Fit.POSSIBLE if _FIRST_LIKELY_YEAR <= year <= _LAST_LIKELY_YEAR else Fit.ODD
        evidence = Evidence(fit, f"it dates from {day}")
    ground = f"its time is named {label!r} and is a count"
    if support is Support.OFFERED:
        ground += _OR_ANY
    return Option({"time_format": name}, support, ground, evidence)


def _could_be_digits(counts: Floats) -> bool:
    """Whether they are ten digits that all read as YYMMDDhhmm, and Unix time would not do so by chance."""
    month, day, hour, minute = (counts // place % 100 for place in (1e6, 1e4, 1e2, 1))
    is_a_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    is_a_clock = (hour <= 24) & (minute <= 59)
    has_ten_digits = 1e9 < counts[0] < 1e10
    # Unix time keeps to that pattern for a minute at most, and does not reach 2e9 until 2033.
    is_no_chance = np.ptp(counts) > 100 or counts[0] > 2e9
    return bool((is_a_date & is_a_clock).all() and has_ten_digits and is_no_chance)
