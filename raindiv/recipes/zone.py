"""The time zone of a table's stamps: named beside them, above the table, or in a column.

No value can speak against a zone, so there is no trial. A zone that is declared is taken, and else UTC is. Words that
hint at some other zone, or name a second one, make that a doubt.
"""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.quantities.zones import DWD, IN_EACH_STAMP, OFFSETS_OF_A_ZONE, parse_zone
from raindiv.readers.columns import key_for
from raindiv.readers.formats.layout import Layout, cell_at
from raindiv.readers.formats.numbers import is_number
from raindiv.readers.readings import Account
from raindiv.readers.times.stamps import NO_OFFSET, offset_of
from raindiv.recipes.trial import Proposal
from raindiv.recipes.words import TIME, ZONE, Words

# After a number, what shows it to be no offset, as in "UTC - 30 s samples" or "UTC - 12 GHz beacon".
_OTHER_UNIT = r"[\d.]*\s*(?:s|sec\w*|[kMG]?Hz)\b"
# "Europe/Athens" or "Etc/GMT-2"; "UTC+2"; or an offset after the word "zone".
_NAME_OR_OFFSET = re.compile(
    r"[A-Z][a-z]+/(?:GMT[+-]\d+|[A-Z][A-Za-z_/-]+)"
    rf"|(?i:(?:UTC|GMT)\s*[+-]\s*(?!{_OTHER_UNIT})\d\d?(?::?\d\d)?)"
    r"|(?<=zone)\W+?[+-]\d\d:?\d\d"
)
_MINUS_SIGN = re.compile("[−–]")
# What shows that only the start of an offset was understood, as in "UTC+5.5", "UTC+2h30" and "UTC+120 min".
_REST_OF_AN_OFFSET = re.compile(r"\.0*[1-9]|,[57]\d?\b|h?\d|\s?min")
# UTC with some offset: "UTC+2", "UTC plus 2", "GMT offset" or "gmt2".
_UTC_AND_MORE = (
    rf"(?:UTC|GMT)(?:[\W_]?(?:plus|minus|offset)|\s*[+−–-]\s*(?!{_OTHER_UNIT})0?[1-9]|(?:1[0-4]|[1-9])(?!\d))"
)
_UTC = Words("universal", "utc gmt zulu")
# Words that name UTC, and say that it is not the stamps' zone: "not UTC" or "ahead of GMT".
_NOT_UTC = r"\b(?:no[nt]\W(?:in )?|from |of |behind )(?:UTC|GMT)\b"
# A sum that converts to UTC or from it, as in "UTC = logger time - 2 h".
_SOME_HOURS = r"(?:(?<!\d)[+−–-]|\badd|\bsubtract)\s*\d\d?(?:[.,:]\d+)?\s*(?:h|hrs?|hours?|std)\b"
_CONVERSION = rf"(?:UTC|GMT)\s*=.*{_SOME_HOURS}|{_SOME_HOURS}.*(?:=|\bto\b|\bfor\b).*(?:UTC|GMT)"
# A place's own time, as in "stamps are Athens time".
_TIME_OF_A_PLACE = r"\b(?:are|is|in) (?!Universal|Greenwich|Zulu|Unix|Epoch|Posix)[A-Z][a-z]+ time\b"
# A note that is about the stamps, as "times are in ..." is.
_OF_THE_STAMPS = re.compile(
    r"time[\W_]?zone|\btz\b|\b(times?|stamps?|timestamps?)\b.{0,12}\b(in|are|is)\b|zeitzone", re.I
)
# Words that speak of some zone without naming one for certain, in any note.
_OF_SOME_ZONE = re.compile(
    r"(?i:time[\W_]?zone|utc.?offset|\btz\b|ortszeit|(sommer|winter)zeit"
    rf"|{_UTC_AND_MORE}|{_NOT_UTC}|{_CONVERSION}"
    r"|(local|standard|summer|winter|daylight)\W(\w+ )?time|(times?|stamps?|clock) (are|is) local\b"
    r"|\b(h?ora|horario|heure)\w* (local|legal|légal|solar|of+ici))"
    rf"|{_TIME_OF_A_PLACE}"
    r"|\b(?:[CEW]ES?T|MES?Z|[ECMP][SD]T|[BIJKLS]ST|A[ECW][SD]T|NZ[SD]T|MSK)\b"
)
# More that do so in the stamp's own name: "local", an offset, a foreign script in brackets, or an abbreviation that
# ends in T. So "Time (HKT)" does, but not the words for a stamp that end so: "DT", "OBSDAT" and "START".
_LOCAL = re.compile(
    r"(?i:local|lokal)|[(\[ ][+−-](?!00:?00)\d\d:?\d\d"
    r"|[(\[（][^)\]）]*[^\0-\u036f）]|(?<![A-Za-z])(?!DT\b|[A-Z]*(?:DAT|RT)\b)[A-Z]{1,4}T(?![A-Za-z])"
)
_USUAL_OFFSET = re.compile(r"[+-](0\d|1[0-4])(00|30|45)?")
_OF_A_SERVICE = {"DWD": DWD, "MeteoSwiss": "UTC"}


class Declared(NamedTuple):
    """A zone that a file names for its stamps, and where it does."""

    zone: str
    ground: str
    is_sure: bool = True  # not if the same words allow another


def is_zone(name: str) -> bool:
    """Whether `parse_zone` knows it."""
    try:
        parse_zone(name)
    except ValueError:
        return False
    return True


def zone_in(text: str) -> str | None:
    """The zone that a text names. An abbreviation such as EST names none for certain.

    >>> zone_in("Athens (Europe/Athens), not UTC"), zone_in("local time, not UTC"), zone_in("UTC plus 2")
    ('Europe/Athens', None, None)
    """
    return next(iter(_zones_in(text)), None)


def _zones_in(text: str) -> list[str]:
    """All that it names. Plain UTC comes first if the text has it before the others, and else last."""
    text = _MINUS_SIGN.sub("-", text)
    # An offset after the word "zone" comes with the marks between the two.
    names = [re.sub(r"^\W+?(?=[+-])", "", found) for found in _NAME_OR_OFFSET.findall(text)]
    zones = list(filter(is_zone, names))
    if not zones:
        return ["UTC"] if _has_plain_utc(text) else []
    before, _, after = text.partition(zones[0])
    if _has_plain_utc(before):
        return ["UTC", *zones]
    return [*zones, "UTC"] if _has_plain_utc(after) else zones


def _has_plain_utc(text: str) -> bool:
    return _UTC(re.sub(f"{_CONVERSION}|{_UTC_AND_MORE}|{_NOT_UTC}", " ", text, flags=re.IGNORECASE))


def _agree(zones: list[str], text: str) -> bool:
    """Whether a text means the first of its zones and no other.

    An offset beside a name only explains it, as in "Europe/Athens (UTC+2)". Plain UTC or another name is a rival.
    """
    text = _MINUS_SIGN.sub("-", text)
    if any(_REST_OF_AN_OFFSET.match(text, found.end()) for found in _NAME_OR_OFFSET.finditer(text)):
        return False
    first, *others = zones
    if first == "UTC" and re.search(_TIME_OF_A_PLACE, text):
        return False
    return all(parse_zone(other) == parse_zone(first) or _explains(first, other) for other in others)


def _explains(one: str, other: str) -> bool:
    """Whether one is a name and the other an offset."""
    return "UTC" not in (one, other) and ("/" in one) != ("/" in other)


def propose_zone_column(proposal: Proposal[Reading], layout: Layout) -> None:
    """A column of zones may only say where the station is, so it gives way to what is said of the stamps."""
    if proposal.given.timezone not in (None, IN_EACH_STAMP):
        return
    found = next((n for n, column in enumerate(layout.columns[: layout.width]) if ZONE(column.name)), None)
    ground = "it is named for a zone"
    if found is None and layout.is_named:  # with no header it may be a station's name or a setting, and is only a hint
        found, ground = _zones_after_the_stamps(layout, proposal.given), "it holds a zone just after each stamp"
    if found is not None and found not in layout.time.columns and not _in_header(layout):
        proposal.settle("inferred", ground, zone_column=key_for(layout.columns, found))


def _zones_after_the_stamps(layout: Layout, given: Reading) -> int | None:
    """The place of a column that holds each stamp's zone, as in "2023-07-01 19:00:00 -0500 -42.25".

    A setting or a steady level may look the same, so it must have no name of its own, and the values must follow it.
    """
    at = max(layout.time.columns) + 1
    if not any(column.numeric for column in layout.columns[at + 1 : layout.width]):
        return None
    has_its_own_name = layout.is_named and not TIME(layout.columns[at].name)
    is_in_use = str(at + 1) in (str(given.column), str(given.select_column))  # which are counted from 1
    cells = {cell_at(row, at) for row in layout.sample}
    if has_its_own_name or is_in_use or len(cells) > OFFSETS_OF_A_ZONE:
        return None
    return at if all(map(_looks_like_a_zone, cells)) else None


def _looks_like_a_zone(cell: str) -> bool:
    """Even like one that is not known, which `_in_rows` then doubts."""
    if is_number(cell):
        return bool(_USUAL_OFFSET.fullmatch(cell))
    return offset_of(cell) != NO_OFFSET or bool(_OF_SOME_ZONE.fullmatch(cell)) or ("/" in cell and is_zone(cell))


def propose_zone(proposal: Proposal[Reading], layout: Layout, has_offsets: bool, account: Account) -> None:
    """Settle `timezone`, after the rows were read. `has_offsets` says that their stamps carry offsets from UTC."""
    if has_offsets:
        settle_own_offsets(proposal, "they have one")
        return
    declared = _in_header(layout) or _in_rows(proposal, account)
    if not declared and account.source in _OF_A_SERVICE:
        declared = Declared(_OF_A_SERVICE[account.source], "its columns are those of a service that keeps to it")
    labels = _stamp_labels(layout)
    notes = [] if proposal.recipe.zone_column else [*layout.head, *account.notes]
    hint = next(filter(_LOCAL.search, labels), "") or hint_among([*labels, *notes])
    hint = hint or _hint_in_rows(layout, proposal.given)
    advice = ' (for GPS time give "UTC" and clock_offset_s = 18)' if "GPST" in hint else ""
    settle_zone(proposal, declared, hint, advice)


def _hint_in_rows(layout: Layout, given: Reading) -> str:
    """What looks like a zone other than UTC in a table with no header. "+12" is more likely a temperature there."""
    at = None if layout.is_named else _zones_after_the_stamps(layout, given)
    cell = "" if at is None else cell_at(layout.sample[0], at)
    return "" if offset_of(cell) == 0 or re.fullmatch(r"[+-]\d\d", cell) else cell


def settle_own_offsets(proposal: Proposal[Reading], ground: str) -> None:
    """Stamps that carry their offset are read by it, so they never speak against a zone that is given."""
    proposal.settle("assumed" if proposal.given.timezone else "declared", ground, timezone=IN_EACH_STAMP)


def settle_zone(proposal: Proposal[Reading], declared: Declared | None, hint: str = "", advice: str = "") -> None:
    """`hint` is words of the file that speak of a zone without naming one for certain, and `advice` goes with it."""
    given = proposal.given.timezone
    if declared and given:
        zones = {parse_zone("UTC" if zone in (DWD, IN_EACH_STAMP) else zone) for zone in (given, declared.zone)}
        if len(zones) > 1:
            proposal.settle("declared", declared.ground, timezone=declared.zone)  # which `must_fit` makes a refusal
            proposal.doubts.append(f"the file declares {declared.zone}, but is read in {given} as `timezone` says")
    elif declared and not declared.is_sure:
        warning = f"{declared.ground}, which is read as {declared.zone} but may mean another zone; add `timezone`"
        proposal.doubt(warning, timezone=declared.zone)
    elif declared:
        proposal.settle("declared", declared.ground, timezone=declared.zone)
    elif hint and not given:
        proposal.doubt(f"it says {hint!r}{advice}, but it is read as UTC; add `timezone`", timezone="UTC")
    else:
        proposal.settle("assumed", "the file names no zone", timezone="UTC")


def hint_among(notes: Iterable[str]) -> str:
    """The start of the first note that speaks of a zone other than UTC; empty if none does."""
    hints = (note for note in notes if _OF_SOME_ZONE.search(note) and zone_in(note) != "UTC")
    return next(hints, "").strip()[:80]


def check_alike(first: Layout, other: Layout, given: Reading) -> None:
    """The tables of one archive or workbook are read in one zone, so a later one must not declare another."""
    of_first, of_other = _in_header(first), _in_header(other)
    first_zone = of_first.zone if of_first else "UTC"
    if of_other and parse_zone(first_zone) != parse_zone(of_other.zone) and not given.timezone:
        raise DataError(f"its parts are in different zones ({first_zone}, {of_other.zone}); save each as its own file")


def _stamp_labels(layout: Layout) -> list[str]:
    return [layout.columns[n].label for n in layout.time.columns if layout.is_named]


def _in_header(layout: Layout) -> Declared | None:
    """The zone in the stamp's own label, or in a note that is about the stamps."""
    # The line of names is no note: each of its cells speaks only for its own column.
    names = [column.name for column in layout.columns]
    notes = [line for line in layout.head if layout.header_cells(line) != names and layout.split(line) != names]
    # Two notes may be a small table, with "timezone" in one line and its value below.
    tabled: list[str] = []
    for upper, lower in pairwise(map(layout.split, notes)):
        if len(upper) == len(lower):
            tabled += [f"{name}: {value}" for name, value in zip(upper, lower, strict=True) if ZONE(name)]
    for text in (*_stamp_labels(layout), *filter(_OF_THE_STAMPS.search, (*tabled, *notes))):
        if zones := _zones_in(text):
            return Declared(zones[0], f"its header says {text.strip()[:60]!r}", _agree(zones, text))
    return None


def _in_rows(proposal: Proposal[Reading], account: Account) -> Declared | None:
    """The zone that the `zone_column` names."""
    names = [name for name in account.zones if name not in account.columns]  # the header may be repeated among them
    if not names:
        return None
    if len(names) > 1 and not proposal.given.timezone:
        raise DataError(f"its rows name several time zones ({', '.join(names[:5])}); add the right `timezone`")
    if is_zone(names[0]):
        return Declared(names[0], "its rows name it")
    if not proposal.given.timezone:
        proposal.doubt(f"its rows name the time zone {names[0]!r}, which is not known; add `timezone`", timezone="UTC")
    return None
