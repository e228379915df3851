"""A record split by the hour, set beside itself some minutes later, and set beside its twin on the same path.

A day, a month and the whole record each have one `Splits`, and a longer one is the sum of shorter ones.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from raindiv.quantities.arrays import DAY_S, Ints, summed
from raindiv.statistics.parts import NOTHING, Part, Stretch
from raindiv.statistics.ratios import count_ratios

HOURS = ("00-06", "06-12", "12-18", "18-24")  # of local mean solar time
HOURS_S = DAY_S // len(HOURS)
DELAYS_S = (60, 300, 600, 1800, 3600)
BESIDE_TWIN, TWIN = "beside its twin", "its twin"  # a link and its twin, each on the seconds that both have
_PARTS: tuple[str | int, ...] = (*HOURS, *DELAYS_S, BESIDE_TWIN, TWIN)


class Splits(NamedTuple):
    """The counts of every split, over the days from `first_day` to `last_day`."""

    first_day: int
    last_day: int
    # The first hour and the last, since a wait may reach over midnight.
    head: Stretch
    tail: Stretch
    parts: dict[str | int, Part]  # a delay's is of min(A(t), A(t + delay))
    ratios: Ints  # from `ratios.count_ratios`
    sigmas: Ints  # from `scintillation.count_sigmas`

    @classmethod
    def of_day(cls, day: int, whole: Stretch, solar_offset_s: int, twin: Stretch | None, sigmas: Ints) -> "Splits":
        """`solar_offset_s` is how far local mean solar time is ahead of UTC."""
        parts = dict.fromkeys(_PARTS, Part())
        for n, hours in enumerate(HOURS):
            start_s = (n * HOURS_S - solar_offset_s) % DAY_S
            pieces = [whole.at(slice(start_s, start_s + HOURS_S))]
            if start_s + HOURS_S > DAY_S:  # these local hours go on after UTC's midnight
                pieces.append(whole.at(slice(start_s + HOURS_S - DAY_S)))
            parts[hours] = Part.summed([Part.of(piece) for piece in pieces])
        for delay_s in DELAYS_S:
            now, later = whole.at(slice(-delay_s)), whole.at(slice(delay_s, None))
            parts[delay_s] = Part.of(now.or_if_less(later))
        ratios = NOTHING
        if twin is not None:
            parts[BESIDE_TWIN] = Part.of(whole.beside(twin))
            parts[TWIN] = Part.of(twin.beside(whole))
            ratios = count_ratios(twin, whole)
        head, tail = whole.at(slice(max(DELAYS_S))), whole.at(slice(-max(DELAYS_S), None))
        return cls(day, day, head, tail, parts, ratios, sigmas)

    @classmethod
    def summed(cls, in_order: Sequence["Splits"]) -> "Splits":
        """One for a longer time, with the waits that reach over the midnights between them."""
        over_midnight: dict[str | int, list[Part]] = defaultdict(list)
        for before, after in pairwise(in_order):
            if after.first_day != before.last_day + 1:
                continue
            for delay_s in DELAYS_S:
                lesser = before.tail.at(slice(-delay_s, None)).or_if_less(after.head.at(slice(delay_s)))
                over_midnight[delay_s].append(Part.of(lesser))
        first, last = in_order[0], in_order[-1]
        return cls(
            first.first_day,
            last.last_day,
            first.head,
            last.tail,
            {name: Part.summed([*(each.parts[name] for each in in_order), *over_midnight[name]]) for name in _PARTS},
            summed([each.ratios for each in in_order]),
            summed([each.sigmas for each in in_order]),
        )

    def as_arrays(self) -> list[Ints]:
        """To be stored: the two days, the head, the tail, the ratios, the sigmas, and three arrays for each part."""
        arrays = [np.array([self.first_day, self.last_day]), *self.head.as_arrays(), *self.tail.as_arrays()]
        arrays += [np.trim_zeros(self.ratios, "b"), self.sigmas]
        for part in self.parts.values():
            arrays += [part.exact, part.beyond if part.beyond.any() else NOTHING, part.readings]
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Iterator[Ints]) -> "Splits":
        """Take what `as_arrays` gave, in its order."""
        first_day, last_day = next(arrays).tolist()
        head = Stretch.from_arrays(arrays)
        tail = Stretch.from_arrays(arrays)
        ratios, sigmas = next(arrays), next(arrays)
        parts = {name: Part(exact=next(arrays), beyond=next(arrays), readings=next(arrays)) for name in _PARTS}
        return cls(first_day, last_day, head, tail, parts, ratios, sigmas)
