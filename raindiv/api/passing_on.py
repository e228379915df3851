"""Notices as Python warnings."""

import warnings
from collections.abc import Iterable

from raindiv.messages.errors import RaindivWarning
from raindiv.messages.notices import Notice


def warn_of(notices: Iterable[Notice], calls_deep: int = 1) -> None:
    """Raise all but the notes, at the line of the user's that is `calls_deep` above the caller."""
    for notice in notices:
        if notice.kind != "note":
            warning = RaindivWarning(f"refused {notice}" if notice.kind == "refused" else str(notice))
            warning.code = notice.code
            warnings.warn(warning, stacklevel=calls_deep + 2)
