"""Formats that other packages add, each as a function under the entry point group `raindiv.formats`."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from raindiv.campaign.loading import nearest
from raindiv.messages.errors import DataError


@cache
def installed() -> dict[str, EntryPoint]:
    """The formats by name, in alphabetical order."""
    return {point.name: point for point in sorted(entry_points(group="raindiv.formats"), key=lambda point: point.name)}


def versions() -> list[str]:
    """A reading is kept for as long as these stay the same."""
    return [f"{name} {point.value} {point.dist and point.dist.version}" for name, point in installed().items()]


def plugin_arrays(name: str, path: Path) -> dict[str, Any] | None:
    """The function's columns by name; None if the file is not in its format."""
    if name not in installed():
        raise DataError(f"no format called {name!r} is installed; {nearest(name, installed())}")
    try:
        table = installed()[name].load()(path)
        if hasattr(table, "reset_index"):  # a DataFrame, whose index may be its time
            table = table.reset_index(drop=table.index.dtype.kind == "i" and table.index.name is None)
        return None if table is None else dict(table)
    except Exception as error:  # whatever another package's code may raise
        raise DataError(f"the format {name!r} fails on it ({error!r}); mend that, or `exclude` the file") from None
