"""What was done to each beacon sample. The names are the same in the code, the netCDF files and the report."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Literal

import numpy as np

from raindiv.quantities.arrays import Bools

# `sound` is `rain`, and also vouches for the fade's depth. `accepted` changes no value: it only ends a warning.
MarkKind = Literal["rain", "sound", "clear", "invalid", "accepted"]
MARKED_SHARE = 0.5  # of an episode that marks must cover, for it to count as decided


class Flag(IntFlag):
    """The bits of a second's flags. Several may be set at once."""

    missing = 1  # no attenuation is known, and the second counts as neither faded nor clear
    beyond_range = 2  # the attenuation is at least the stored value
    spike_or_dropout = 4  # the level was not believed
    gain_step = 8  # too near a change of gain to be trusted
    rain_event = 16  # the clear-sky level is bridged here
    marked = 32  # the operator's word applies
    resampled = 64  # averaged from faster samples, or held from a slower one
    filtered = 128  # low-pass filtered


@dataclass(frozen=True)
class Mark:
    """A period that the operator has judged, in seconds since 1970; the end is exclusive."""

    start_s: int
    end_s: int
    kind: MarkKind


def marked(marks: tuple[Mark, ...], kind: str, start_s: int, count: int, step_s: int = 1) -> Bools:
    """Which of `count` slots from `start_s` are touched by a mark of one kind. Where marks overlap, the later wins."""
    mask = np.zeros(count, dtype=bool)
    for mark in marks:
        if (mark.kind == "accepted") != (kind == "accepted"):  # it neither overrules the others, nor is overruled
            continue
        first = (mark.start_s - start_s) // step_s
        stop = -((start_s - mark.end_s) // step_s)  # rounded up
        mask[max(first, 0) : max(stop, 0)] = mark.kind == kind or (mark.kind == "sound" and kind == "rain")
    return mask
