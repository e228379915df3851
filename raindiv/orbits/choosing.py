"""Which of a file's satellites a gateway can count on, and what its planner should know of the choice.

Each satellite too many makes the outage too low. Real files hold some that are climbing, falling, spare or of another
service, and only their user knows which.
"""

import math
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from raindiv.messages.notices import some_of
from raindiv.orbits.elements import STALE_DAYS, ElementFleet, Satellite, middle_epoch_jd
from raindiv.quantities.arrays import Floats

# The satellites of one shell fly within so many km of their median height, or within this share of it if that is more.
_ONE_SHELL_KM = 40.0
_ONE_SHELL_SHARE = 0.015
_BAND_GAP_KM = 15.0  # with no satellite in it, which parts two bands of height
_MOST_BANDS = 6  # that a notice lists
_DEBRIS = re.compile(r"\b(DEB|R/B|AKM)\b")  # the catalogue's tags for debris, rocket bodies and apogee kick motors


class Choice(NamedTuple):
    """What the campaign file says of which satellites serve."""

    exclude: Sequence[str | int] = ()  # names, in which * and ? are wild, or catalogue numbers
    lowest_km: float | None = None
    highest_km: float | None = None


class Remark(NamedTuple):
    """A notice, before it is known which constellation it is about."""

    code: Literal["satellites_left_out", "constellation_doubt"]  # the first errs to the safe side, the second may not
    text: str


def chosen_fleet(
    satellites: Sequence[Satellite], choice: Choice, repeats: int = 0, flown_jd: float | None = None
) -> tuple[ElementFleet | None, list[Remark]]:
    """None if no satellite is left. It is flown around `flown_jd`, or else around the whole file's epoch."""
    epoch_jd = middle_epoch_jd(satellites)
    remarks = []
    if repeats:
        text = f"{repeats:,} records repeat a satellite, and only the newest of each is used"
        remarks.append(Remark("satellites_left_out", text))
    wanted = _wanted(satellites, choice, remarks)
    fresh = [each for each in wanted if abs(each.epoch_jd - epoch_jd) <= STALE_DAYS]
    stale = [each for each in wanted if abs(each.epoch_jd - epoch_jd) > STALE_DAYS]
    fleet = ElementFleet(fresh, flown_jd or epoch_jd) if fresh else None
    for left_out, reason in (
        (stale, f"elements that are over {STALE_DAYS} days from the rest of the file"),
        (fleet.astray if fleet else [], "an orbit that does not last over the days around the file's epoch"),
    ):
        if left_out:
            remarks.append(Remark("satellites_left_out", f"left out, for {reason}: {_named(left_out)}"))
    if not (fleet and fleet.satellites):
        return None, remarks
    return fleet, [*remarks, *_doubts(fleet, choice)]


def shared_epochs_jd(files: Sequence[Sequence[Satellite]]) -> list[float]:
    """The epoch to fly each file around. Two downloads of one fleet take the first's, and so have its gaps together."""
    epochs_jd: list[float] = []
    numbers = [{satellite.number for satellite in satellites} for satellites in files]
    for satellites, own in zip(files, numbers, strict=True):
        own_jd = middle_epoch_jd(satellites)
        earlier = zip(epochs_jd, numbers, strict=False)
        of_same_fleet = [jd for jd, theirs in earlier if own & theirs and abs(jd - own_jd) <= STALE_DAYS]
        epochs_jd.append(of_same_fleet[0] if of_same_fleet else own_jd)
    return epochs_jd


def _wanted(satellites: Sequence[Satellite], choice: Choice, remarks: list[Remark]) -> list[Satellite]:
    excluded: set[Satellite] = set()
    for word in choice.exclude:
        pattern = re.compile(re.escape(str(word).strip()).replace(r"\*", ".*").replace(r"\?", "."), re.I)
        matching = {
            each for each in satellites if pattern.fullmatch(each.name) or str(word).lstrip("0") == str(each.number)
        }
        if not matching:
            text = f"`exclude` has {word!r}, which matches no satellite; give a whole name, or one with *"
            remarks.append(Remark("constellation_doubt", text))
        excluded |= matching
    lowest_km, highest_km = choice.lowest_km or 0, choice.highest_km or math.inf
    return [each for each in satellites if each not in excluded and lowest_km <= each.height_km <= highest_km]


def _doubts(fleet: ElementFleet, choice: Choice) -> list[Remark]:
    """A limit of height that is given is taken as the user's word on that side."""
    doubts = []
    heights_km = fleet.heights_km
    usual_km = float(np.median(heights_km))
    slack_km = max(_ONE_SHELL_KM, _ONE_SHELL_SHARE * usual_km)
    keys = {
        "min_altitude_km": choice.lowest_km is None and heights_km.min() < usual_km - slack_km,
        "max_altitude_km": choice.highest_km is None and heights_km.max() > usual_km + slack_km,
    }
    if open_keys := [f"`{key}`" for key, is_open in keys.items() if is_open]:
        doubts.append(
            f"its satellites fly at several heights ({height_bands(heights_km)}), and all are taken to serve; "
            f"say which do with {' and '.join(open_keys)}"
        )
    if debris := [each for each in fleet.satellites if _DEBRIS.search(each.name)]:
        doubts.append(f"debris is taken to serve: {_named(debris)}; add it to `exclude`")
    return [Remark("constellation_doubt", text) for text in doubts]


def height_bands(heights_km: Floats) -> str:
    """Parted at the widest gaps.

    >>> height_bands(np.array([350, 548, 550, 553]))
    '1 at 350 km, 3 at 548 to 553 km'
    """
    rising_km = np.sort(heights_km).round()
    gaps_km = np.diff(rising_km)
    widest = np.argsort(-gaps_km, kind="stable")[: _MOST_BANDS - 1]
    partings = np.sort(widest[gaps_km[widest] > _BAND_GAP_KM]) + 1
    words = []
    for band in np.split(rising_km, partings):
        heights = f"{band[0]:.0f}" if band[0] == band[-1] else f"{band[0]:.0f} to {band[-1]:.0f}"
        words.append(f"{len(band):,} at {heights} km")
    return ", ".join(words)


def _named(satellites: Sequence[Satellite]) -> str:
    return some_of([str(satellite) for satellite in satellites])
