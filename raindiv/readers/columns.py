"""Choose the column to read, and in a long table the column that says whose reading each row is."""

import re
from collections.abc import Sequence
from itertools import groupby

from raindiv.campaign.loading import nearest
from raindiv.errors import DataError
from raindiv.readers.formats.layout import Layout
from raindiv.readers.readings import Column, Kind

RAIN = re.compile(
    r"rain|pre?ci?p|prcp|regen|nieders|pluie|lluvia|piogg|chuva|βροχ|υετ|\btips?\b|tips|\bevent\b|\[mm\]|^rr$", re.I
)
RATE = re.compile(r"rate|intensi|ένταση|(mm|in|inch|inches)[ _]?(/|per|p)?[ _]?(h|hr|hour|min)(?![a-z])", re.IGNORECASE)
BEACON = re.compile(
    r"level|power|atten|(?<![a-z])att(?![a-z])|excess|beacon|c/?n0?\b|snr|\bamp|signal|rssi|pegel|στάθμη", re.IGNORECASE
)
ATTENUATION = re.compile(r"atten|excess|fade|(?<![a-z])att(?![a-z])", re.IGNORECASE)
DECIBEL = re.compile(r"(?<![a-z])db[mw]?(?![a-z])", re.IGNORECASE)
_OTHER_SENSOR = re.compile(r"temp|humid|wind|press|batt|volt|°|(?<!to[ _-])noise|duration|attenuator", re.IGNORECASE)
_LENGTH = re.compile(r"(?<![a-z])(mm|in|inch|inches)(?![a-z])", re.IGNORECASE)
_BOOKKEEPING = re.compile(
    r"^(#|no\.?|nr|n|ms|msec|millis\w*|record|index|row|unnamed.*|__index.*)$"
    r"|^q[cn](_|$)|flag|quality|status|^(note|comment|remark)",
    re.I,
)
_OWNER = re.compile(
    r"^(stations?|site|gauge|channel|link|sensor|satellite|beacon|variable|parameter|series|)[ _]?(id|name|code|)$",
    re.I,
)


def choose_column(
    columns: Sequence[Column], time: Sequence[int], kind: Kind | None, wanted: str | int | None
) -> int | None:
    """The index of the column to read; None for a gauge's bare list of tip times."""
    values = {n: column for n, column in enumerate(columns) if n not in time}
    if wanted is not None:
        found = named_column(columns, wanted)
        if found not in values:
            hint = nearest(str(wanted), (column.name for column in values.values()))
            raise DataError(f"has no column of values called {wanted!r}; {hint}")
        return found
    values = {n: c for n, c in values.items() if not _BOOKKEEPING.search(c.name) and not _OWNER.match(c.name)}
    if not values and kind != "beacon":
        return None
    numeric = {n: column for n, column in values.items() if column.numeric}
    # A column that is named for the job is meant even if its cells are unreadable: no other may stand in for it.
    likely = _named_for(kind, numeric) or _named_for(kind, values)
    likely = likely or [n for n, column in numeric.items() if not _OTHER_SENSOR.search(column.name)]
    if len(likely) == 1:
        return likely[0]
    if not likely:
        raise DataError("has no column of plain numbers that could be rain or level; name it with `column`")
    names = [columns[n].name for n in likely]
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    raise DataError(f'more than one column could be meant ({listed}); add a line such as column = "{names[0]}"')


def _named_for(kind: Kind | None, columns: dict[int, Column]) -> list[int]:
    """The columns whose names fit best: a depth before a rate, and a beacon's word before a bare dB."""
    labels = {n: column.label for n, column in columns.items() if not _OTHER_SENSOR.search(column.name)}
    rain = [n for n, label in labels.items() if RAIN.search(label) and not DECIBEL.search(label)]
    rain = [n for n in rain if not RATE.search(labels[n])] or rain
    rain = [n for n in rain if _LENGTH.search(labels[n])] or rain
    beacon = [n for n, label in labels.items() if BEACON.search(label)]
    beacon = beacon or [n for n, label in labels.items() if DECIBEL.search(label)]
    return {"gauge": rain, "beacon": beacon, None: rain + beacon}[kind]


def named_column(columns: Sequence[Column], wanted: str | int) -> int | None:
    """A column by its name, by its name without case, padding or unit, or by its number from 1."""
    for simplify in (str, _folded, lambda name: _folded(re.split(r"[(\[,]", name)[0])):
        found = [n for n, column in enumerate(columns) if simplify(column.name) == simplify(str(wanted)).strip()]
        if len(found) > 1:
            raise DataError(
                f"{len(found)} columns are called {wanted!r}; give the number, as in column = {found[0] + 1}"
            )
        if found:
            return found[0]
        if "(" in str(wanted) and simplify is _folded:
            break
    return int(wanted) - 1 if str(wanted).isdecimal() and 0 < int(wanted) <= len(columns) else None


def owner_column(layout: Layout, asked: bool) -> int | None:
    """The column that tells gauges or channels apart: one that repeats under each stamp, or is named as such."""
    rest = [n for n in range(min(layout.width, len(layout.columns))) if n not in layout.time.columns]
    rows = [row for row in layout.sample if len(row) == layout.width]
    groups = [list(group) for _, group in groupby(rows, lambda row: [row[n] for n in layout.time.columns])]
    rest = [n for n in rest if not _BOOKKEEPING.search(layout.columns[n].name)]
    if len(rest) < 2:
        return None
    if len(groups) > 1 and len(groups[0]) > 1:
        for n in rest:
            first, second = ([row[n] for row in group] for group in groups[:2])
            if first == second and len(set(first)) == len(first):
                return n
    named = [n for n in rest if _OWNER.match(layout.columns[n].name)]
    worded = [n for n in rest if not layout.columns[n].numeric] if asked else []
    return next(iter(named + worded), None)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
