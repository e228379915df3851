"""What a reader gives back: one column of a file against UTC, and how the file was understood."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

import numpy as np

from raindiv.campaign.schema import DateOrder
from raindiv.messages.notices import Code
from raindiv.quantities.arrays import Bools, Floats, Ints

Kind = Literal["gauge", "beacon"]
# What a key rests on, from the surest down. It is `given` by the user, `declared` by the file, `inferred` from its
# names or values, or `assumed` as the usual. A `varied` key differs from file to file, a `doubted` one is used with a
# warning, and an `asked` one is still to be given.
Basis = Literal["given", "declared", "inferred", "assumed", "varied", "doubted", "asked"]


class Part(TypedDict):
    """One key of a recipe, and what it rests on."""

    value: Any
    basis: Basis
    ground: str


@dataclass(frozen=True)
class Column:
    """A column as the header describes it."""

    name: str
    unit: str = ""  # as a unit row or an attribute declares it; a unit in the name stays in the name
    numeric: bool = True
    processing: str = ""  # what the logger did over each interval, such as Max or Avg

    @property
    def label(self) -> str:
        """The name, with any declared unit in brackets."""
        return f"{self.name} [{self.unit}]" if self.unit else self.name


@dataclass
class Account:
    """How a file was understood, and what in it was doubted or left out."""

    dialect: str = "delimited"  # the `source`, and for a table its delimiter after a comma
    encoding: str = ""  # of a text; for any other file, its format
    columns: list[str] = field(default_factory=list)
    column: str = ""  # empty for a list of tip times
    unit: str = ""
    processing: str = ""
    header: str = ""
    notes: list[str] = field(default_factory=list)  # other lines of words: below the rows, or on another sheet
    time_reading: str = ""  # the stamps' columns and their form, in words
    timezone: str = "UTC"
    date_order: DateOrder | None = None  # set where the dates could be written in more than one order
    stamp: Literal["start", "end"] | None = None
    has_bounds: bool = False  # the file gives both ends of each interval, and the stamps are the later ones
    span_s: int = 0  # of each interval, by those bounds
    flags: list[str] = field(default_factory=list)  # some of those in the `flag_column`
    zones: list[str] = field(default_factory=list)  # those in the `zone_column` that are no fixed offset
    recipe: dict[str, Part] = field(default_factory=dict)  # the keys that were not given
    doubts: list[str] = field(default_factory=list)
    codes: dict[str, Code] = field(default_factory=dict)  # of the doubts that have one of their own
    bad_rows: int = 0
    first_bad: tuple[int, str] | None = None  # line and cause
    below: float | None = None  # the highest number in a cell such as `<3.0`
    above: float | None = None  # the lowest in one such as `>30`

    @property
    def label(self) -> str:
        """That of the column that was read."""
        return Column(self.column, self.unit).label

    @property
    def source(self) -> str:
        """The kind of logger or the service that wrote the file, such as "TOA5" or "DWD": `dialect`'s first part."""
        return self.dialect.partition(",")[0]

    @property
    def says_simulated(self) -> bool:
        """Whether the header has the word with which the simulator marks its files."""
        return "simulated" in self.header.lower()

    def note_bounds(self, below: Floats, above: Floats) -> None:
        """Take in the numbers of more cells such as `<3.0` and `>30`."""
        if len(below):
            self.below = max(float(below.max()), -np.inf if self.below is None else self.below)
        if len(above):
            self.above = min(float(above.min()), np.inf if self.above is None else self.above)

    def refuse_rows(self, lines: Ints, cause: str) -> None:
        """Note rows that are left out; `cause` is that of the first."""
        if len(lines):
            self.bad_rows += len(lines)
            if self.first_bad is None or lines[0] < self.first_bad[0]:
                self.first_bad = (int(lines[0]), cause)

    def doubt(self, text: str, code: Code | None = None) -> None:
        """Add a warning, once. Its notice has the code `reading_doubt`, unless another is given."""
        if text not in self.doubts:
            self.doubts.append(text)
        if code:
            self.codes[text] = code


@dataclass(frozen=True)
class Readings:
    """The rows of a file in the order that they were logged. A NaN value is a row that is marked as missing."""

    time_ms: Ints  # since 1970, UTC
    wall_ms: Ints  # the same stamps as the logger's clock showed them
    value: Floats
    account: Account
    blank: Bools | None = None  # of a gauge: the missing values that were empty cells

    def blanks(self) -> Bools:
        """`blank`, or all false where the format has no empty cells."""
        return np.zeros(len(self.value), dtype=bool) if self.blank is None else self.blank
