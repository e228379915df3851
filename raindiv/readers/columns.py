"""Choose the column to read, and in a long table the column that says whose reading each row is."""

import json
import re
from collections.abc import Iterable, Sequence
from itertools import groupby, zip_longest

import numpy as np

from raindiv.campaign.loading import nearest
from raindiv.errors import DataError
from raindiv.readers.formats.dialects import SERVICE_COLUMNS
from raindiv.readers.formats.layout import Layout, split
from raindiv.readers.formats.numbers import is_number
from raindiv.readers.readings import Column, Kind, Readings
from raindiv.units import parse_unit, span_in_name_s

RAIN = re.compile(
    r"rain|pre?ci?p|prcp|regen|nieders|pluie|lluvia|piogg|chuva|βροχ|υετ|\btips?\b|tips|\bevents?\b|accumul|^rr$", re.I
)
RATE = re.compile(r"rate(?![a-z]{2})|intensi|ένταση|flux", re.IGNORECASE)
EXTREME = re.compile(r"(?<![a-z])(?:max(?:imum)?|minimum|peak|highest)(?![a-z])|^min$", re.IGNORECASE)
FLAG = re.compile(r"flags?|quality|status|(?<![a-z])(?:qc|qf|qa|qcode|code|valid)(?![a-z])|_[eqf]$", re.IGNORECASE)
ZONE = re.compile(r"(time[ _]?)?zone$|tz([ _]?(cd|code|name))?$|zeitzone$|(utc|gmt)[ _]?offset$", re.IGNORECASE)
BEACON = re.compile(
    r"level|power|atten|(?<![a-z])att(?![a-z])|excess|beacon|c/?n0?\b|snr|\bamp|signal|rssi|pegel|στάθμη", re.IGNORECASE
)
ATTENUATION = re.compile(r"atten|excess|fade|(?<![a-z])att(?![a-z])", re.IGNORECASE)
DECIBEL = re.compile(r"(?<![a-z])db[mw]?(?![a-z])", re.IGNORECASE)
_OTHER_SENSOR = re.compile(
    r"temp|humid|wind|press|batt|volt|°|(?<!to[ _-])noise|duration|attenuator|diameter|evap|visib"
    r"|^(max_)?(hail|snow)(?!.*(rain|precip))|^lat(itude)?$|^lon(gitude)?$",
    re.IGNORECASE,
)
_PLAIN_VALUE = re.compile(r"(value|wert|valeur|valor|valore)\b", re.IGNORECASE)
_LENGTH = re.compile(r"(?<![a-z])(mm|in|inch|inches)(?![a-z])", re.IGNORECASE)
_BOOKKEEPING = re.compile(
    r"^(#|no\.?|nr|n|ms|msec|millis\w*|record|index|row|unnamed.*|__index.*)$"
    r"|^q[cn](_|$)|^qcode|flag|quality|status|^(note|comment|remark)",
    re.I,
)
MOST_OPTIONS = 30  # in one message
_OWNER = re.compile(
    r"^(stations?|site|gauge|channel|link|sensor|satellite|beacon|variable|parameter|series|)[ _]?(id|name|code|)$",
    re.I,
)


class ChoiceError(DataError):
    """A file holds several series, and `key` must name one of the `options`."""

    def __init__(self, problem: str, key: str, options: Sequence[str | int], outcomes: Sequence[str] = ()) -> None:
        lines = [f"{key} = {json.dumps(option, ensure_ascii=False)}" for option in options[:MOST_OPTIONS]]
        lines = [f"{line} ({outcome})" if outcome else line for line, outcome in zip_longest(lines, outcomes)]
        super().__init__(f"{problem}; add one of: {'; '.join(lines)}{'; ...' * (len(options) > MOST_OPTIONS)}")
        self.problem, self.key, self.options = problem, key, options


def choose_column(
    columns: Sequence[Column], time: Sequence[int], kind: Kind | None, wanted: str | int | None
) -> int | None:
    """The index of the column to read; None for a gauge's bare list of tip times."""
    values = {n: column for n, column in enumerate(columns) if n not in time}
    if wanted is not None:
        found = named_column(columns, wanted)
        if found not in values:
            hint = _nearest_column(str(wanted), values.values())
            raise DataError(f"has no column of values called {wanted!r}; {hint}")
        return found
    values = {
        n: c
        for n, c in values.items()
        if not _BOOKKEEPING.search(c.name) and not _OWNER.match(c.name) and not ZONE.match(c.name)
    }
    if not values and kind != "beacon":
        return None
    numeric = {n: column for n, column in values.items() if column.numeric}
    # A column that is named for the job is meant even if its cells are unreadable: no other may stand in for it.
    likely = _named_for(kind, numeric) or _named_for(kind, values)
    likely = likely or [n for n, column in numeric.items() if _PLAIN_VALUE.match(column.name)]
    likely = likely or [n for n, column in numeric.items() if not _OTHER_SENSOR.search(column.name)]
    if len(likely) == 1:
        return likely[0]
    if not likely:
        raise DataError("has no column of plain numbers that could be rain or level; name it with `column`")
    names = [column.name for column in columns]
    options: list[str | int] = [
        n + 1 if names.count(names[n]) > 1 or names[n] == f"column {n + 1}" else names[n] for n in likely
    ]
    raise ChoiceError("more than one column could be meant", "column", options)


def _named_for(kind: Kind | None, columns: dict[int, Column]) -> list[int]:
    """The columns whose names fit best: a depth before a rate, and a beacon's word before a bare dB."""
    labels = {n: column.label for n, column in columns.items() if not _OTHER_SENSOR.search(column.name)}
    rain = [n for n, label in labels.items() if RAIN.search(label) and not DECIBEL.search(label)]
    rain = rain or [n for n in labels if columns[n].name in SERVICE_COLUMNS]
    rain = rain or [n for n in labels if (unit := parse_unit(columns[n].unit)) and unit.per_s and unit.size_mm == 1]
    for is_worse in (_is_extreme, _is_running_hour, _is_rate):
        rain = [n for n in rain if not is_worse(columns[n])] or rain
    rain = [n for n in rain if _LENGTH.search(labels[n])] or rain
    beacon = [n for n, label in labels.items() if BEACON.search(label)]
    beacon = beacon or [n for n, label in labels.items() if DECIBEL.search(label)]
    return {"gauge": rain, "beacon": beacon, None: rain + beacon}[kind]


def _is_extreme(column: Column) -> bool:
    return bool(EXTREME.search(column.name) or EXTREME.search(column.processing))


def _is_running_hour(column: Column) -> bool:
    return 3600 <= span_in_name_s(column.name) < 86_400 and not _is_rate(column)


def _is_rate(column: Column) -> bool:
    return bool(
        RATE.search(column.name) or re.search(r"(mm|in|inch|inches)[ _]?(/|per|p)?[ _]?(h|min)", column.label, re.I)
    )


def _nearest_column(wanted: str, columns: Iterable[Column]) -> str:
    def stands_for(name: str) -> list[bool]:
        return [bool(words.search(name)) for words in (RATE, ATTENUATION, _OTHER_SENSOR, EXTREME, FLAG)]

    return nearest(wanted, (column.name for column in columns), lambda name: stands_for(name) == stands_for(wanted))


def required_column(columns: Sequence[Column], wanted: str | int) -> int:
    found = named_column(columns, wanted)
    if found is None:
        raise DataError(f"has no column called {wanted!r}; {_nearest_column(str(wanted), columns)}")
    return found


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


def owner_column(layout: Layout, select: str | None, block: bytes) -> int | None:
    """The column that tells series apart: one that holds `select`, repeats under each stamp, or is named as such."""
    rest = [n for n in range(min(layout.width, len(layout.columns))) if n not in layout.time.columns]
    rows = [row for row in layout.sample if len(row) == layout.width]
    groups = [list(group) for _, group in groupby(rows, lambda row: [row[n] for n in layout.time.columns])]
    rest = [n for n in rest if not _BOOKKEEPING.search(layout.columns[n].name)]
    if len(rest) < 2:
        return None
    if select and not is_number(select) and (line := re.search(rb"(?m)^.*%b.*$" % re.escape(select.encode()), block)):
        cells = split(line[0].decode(errors="replace"), layout.delimiter)
        if holding := [n for n in rest if cells[n : n + 1] == [select]]:
            return holding[0]
    if len(groups) > 1 and len(groups[0]) > 1:
        for n in rest:
            first, second = ([row[n] for row in group] for group in groups[:2])
            if first == second and len(set(first)) == len(first):
                return n
    named = [n for n in rest if _OWNER.match(layout.columns[n].name)]
    worded = [n for n in rest if not layout.columns[n].numeric] if select else []
    return next(iter(named + worded), None)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def kind_of(readings: Readings) -> Kind:
    """Whether a column that no campaign file describes is rain or a beacon's."""
    label = f"{readings.account.column} [{readings.account.unit}]"
    if DECIBEL.search(label):
        return "beacon"
    if not readings.account.column or RAIN.search(label):
        return "gauge"
    if BEACON.search(label):
        return "beacon"
    value = readings.value[~np.isnan(readings.value)]
    slow = len(value) > 1 and np.median(np.abs(np.diff(readings.time_ms))) >= 60_000
    return "gauge" if not (value < 0).any() and (slow or 2 * np.count_nonzero(value) < len(value)) else "beacon"
