"""Walker's notation for a shell of satellites."""

import re
from typing import NamedTuple

_MOST_SATELLITES = 50_000
_NOTATION = re.compile(r"(\d+(?:\.\d*)?)°?:(\d+)/(\d+)/(\d+)", re.A)


class Walker(NamedTuple):
    """Satellites in evenly spaced planes. Each plane's lead over the last is `phasing` times 360° / `satellites`."""

    inclination_deg: float
    satellites: int
    planes: int
    phasing: int


def parse_walker(text: str) -> Walker:
    """Raises ValueError with the mend.

    >>> parse_walker("53°: 1584/72/39")
    Walker(inclination_deg=53.0, satellites=1584, planes=72, phasing=39)
    """
    if not (match := _NOTATION.fullmatch(text.replace(" ", ""))):
        raise ValueError(f'{text!r} is not inclination:satellites/planes/phasing; write it as in "53:1584/72/39"')
    inclination, satellites, planes, phasing = match.groups()
    walker = Walker(float(inclination), int(satellites), int(planes), int(phasing))
    if walker.inclination_deg > 180:
        raise ValueError(f"{text!r} has an inclination over 180°")
    if not 0 < walker.satellites <= _MOST_SATELLITES:
        raise ValueError(f"{text!r} must have 1 to {_MOST_SATELLITES:,} satellites")
    if not walker.planes or walker.satellites % walker.planes:
        raise ValueError(f"{text!r} cannot share its satellites among its planes; the first number counts them all")
    if walker.phasing >= walker.planes:
        raise ValueError(f"{text!r} must have a phasing from 0 to {walker.planes - 1}, one less than its planes")
    return walker
