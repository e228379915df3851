"""Which column holds the values, and which holds their flags.

The choice goes by names, and not by a trial: the column whose name fits best, or else the only one that could be
meant. If several are left, the user is asked.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.quantities.arrays import DAY_S
from raindiv.quantities.units import span_in_name_s
from raindiv.readers.columns import key_for, required_column
from raindiv.readers.readings import Account, Column, Kind, Part, Readings
from raindiv.recipes import words
from raindiv.recipes.trial import Option, Proposal, Support, as_keys, choice_text
from raindiv.recipes.unit_clues import clues_in

# National services whose column codes imply the unit and the zone.
_SERVICES = {"RWS_10": ("DWD", "mm"), "RS_01": ("DWD", "mm"), "rre150z0": ("MeteoSwiss", "mm")}
_PLAIN_VALUE = words.Words(whole="^value ^wert ^valeur ^valore?")
_A_NUMBER = words.Words("^(#|no|nr|n)$")  # of the row, or of the tips in it
_OWN_SENSOR = words.Words("duration diameter", r"temp temperatur\w* wind batt\w* voltage humidity")  # of a gauge
_OF_THE_BUCKET = words.Words(r"^mm\W(per\s)?tip (tip|bucket)\ssize")
_RATE_IN_MM = re.compile(r"\[(mm|kg m-2)[/ ](h|min|s)")
_DEPTH_IN_MM = re.compile(r"\[(mm|kg m-2)\]")
_HOBO_MARK = "LGR S/N"  # before such a logger's serial number, in each column's name
_LEAST_STEADY_ROWS = 20  # to say that a column never moves
_RISING_SHARE = 0.75  # of the steps of row numbers, which may start anew. Counts of tips rise in at most half
_SLOW_STEP_MS = 60_000  # gauges mostly write no faster, and beacons no slower
_MOST_FLAGS = 8  # in one message


class _AsRain(NamedTuple):
    """How well a column's name fits rain. The first field in which two columns differ decides, and true is better."""

    is_no_bookkeeping: bool
    is_no_other_sensor: bool
    is_numeric: bool
    has_a_sure_word: bool
    is_no_extreme: bool
    is_no_sum_of_hours: bool  # as "rain last hour" is
    is_no_rate: bool
    has_a_unit: bool


class _AsLevel(NamedTuple):
    """The same for a beacon's level."""

    is_numeric: bool
    is_no_statistic: bool
    has_a_sure_word: bool  # and not only dB as its unit


def propose_column(
    proposal: Proposal[Reading], columns: Sequence[Column], taken: Collection[int], kind: Kind | None, account: Account
) -> int | None:
    """Settle `column`, and return its place, which is not among those `taken`. None is a bare list of tip times."""
    if proposal.given.column is not None:
        chosen: int | None = required_column(columns, proposal.given.column)
    else:
        free = {n: column for n, column in enumerate(columns) if n not in taken}
        chosen = _choose(proposal, columns, free, kind)
    _describe(columns, chosen, account)
    return chosen


def _choose(
    proposal: Proposal[Reading], columns: Sequence[Column], free: Mapping[int, Column], kind: Kind | None
) -> int | None:
    kinds: list[Kind] = [kind] if kind else ["gauge", "beacon"]
    likely = [n for each in kinds for n in _best_named(each, free)]
    ground = "it is named for the job"
    if not likely:
        of_values = {n: column for n, column in free.items() if not _is_bookkeeping(column)}
        if not of_values and kind != "beacon":
            return None
        likely = _unnamed(proposal, columns, of_values, kind)
        ground = "no other column of numbers could be meant"
    if not likely:
        raise DataError("has no column of plain numbers that could be rain or level; name it with `column`")
    if len(likely) > 1:
        options = [Option({"column": key_for(columns, n)}, Support.USUAL) for n in likely]
        raise proposal.question("more than one column could be meant", options)
    proposal.settle("inferred", ground, column=key_for(columns, likely[0]))
    return likely[0]


def doubt_steady(
    proposal: Proposal[Reading], columns: Sequence[Column], value_column: int | None, rows: list[list[str]]
) -> None:
    """A column in dB that never moves, beside one that does, may be a reference level or an attenuator's setting.

    It may also be a coarse receiver on a dry day, so it is doubted, and not passed over.
    """
    if value_column is None or proposal.is_given("column") or len(rows) < _LEAST_STEADY_ROWS:
        return
    levels = [n for n, column in enumerate(columns) if column.numeric and _rank_as_level(column)]
    moving = [n for n in levels if len({row[n] for row in rows if n < len(row)}) > 1]
    if value_column in levels and value_column not in moving and moving:
        options = [{"column": key_for(columns, n)} for n in (*moving, value_column)]
        warning = choice_text(f"the column {columns[value_column].name!r} is taken, but never moves", options)
        proposal.doubts.append(warning)
        proposal.parts["column"] = Part(value=key_for(columns, value_column), basis="doubted", ground=warning)


def doubt_row_numbers(
    proposal: Proposal[Reading], columns: Sequence[Column], value_column: int | None, rows: list[list[str]]
) -> None:
    """A file with no column of values is a list of single tips. But its `n` may count them, unless it keeps rising."""
    if value_column is not None:
        return
    for n, column in enumerate(columns):
        if not _A_NUMBER(column.name):
            continue
        steps = np.diff([int(row[n]) for row in rows if n < len(row) and row[n].isdecimal()])
        if steps.any() and np.mean(steps > 0) < _RISING_SHARE:
            mend = as_keys({"column": key_for(columns, n)})
            proposal.doubts.append(
                f"each row is taken as one tip; if the column {column.name!r} counts them, add {mend}"
            )


def _best_named(kind: Kind, columns: Mapping[int, Column]) -> list[int]:
    """Those whose names fit best. One is meant even if its cells are unreadable: no other may stand in for it."""
    rank_of = _rank_as_rain if kind == "gauge" else _rank_as_level
    ranks: dict[int, tuple[bool, ...]] = {n: rank for n, column in columns.items() if (rank := rank_of(column))}
    return [n for n in ranks if ranks[n] == max(ranks.values())]


def _rank_as_rain(column: Column) -> _AsRain | None:
    """None for a column that is not named as rain."""
    name, label = column.name, column.label
    has_a_sure_word = words.RAIN(label) or name in _SERVICES
    if not (has_a_sure_word or words.PERHAPS_RAIN(label)) or _is_level(label):
        return None
    if words.NOT_MEASURED(name) or _OF_THE_BUCKET(name):
        return None
    units = [clue.unit for clue in clues_in(Account(column=name, unit=column.unit)) if clue.unit.size_mm]
    if not units and (_is_bookkeeping(column) or _OWN_SENSOR(name)):
        return None
    is_rate = words.RATE(name) or any(unit.per_s in (1, 60, 3600) for unit in units)
    return _AsRain(
        is_no_bookkeeping=not _is_bookkeeping(column),
        is_no_other_sensor=not words.OTHER_SENSOR(name),
        is_numeric=column.numeric,
        has_a_sure_word=has_a_sure_word,
        is_no_extreme=not (words.EXTREME(name) or words.EXTREME(column.processing)),
        is_no_sum_of_hours=is_rate or not 3600 <= span_in_name_s(name) < DAY_S,
        is_no_rate=not is_rate,
        has_a_unit=bool(units),
    )


def _rank_as_level(column: Column) -> _AsLevel | None:
    """None for a column that is not named as a beacon's."""
    name, label = column.name, column.label
    if not (words.BEACON(label) or words.DECIBEL(label)):
        return None
    is_rain = (words.RAIN(label) or words.PERHAPS_RAIN(label)) and not _is_level(label)
    if is_rain or words.OTHER_SENSOR(name) or words.NOT_MEASURED(name) or _is_bookkeeping(column):
        return None
    return _AsLevel(
        is_numeric=column.numeric,
        is_no_statistic=not (words.EXTREME(name) or words.SPREAD(name)),
        has_a_sure_word=words.BEACON(label),
    )


def _is_level(label: str) -> bool:
    """Whether it is a beacon's even with a word for rain in it, as `rain attenuation` is."""
    return words.DECIBEL(label) or words.ATTENUATION(label)


def _is_bookkeeping(column: Column) -> bool:
    """Whether it holds no measurement, but a row's number, a flag, a zone or a station's name."""
    is_a_level = column.numeric and (words.DECIBEL(column.label) or column.name.lower() == "beacon")
    return words.BOOKKEEPING(column.name) or words.ZONE(column.name) or (words.OWNER(column.name) and not is_a_level)


def _unnamed(
    proposal: Proposal[Reading], columns: Sequence[Column], values: Mapping[int, Column], kind: Kind | None
) -> list[int]:
    """With no name for the job, the columns of numbers that are of no other sensor, narrowed down as far as can be."""
    found = {n: column for n, column in values.items() if column.numeric and not words.OTHER_SENSOR(column.name)}
    has_names = columns[-1].name != f"column {len(columns)}"
    tests: list[Callable[[Column], object]] = [
        lambda column: _PLAIN_VALUE(column.name),
        lambda column: not words.NOT_MEASURED(column.name),
        lambda column: not (has_names and column.name == "column 1"),  # a table's index
    ]
    for is_likelier in tests:  # each narrows them down, unless it would leave none
        found = {n: column for n, column in found.items() if is_likelier(column)} or found
    if len(found) == 1 or kind == "beacon":
        return list(found)

    # Of several, the first in a unit of rain is taken, unless the next is in the same unit. A rate comes first.
    in_mm = [n for unit in (_RATE_IN_MM, _DEPTH_IN_MM) for n, column in found.items() if unit.search(column.label)]
    if not in_mm or (len(in_mm) > 1 and columns[in_mm[0]].unit == columns[in_mm[1]].unit):
        return list(found)
    chosen = in_mm[0]
    if len(in_mm) > 1 or "[mm]" in columns[chosen].label:  # snow and evaporation are in mm too
        key = key_for(columns, chosen)
        proposal.doubt(f"no column is named as rain, and {key!r} is taken for its unit; add `column`", column=key)
    return [chosen]


def _describe(columns: Sequence[Column], chosen: int | None, account: Account) -> None:
    """Note the chosen column in the account, and the service or the logger that the columns' names show."""
    column = Column("") if chosen is None else columns[chosen]
    unit = column.unit
    if column.name in _SERVICES:
        account.dialect, unit = _SERVICES[column.name]
    elif any(_HOBO_MARK in f"{each.label} {each.processing}" for each in columns):
        account.dialect = "HOBO"
    if account.columns and (account.column, account.unit) != (column.name, unit):  # of an earlier table
        names = f"{account.column!r}, {column.name!r}"
        raise DataError(f"its parts hold different columns ({names}); save each as its own file")
    account.columns = [each.name for each in columns]
    account.column = column.name
    account.unit = unit
    account.processing = column.processing


def watching_flags(
    recipe: Reading, columns: Sequence[Column], value_column: int | None, free: Collection[int]
) -> Reading:
    """The recipe with a `flag_column` whose flags are to be noted, but not used, if the user gave none.

    It is one of the `free` columns: named after the values, as "rain_flag" is for "rain_mm", or else named as a flag
    and no more.
    """
    if recipe.flag_column is not None or value_column is None:
        return recipe
    name_without_unit = re.split(r"[(\[]", columns[value_column].name)[0]
    stem = words.words_of(name_without_unit)
    flags = {n: words.words_of(columns[n].name) for n in free if n != value_column and words.FLAG(columns[n].name)}
    own = [n for n, name in flags.items() if f" {stem} " in f" {name} "]
    general = [n for n, name in flags.items() if _is_only_of(name, stem)]
    found = own + general
    return recipe.model_copy(update={"flag_column": key_for(columns, found[0])}) if found else recipe


def _is_only_of(flag_name: str, stem: str) -> bool:
    """Whether a flag's name has no word, such as another sensor's, that the values' name lacks."""
    has_only_known_words = all(words.FLAG(word) or word in stem.split() for word in re.findall("[a-z]+", flag_name))
    return has_only_known_words and len(flag_name) > 1  # a lone Q may as well be a quadrature or a discharge


def doubt_flags(proposal: Proposal[Reading], watching: Reading, account: Account) -> None:
    """Warn if the column of `watching_flags` held several flags. Flags that are all alike tell no row from another."""
    name = watching.flag_column
    flags = [flag for flag in account.flags if flag != name]  # the header may be repeated among the rows
    if not proposal.is_given("flag_column") and len(flags) > 1:
        proposal.doubts.append(
            f"the column {name!r} holds flags ({', '.join(map(repr, flags[:_MOST_FLAGS]))}) that are not used; add "
            f"{as_keys({'flag_column': name})} and the list `bad_flags`, which may be empty"
        )


def kind_of(readings: Readings) -> Kind:
    """Whether a column that no campaign file describes is rain or a beacon's: by its label, or else by its values."""
    account = readings.account
    if _is_level(account.label):
        return "beacon"
    if not account.column or words.RAIN(account.label) or words.PERHAPS_RAIN(account.label):
        return "gauge"
    if any(clue.support is Support.DECLARED for clue in clues_in(account)):
        return "gauge"
    if words.BEACON(account.label):
        return "beacon"
    value = readings.value[~np.isnan(readings.value)]
    is_slow = len(value) > 1 and np.median(np.abs(np.diff(readings.time_ms))) >= _SLOW_STEP_MS
    is_mostly_zero = 2 * np.count_nonzero(value) < len(value)
    if (value < 0).any() or not (is_slow or is_mostly_zero):
        return "beacon"
    if len(value) > 1 and value.all() and (np.diff(value) < 0).any():  # a counter is never dry, but does not fall
        account.doubt('it is never dry, and nothing names it rain; add quantity = "level" if it is a beacon\'s')
    return "gauge"
