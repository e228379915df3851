"""The time zone of a table's stamps: named beside them, above the table, or in a column."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise

from raindiv.campaign.schema import Reading
from raindiv.messages.errors import DataError
from raindiv.quantities.zones import DWD, IN_EACH_STAMP, parse_zone
from raindiv.readers.columns import key_for
from raindiv.readers.formats.layout import Layout
from raindiv.readers.readings import Account
from raindiv.recipes.trial import Proposal
from raindiv.recipes.words import ZONE, Words

_NAME_OR_OFFSET = re.compile(
    r"[A-Z][a-z]+/[A-Z][A-Za-z_/-]+|(?i:(?:UTC|GMT)\s*[+-]\s*\d\d?(?::?\d\d)?)|(?<=zone)\W+?[+-]\d\d:?\d\d"
)
_UTC = Words("universal", r"(utc|gmt)(?!\soffset)")
_OF_THE_STAMPS = re.compile(
    r"time[\W_]?zone|\btz\b|\b(times?|stamps?|timestamps?)\b.{0,12}\b(in|are|is)\b|zeitzone", re.I
)
# Words that speak of some zone without naming one for certain: in any note, and in the stamp's own name.
_OF_SOME_ZONE = re.compile(
    r"(?i:time[\W_]?zone|utc.?offset|\btz\b|ortszeit|(sommer|winter)zeit|(?:UTC|GMT)\s*[+-]\s*0?[1-9]"
    r"|(local|standard|summer|daylight)\W(\w+ )?time|\b(h?ora|horario|heure)\w* (local|legal|légal|solar|of+ici))"
    r"|\b(?:[CEW]ES?T|MES?Z|[ECMP][SD]T|[BIJKLS]ST|A[ECW][SD]T|NZ[SD]T|MSK)\b"
)
_LOCAL = re.compile(
    r"(?i:local|lokal)|[(\[（][^)\]）]*[^\0-\u036f）]|(?<![A-Za-z])(?!DT\b|[A-Z]*(?:DAT|RT)\b)[A-Z]{1,4}T(?![A-Za-z])"
)
_OF_A_SERVICE = {"DWD": DWD, "MeteoSwiss": "UTC"}


def zone_in(text: str) -> str | None:
    for name in _NAME_OR_OFFSET.findall(text):
        with suppress(ValueError):
            parse_zone(name := re.sub(r"^\W+?(?=[+-])", "", name))
            return str(name)
    return "UTC" if _UTC(text) else None


def propose_zone_column(proposal: Proposal[Reading], layout: Layout) -> None:
    """A column of zones may only say where the station is, so it gives way to what is said of the stamps."""
    found = next((n for n, column in enumerate(layout.columns[: layout.width]) if ZONE(column.name)), None)
    is_open = proposal.given.timezone in (None, IN_EACH_STAMP)
    if is_open and found is not None and found not in layout.time.columns and not _declared(layout):
        proposal.settle("inferred", "it is named for a zone", zone_column=key_for(layout.columns, found))


def propose_zone(proposal: Proposal[Reading], layout: Layout, has_offsets: bool, account: Account) -> None:
    """After the rows were read."""
    if has_offsets:
        return settle_own_offsets(proposal, "they have one")
    declared = _declared(layout) or _in_rows(proposal, account)
    if service := _OF_A_SERVICE.get(account.dialect.partition(",")[0]):
        declared = declared or (service, "its columns are those of a service that keeps to it")
    local = [f"it says {text!r}" for text in _beside_time(layout) if _LOCAL.search(text)]
    notes = [] if proposal.recipe.zone_column else [*layout.head, *account.notes]
    hint = next(iter(local), "") or hint_among([*_beside_time(layout), *notes])
    return settle_zone(
        proposal, declared, hint + (' (for GPS time give "UTC" and clock_offset_s = 18)' if "GPST" in hint else "")
    )


def settle_own_offsets(proposal: Proposal[Reading], ground: str) -> None:
    """Stamps that carry their offset are read by it, so they never speak against a zone that is given."""
    proposal.settle("assumed" if proposal.given.timezone else "declared", ground, timezone=IN_EACH_STAMP)


def settle_zone(proposal: Proposal[Reading], declared: tuple[str, str] | None, hint: str = "") -> None:
    """`declared` is a zone and its ground. `hint` speaks of a zone without naming one for certain."""
    given = proposal.given.timezone
    if declared and given:
        zones = {parse_zone("UTC" if zone in (DWD, IN_EACH_STAMP) else zone) for zone in (given, declared[0])}
        if len(zones) > 1:
            proposal.settle("declared", declared[1], timezone=declared[0])
            proposal.doubts.append(f"the file declares {declared[0]}, but is read in {given} as `timezone` says")
    elif declared:
        proposal.settle("declared", declared[1], timezone=declared[0])
    elif hint and not given:
        proposal.doubt(f"{hint}, but it is read as UTC; add `timezone`", timezone="UTC")
    else:
        proposal.settle("assumed", "the file names no zone", timezone="UTC")


def hint_among(notes: Iterable[str]) -> str:
    """Words for the first note that speaks of a zone other than UTC."""
    hints = (note for note in notes if _OF_SOME_ZONE.search(note) and zone_in(note) != "UTC")
    return next((f"it says {note.strip()[:80]!r}" for note in hints), "")


def check_alike(first: Layout, other: Layout, given: Reading) -> None:
    """The tables of one archive or workbook are read in one zone."""
    zones = [(_declared(layout) or ("UTC",))[0] for layout in (first, other)]
    if _declared(other) and parse_zone(zones[0]) != parse_zone(zones[1]) and not given.timezone:
        raise DataError(f"its parts are in different zones ({', '.join(zones)}); save each as its own file")


def _beside_time(layout: Layout) -> list[str]:
    return [layout.columns[n].label for n in layout.time.columns if layout.is_named]


def _declared(layout: Layout) -> tuple[str, str] | None:
    """The line of names speaks only for each column. Any other may be a table of its own, with its values below."""
    names = [column.name for column in layout.columns]
    notes = [line for line in layout.head if layout.header_cells(line) != names and layout.split(line) != names]
    tabled = [
        f"{name}: {value}"
        for upper, lower in pairwise(map(layout.split, notes))
        for name, value in (zip(upper, lower, strict=True) if len(upper) == len(lower) else ())
        if ZONE(name)
    ]
    for text in (*_beside_time(layout), *filter(_OF_THE_STAMPS.search, (*tabled, *notes))):
        if zone := zone_in(text):
            return zone, f"its header says {text.strip()[:60]!r}"
    return None


def _in_rows(proposal: Proposal[Reading], account: Account) -> tuple[str, str] | None:
    names = [name for name in account.zones if name not in account.columns]
    if len(names) > 1 and not proposal.given.timezone:
        raise DataError(f"its rows name several time zones ({', '.join(names[:5])}); add the right `timezone`")
    try:
        return (names[0], "its rows name it") if names and parse_zone(names[0]) else None
    except ValueError:
        if not proposal.given.timezone:
            proposal.doubt(
                f"its rows name the time zone {names[0]!r}, which is not known; add `timezone`", timezone="UTC"
            )
        return None
