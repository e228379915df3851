"""Which column holds the values, and which holds their flags."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.quantities.units import span_in_name_s
from raindiv.readers.columns import key_for, required_column
from raindiv.readers.readings import Account, Column, Kind, Part, Readings
from raindiv.recipes import words
from raindiv.recipes.rain_unit import clues_in
from raindiv.recipes.trial import Option, Proposal, QuestionError, Support, as_keys

# National services whose column codes imply the unit and the zone.
_SERVICES = {"RWS_10": ("DWD", "mm"), "RS_01": ("DWD", "mm"), "rre150z0": ("MeteoSwiss", "mm")}
_PLAIN_VALUE = words.Words(whole="^value ^wert ^valeur ^valore?")
_OWN_SENSOR = words.Words("duration diameter", r"temp temperatur\w* wind batt\w* voltage humidity")  # of a gauge
_OF_THE_BUCKET = words.Words(r"^mm\W(per\s)?tip (tip|bucket)\ssize")
_LEAST_STEADY_ROWS = 20
_MOST_FLAGS = 8  # in one message


def propose_column(
    proposal: Proposal[Reading], columns: Sequence[Column], taken: Collection[int], kind: Kind | None, account: Account
) -> int | None:
    """The column to read, which is not one of those `taken`; None for a gauge's bare list of tip times."""
    if proposal.given.column is not None:
        return _described(columns, required_column(columns, proposal.given.column), account)
    free = {n: column for n, column in enumerate(columns) if n not in taken}
    kinds: list[Kind] = [kind] if kind else ["gauge", "beacon"]
    likely, ground = [n for each in kinds for n in best_named(each, free)], "it is named for the job"
    values = {n: column for n, column in free.items() if not _is_bookkeeping(column)}
    if not likely and not values and kind != "beacon":
        return _described(columns, None, account)
    if not likely:
        likely, ground = _unnamed(proposal, columns, values, kind), "no other column of numbers could be meant"
    if not likely:
        raise DataError("has no column of plain numbers that could be rain or level; name it with `column`")
    if len(likely) > 1:
        options = [Option({"column": key_for(columns, n)}, Support.USUAL) for n in likely]
        raise proposal.question("more than one column could be meant", options)
    proposal.settle("inferred", ground, column=key_for(columns, likely[0]))
    return _described(columns, likely[0], account)


def doubt_steady(
    proposal: Proposal[Reading], columns: Sequence[Column], value: int | None, rows: list[list[str]]
) -> None:
    """A column in dB that never moves, beside one that does, may be a reference level or an attenuator's setting.

    It may also be a coarse receiver on a dry day, so it is not passed over.
    """
    if value is None or proposal.is_given("column") or len(rows) < _LEAST_STEADY_ROWS:
        return
    levels = [n for n, column in enumerate(columns) if column.numeric and _rank_as_level(column)]
    moving = [n for n in levels if len({row[n] for row in rows if n < len(row)}) > 1]
    if value in levels and value not in moving and moving:
        options = [{"column": key_for(columns, n)} for n in (*moving, value)]
        warning = QuestionError(f"the column {columns[value].name!r} is taken, but never moves", options).cause
        proposal.doubts.append(warning)
        proposal.parts["column"] = Part(value=key_for(columns, value), basis="doubted", ground=warning)


def best_named(kind: Kind, columns: Mapping[int, Column]) -> list[int]:
    """Those whose names fit best. One is meant even if its cells are unreadable: no other may stand in for it."""
    rank = _rank_as_rain if kind == "gauge" else _rank_as_level
    ranks = {n: found for n, column in columns.items() if (found := rank(column))}
    return [n for n in ranks if ranks[n] == max(ranks.values())]


def _rank_as_rain(column: Column) -> tuple[bool, ...]:
    """The higher the better, by the first of these that differs; empty for a column that is not named as rain."""
    name, label = column.name, column.label
    if not (words.RAIN(label) or words.PERHAPS_RAIN(label) or name in _SERVICES) or _is_level(label):
        return ()
    if words.NOT_MEASURED(name) or _OF_THE_BUCKET(name):
        return ()
    units = [clue.unit for clue in clues_in(Account(column=name, unit=column.unit)) if clue.unit.size_mm]
    if not units and (_is_bookkeeping(column) or _OWN_SENSOR(name)):
        return ()
    is_rate = words.RATE(name) or any(unit.per_s in (1, 60, 3600) for unit in units)
    return (
        not _is_bookkeeping(column),
        not words.OTHER_SENSOR(name),
        column.numeric,
        words.RAIN(label) or name in _SERVICES,
        not (words.EXTREME(name) or words.EXTREME(column.processing)),
        is_rate or not 3600 <= span_in_name_s(name) < 86_400,  # not the sum of the last hours
        not is_rate,
        bool(units),
    )


def _rank_as_level(column: Column) -> tuple[bool, ...]:
    name, label = column.name, column.label
    is_rain = (words.RAIN(label) or words.PERHAPS_RAIN(label)) and not _is_level(label)
    if (
        is_rain
        or words.OTHER_SENSOR(name)
        or words.NOT_MEASURED(name)
        or _is_bookkeeping(column)
        or not (words.BEACON(label) or words.DECIBEL(label))
    ):
        return ()
    return column.numeric, not (words.EXTREME(name) or words.SPREAD(name)), words.BEACON(label)


def _is_level(label: str) -> bool:
    """As `rain attenuation` is."""
    return words.DECIBEL(label) or words.ATTENUATION(label)


def _is_bookkeeping(column: Column) -> bool:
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
    for is_likelier in tests:
        found = {n: column for n, column in found.items() if is_likelier(column)} or found
    by_unit = (rf"\[(mm|kg m-2){over}" for over in ("[/ ](h|min|s)", r"\]"))  # a rate first, then an amount
    in_mm = [n for pattern in by_unit for n, column in found.items() if re.search(pattern, column.label)]
    is_alone = len(in_mm) == 1 or (in_mm and columns[in_mm[0]].unit != columns[in_mm[1]].unit)
    if len(found) == 1 or not is_alone or kind == "beacon":
        return list(found)
    key = key_for(columns, in_mm[0])
    if len(in_mm) > 1 or "[mm]" in columns[in_mm[0]].label:
        proposal.doubt(f"no column is named as rain, and {key!r} is taken for its unit; add `column`", column=key)
    return in_mm[:1]


def _described(columns: Sequence[Column], n: int | None, account: Account) -> int | None:
    column = Column("") if n is None else columns[n]
    service, unit = _SERVICES.get(column.name, ("HOBO" if "LGR S/N" in str(columns) else "", column.unit))
    if account.columns and (account.column, account.unit) != (column.name, unit):
        names = f"{account.column!r}, {column.name!r}"
        raise DataError(f"its parts hold different columns ({names}); save each as its own file")
    account.columns, account.dialect = [each.name for each in columns], service or account.dialect
    account.column, account.unit, account.processing = column.name, unit, column.processing
    return n


def watching_flags(recipe: Reading, columns: Sequence[Column], value: int | None, free: Collection[int]) -> Reading:
    """The recipe with a column of flags to note, but not to use: one named after the value, or after no other."""
    if recipe.flag_column is not None or value is None:
        return recipe
    stem = words.words_of(re.split(r"[(\[]", columns[value].name)[0])
    flags = {n: words.words_of(columns[n].name) for n in free if n != value and words.FLAG(columns[n].name)}
    own = [n for n, name in flags.items() if f" {stem} " in f" {name} "]
    general = [n for n, name in flags.items() if all(map(words.FLAG, re.findall("[a-z]+", name))) and len(name) > 1]
    found = next(iter(own + general), None)
    return recipe if found is None else recipe.model_copy(update={"flag_column": key_for(columns, found)})


def doubt_flags(proposal: Proposal[Reading], watching: Reading, account: Account) -> None:
    """Flags that are all alike tell no row from another."""
    name = watching.flag_column
    if not proposal.is_given("flag_column") and len(flags := [flag for flag in account.flags if flag != name]) > 1:
        proposal.doubts.append(
            f"the column {name!r} holds flags ({', '.join(map(repr, flags[:_MOST_FLAGS]))}) that are not used; add "
            f"{as_keys({'flag_column': name})} and the list `bad_flags`, which may be empty"
        )


def kind_of(readings: Readings) -> Kind:
    """Whether a column that no campaign file describes is rain or a beacon's."""
    column = Column(readings.account.column, readings.account.unit)
    if _is_level(column.label):
        return "beacon"
    if not column.name or words.RAIN(column.label) or words.PERHAPS_RAIN(column.label):
        return "gauge"
    if any(clue.support is Support.DECLARED for clue in clues_in(readings.account)):
        return "gauge"
    if words.BEACON(column.label):
        return "beacon"
    value = readings.value[~np.isnan(readings.value)]
    is_slow = len(value) > 1 and np.median(np.abs(np.diff(readings.time_ms))) >= 60_000
    if (value < 0).any() or not (is_slow or 2 * np.count_nonzero(value) < len(value)):
        return "beacon"
    if len(value) > 1 and value.all() and (np.diff(value) < 0).any():
        readings.account.doubt(
            'it is never dry, and nothing names it rain; add quantity = "level" if it is a beacon\'s'
        )
    return "gauge"
