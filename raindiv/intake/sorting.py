"""Sort the series that were found into instruments."""

import glob
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from raindiv.intake.names import glob_for, taken_apart, title_of
from raindiv.intake.survey import Found, Unread
from raindiv.readers.readings import Kind


@dataclass(frozen=True)
class Instrument:
    """A gauge or a beacon that was found, with its series in each of its files."""

    name: str
    kind: Kind
    found: list[Found]
    files: str  # a glob
    exclude: list[str]  # the files of others that it matches too


def sort_into_instruments(raw: Path, found: Sequence[Found], unread: Sequence[Unread]) -> list[Instrument]:
    """An instrument's files have like names and the same column, and do not disagree about the same time."""
    alike = _grouped(found, lambda each: (taken_apart(each.file).shape, each.series))
    groups = [part for group in alike for part in _without_clashes(group)]
    patterns = [glob_for([each.file for each in group]) for group in groups]
    # A file that could not be read stays in, so that each run names it until it is mended.
    strangers = {each.file for each in found} | {each.file for each in unread if not each.has_table}
    instruments: dict[str, Instrument] = {}
    for group, pattern in zip(groups, patterns, strict=True):
        matched = {name.replace(os.sep, "/") for name in glob.iglob(pattern, root_dir=raw)}  # noqa: PTH207
        exclude = sorted((matched & strangers) - {each.file for each in group})
        # Instruments that share a glob are told apart by their stations, or else by their columns.
        series = group[0].series
        sharing = [other[0].series for other, its in zip(groups, patterns, strict=True) if its == pattern]
        words = [title_of(pattern)]
        if len({each.station for each in sharing}) > 1:
            words.append(title_of(series.station))
        elif len(sharing) > 1:
            words.append(title_of(series.column))
        stem = "_".join(filter(None, words)) or series.kind
        names = (stem if n == 1 else f"{stem}_{n}" for n in count(1))
        name = next(name for name in names if name.casefold() not in instruments)
        instruments[name.casefold()] = Instrument(name, series.kind, group, pattern, list(map(glob.escape, exclude)))
    return list(instruments.values())


def _grouped(found: Sequence[Found], key: Callable[[Found], Hashable]) -> list[list[Found]]:
    groups = defaultdict(list)
    for each in found:
        groups[key(each)].append(each)
    return list(groups.values())


def _without_clashes(group: list[Found]) -> list[list[Found]]:
    """`rx1` and `rx2` are two receivers if they overlap in time, and two dumps of one if they do not."""
    clashes = _clashes(group)
    if not clashes:
        return [group]
    # The files are split by the one number in their names that leaves the fewest clashes, and then the fewest parts.
    splits = [_by_number(group, place) for place in taken_apart(group[0].file).numbers]
    best = min(splits, key=lambda parts: (sum(map(_clashes, parts)), len(parts)), default=[group])
    if sum(map(_clashes, best)) == clashes:
        return [group]
    return [part for each in best for part in _without_clashes(each)]


def _by_number(group: list[Found], place: int) -> list[list[Found]]:
    return _grouped(group, lambda each: taken_apart(each.file).numbers.get(place))


def _clashes(group: list[Found]) -> int:
    """The pairs of files that share most of the shorter one's time, and differ in it."""
    spans = sorted(
        (int(each.readings.time_ms.min()), int(each.readings.time_ms.max()), n) for n, each in enumerate(group)
    )
    pairs = 0
    for at, (start_ms, stop_ms, n) in enumerate(spans):
        for later_ms, later_stop_ms, other in spans[at + 1 :]:
            if later_ms >= stop_ms:
                break
            shared_stop_ms = min(stop_ms, later_stop_ms)
            shorter_ms = min(stop_ms - start_ms, later_stop_ms - later_ms)
            if 2 * (shared_stop_ms - later_ms) >= shorter_ms:
                ours = _values_within(group[n], later_ms, shared_stop_ms)
                theirs = _values_within(group[other], later_ms, shared_stop_ms)
                if not np.array_equal(ours, theirs, equal_nan=True):
                    pairs += 1
    return pairs


def _values_within(found: Found, start_ms: int, stop_ms: int) -> np.ndarray:
    time_ms = found.readings.time_ms
    return found.readings.value[(time_ms > start_ms) & (time_ms < stop_ms)]
