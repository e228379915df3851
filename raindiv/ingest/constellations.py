"""The campaign file's constellations as fleets, with what is to be said of each."""

from pathlib import Path
from typing import NamedTuple

from raindiv.campaign.schema import Campaign, Constellation
from raindiv.messages.errors import CampaignError, DataError
from raindiv.messages.notices import Notice
from raindiv.orbits.choosing import Choice, chosen_fleet, shared_epochs_jd
from raindiv.orbits.sky import Fleet
from raindiv.orbits.walker import Shell
from raindiv.readers.elements.files import ElementFile, read_elements

_POLAR_FROM_DEG, _POLAR_TO_DEG = 80, 100  # the inclinations at which nearly every real shell is a star
_FEW_ORBITS_A_DAY = 8  # with more, a repeating track is so long that it covers the Earth as evenly as any other
_REPEATS_WITHIN = 0.002  # orbits a day, from a whole number: the track then takes over a year to drift around
_EQUATORIAL_DEG = 1.0  # a track so near the equator passes every longitude alike, unless it stands still


class Loaded(NamedTuple):
    """One constellation: a fleet for each Walker shell, or one for its element sets."""

    fleets: list[Fleet]
    notices: list[Notice]
    epoch_jd: float | None  # of element sets. Those with the same one are flown together


def load_constellations(campaign: Campaign) -> dict[str, Loaded]:
    """Those that have a link. Raises CampaignError if one has no satellite; a damaged record is only refused."""
    files = {path: _read(campaign, path) for path in campaign.element_files}
    epochs_jd = dict(zip(files, shared_epochs_jd([file.satellites for file in files.values()]), strict=True))
    loaded = {}
    for name in dict.fromkeys(campaign.moving_links.values()):
        given = campaign.constellations[name]
        subject = f"constellation {name}"
        if given.elements is None:
            loaded[name] = _from_shells(given, subject)
        else:
            loaded[name] = _from_elements(given, subject, files[given.elements], epochs_jd[given.elements])
    return loaded


def _from_shells(given: Constellation, subject: str) -> Loaded:
    shells = [Shell(*walker, altitude_km, pattern == "star") for walker, altitude_km, pattern in given.shells]
    doubts = [doubt for shell in shells for doubt in _doubts(shell, has_pattern=bool(given.pattern))]
    return Loaded([*shells], [Notice("warning", "constellation_doubt", subject, text) for text in doubts], None)


def _from_elements(given: Constellation, subject: str, found: ElementFile, epoch_jd: float) -> Loaded:
    choice = Choice(given.exclude, given.min_altitude_km, given.max_altitude_km)
    fleet, remarks = chosen_fleet(found.satellites, choice, found.repeats, epoch_jd)
    if fleet is None:
        causes = "".join(f"; {remark.text}" for remark in remarks)
        raise CampaignError(
            f"{subject}: none of the {len(found.satellites):,} satellites of {given.elements} is left{causes}. "
            "`raindiv inspect` shows their heights, for `min_altitude_km` and `max_altitude_km`"
        )
    refused = [
        Notice("refused", "bad_rows", f"{given.elements}, line {fault.line}", f"{fault.cause}; get the file afresh")
        for fault in found.faults
    ]
    return Loaded([fleet], [*refused, *(Notice("warning", code, subject, text) for code, text in remarks)], epoch_jd)


def _read(campaign: Campaign, path: Path) -> ElementFile:
    try:
        return read_elements(campaign.resolve(path))
    except OSError as error:
        raise CampaignError(f"{path}: {error.strerror}; its path is taken from the campaign file's folder") from None
    except DataError as error:
        raise CampaignError(str(error.in_file(str(path)))) from None


def _doubts(shell: Shell, has_pattern: bool) -> list[str]:
    doubts = []
    if not has_pattern and shell.planes > 1 and _POLAR_FROM_DEG <= shell.inclination_deg <= _POLAR_TO_DEG:
        doubts.append(
            f"its shell at {shell.inclination_deg:g}° is taken as a delta, but polar shells are mostly stars, "
            'whose outage differs by a third; set pattern = "star" or "delta"'
        )
    orbits = round(shell.orbits_a_day)
    repeats = 1 <= orbits <= _FEW_ORBITS_A_DAY and abs(shell.orbits_a_day - orbits) < _REPEATS_WITHIN * orbits
    if repeats and (orbits == 1 or shell.inclination_deg > _EQUATORIAL_DEG):
        doubts.append(
            f"the ground track of its shell at {shell.altitude_km:g} km repeats each day, so some longitudes fare "
            "worse than the average that is given; use `elements`"
        )
    return doubts
