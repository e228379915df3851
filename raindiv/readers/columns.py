"""Find the column that a key names."""

import re
from collections.abc import Callable, Iterable, Sequence

from raindiv.campaign.loading import nearest
from raindiv.messages.errors import DataError
from raindiv.readers.readings import Column

# A suggestion must not turn a depth into a rate, a level into an attenuation, or a value into its flag or its extreme.
_ANOTHER_QUANTITY = re.compile(r"rate|intensi|atten|excess|flag|qc|max|peak|temp|wind|noise|duration")


def named_column(columns: Sequence[Column], wanted: str | int) -> int | None:
    """A column by its name, by its name without case, padding, unit or group, or by its number from 1."""
    name = str(wanted).strip()
    folded = _folded(name)
    bare = _without_unit(name)
    tests: list[Callable[[str], bool]] = [lambda own: own == name, lambda own: _folded(own) == folded]
    if "(" not in name:  # a unit that is asked for must be there
        tests += [lambda own: _without_unit(own) == bare, lambda own: _without_unit(own).endswith(f"/{bare}")]
    for is_it in tests:
        found = [n for n, column in enumerate(columns) if is_it(column.name)]
        if len(found) > 1:
            raise DataError(
                f"{len(found)} columns are called {wanted!r}; give the number, as in column = {found[0] + 1}"
            )
        if found:
            return found[0]
    return int(wanted) - 1 if str(wanted).isdecimal() and 0 < int(wanted) <= len(columns) else None


def required_column(columns: Sequence[Column], wanted: str | int, but: Iterable[int] = ()) -> int:
    """As `named_column`, but raises DataError with a hint if there is none. `but` are those that it cannot be."""
    others = {n: column.name for n, column in enumerate(columns) if n not in set(but)}
    found = named_column(columns, wanted)
    if found is None or found not in others:
        meant = _ANOTHER_QUANTITY.findall(str(wanted).lower())
        hint = nearest(str(wanted), others.values(), lambda name: _ANOTHER_QUANTITY.findall(name.lower()) == meant)
        raise DataError(f"has no column called {wanted!r}; {hint}")
    return found


def key_for(columns: Sequence[Column], n: int) -> str | int:
    """What names a column in a recipe: its name, or its number if it has none of its own."""
    name = columns[n].name
    is_own = [column.name for column in columns].count(name) == 1 and name != f"column {n + 1}" and not name.isdecimal()
    return name if is_own else n + 1


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _without_unit(name: str) -> str:
    return _folded(re.split(r"[(\[,]", name)[0])
