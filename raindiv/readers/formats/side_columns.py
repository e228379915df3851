"""Columns that qualify each reading: a quality flag, and a time zone."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raindiv.arrays import Bools
from raindiv.campaign.schema import Reading
from raindiv.errors import DataError
from raindiv.readers.columns import FLAG, ZONE, required_column
from raindiv.readers.formats.layout import Layout
from raindiv.readers.readings import Account, Column
from raindiv.readers.times.stamps import NO_OFFSET, Stamps, offset_of
from raindiv.zones import parse_zone

_MOST_NAMED = 8  # distinct flags in one message


@dataclass
class SideColumns:
    flag: int | None
    zone: int | None
    settings: Reading
    flags_seen: set[str] = field(default_factory=set)
    zones_seen: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, layout: Layout, value: int | None, settings: Reading) -> "SideColumns":
        rest = {
            n: c for n, c in enumerate(layout.columns[: layout.width]) if n != value and n not in layout.time.columns
        }
        zone = None if settings.timezone else next((n for n, column in rest.items() if ZONE.match(column.name)), None)
        if settings.flag_column is not None:
            return cls(required_column(layout.columns, settings.flag_column), zone, settings)
        return cls(None if value is None else flag_beside(layout.columns[value], rest), zone, settings)

    @property
    def columns(self) -> list[int]:
        return [n for n in (self.flag, self.zone) if n is not None]

    def flagged(self, cells: pa.Array, known: Bools) -> Bools:
        """The rows whose flag is a bad one. With no `flag_column` the flags are only noted."""
        flags = pc.utf8_trim_whitespace(cells)
        if self.settings.flag_column is None:
            self.flags_seen.update(flags.filter(known).unique()[: _MOST_NAMED + 1].to_pylist())
        return np.asarray(pc.is_in(flags, pa.array(list(map(str, self.settings.bad_flags or ())), pa.string())))

    def zoned(self, cells: dict[int, pa.Array], stamps: Stamps) -> Stamps:
        """The stamps with their rows' offsets. Zones that are no fixed offset are kept for `named_zone`."""
        if self.zone is None or stamps.offset_min is not None:
            return stamps
        zones = pc.utf8_trim_whitespace(cells[self.zone]).dictionary_encode()
        names = zones.dictionary.to_pylist()
        offsets = np.array([offset_of(name) for name in names], np.int16)
        if (offsets == NO_OFFSET).all():
            self.zones_seen.update(np.array(names)[np.unique(zones.indices.to_numpy()[~stamps.bad])].tolist())
            return stamps
        return replace(stamps, offset_min=offsets[zones.indices.to_numpy()])

    def named_zone(self, layout: Layout, account: Account) -> str | None:
        """The one zone that the rows named, after all were read."""
        names = sorted(self.zones_seen - {"", layout.columns[self.zone or 0].name})
        if len(names) > 1:
            raise DataError(f"its rows name several time zones ({', '.join(names[:5])}); add the right `timezone`")
        try:
            return names[0] if names and parse_zone(names[0]) else None
        except ValueError:
            account.doubt(f"its rows name the time zone {names[0]!r}, which is not known; add `timezone`")
            return None

    def tell_of_flags(self, layout: Layout, account: Account) -> None:
        if self.flag is not None:
            doubt_flags(layout.columns[self.flag].name, self.flags_seen, account)


def flag_beside(value: Column, others: dict[int, Column]) -> int | None:
    """The column of flags that belongs to a value: one that is named after it, or else after no other column."""
    stem = re.split(r"[(\[]", value.name)[0].strip().casefold()
    flags = {n: column.name.casefold() for n, column in others.items() if FLAG.search(column.name)}
    own = [n for n, name in flags.items() if re.search(rf"(?<![a-z\d]){re.escape(stem)}(?![a-z\d])", name)]
    general = [n for n, name in flags.items() if len(re.findall(r"[a-z]+", FLAG.sub(" ", name))) == 0]
    return next(iter(own + general), None)


def doubt_flags(name: str, seen: set[str], account: Account) -> None:
    """Flags that are all alike tell no row from another."""
    if len(flags := sorted(seen - {name})) > 1:
        account.doubt(
            f"the column {name!r} holds flags ({', '.join(map(repr, flags[:_MOST_NAMED]))}) that are not used; add "
            f'flag_column = "{name}" and the list `bad_flags`, which may be empty'
        )
