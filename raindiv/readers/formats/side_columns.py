"""Columns that qualify each reading: a quality flag, and a time zone."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raindiv.campaign.schema import Reading
from raindiv.quantities.arrays import Bools
from raindiv.readers.columns import required_column
from raindiv.readers.formats.layout import Layout
from raindiv.readers.readings import Account
from raindiv.readers.times.stamps import NO_OFFSET, Stamps, offset_of

_MOST_FLAGS = 9  # distinct ones to note from each block


@dataclass(frozen=True)
class SideColumns:
    """The places of the two columns, where the recipe names them, and the account in which their cells are noted."""

    flag: int | None
    zone: int | None
    bad_flags: list[str]
    account: Account

    @classmethod
    def of(cls, layout: Layout, recipe: Reading, account: Account) -> "SideColumns":
        """Raises DataError if the table lacks a column that the recipe names."""
        flag, zone = (
            None if wanted is None else required_column(layout.columns, wanted)
            for wanted in (recipe.flag_column, recipe.zone_column)
        )
        return cls(flag, zone, list(map(str, recipe.bad_flags or ())), account)

    @property
    def columns(self) -> list[int]:
        """The places of those that are in use."""
        return [n for n in (self.flag, self.zone) if n is not None]

    def flagged(self, cells: pa.Array, known: Bools) -> Bools:
        """The rows whose flag is a bad one. The flags of the known values are noted."""
        flags = pc.utf8_trim_whitespace(cells)
        self.account.flags = sorted({*self.account.flags, *flags.filter(known).unique()[:_MOST_FLAGS].to_pylist()})
        return np.asarray(pc.is_in(flags, pa.array(self.bad_flags, pa.string())))

    def zoned(self, cells: dict[int, pa.Array], stamps: Stamps) -> Stamps:
        """The stamps with their rows' offsets. Zones that are no fixed offset are only noted."""
        if self.zone is None or stamps.offset_min is not None:
            return stamps
        zones = pc.utf8_trim_whitespace(cells[self.zone]).dictionary_encode()
        names = zones.dictionary.to_pylist()
        index = zones.indices.to_numpy()
        offsets = np.array([offset_of(name) for name in names], np.int16)
        if (offsets == NO_OFFSET).all():
            of_good_rows = {names[n] for n in np.unique(index[~stamps.bad])}
            self.account.zones = sorted(of_good_rows.union(self.account.zones) - {""})
            return stamps
        return replace(stamps, offset_min=offsets[index])
