"""The small files that a campaign names beside its raw ones: marks, distributions from elsewhere, element sets."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from raindiv.beacon.flags import Mark
from raindiv.campaign.schema import Campaign
from raindiv.messages.errors import CampaignError, DataError
from raindiv.messages.notices import Notice
from raindiv.quantities.arrays import Floats
from raindiv.readers.ccdf import read_distribution
from raindiv.readers.marks import read_marks
from raindiv.store.files import sha256
from raindiv.store.workspace import Layout

Content = TypeVar("Content")


@dataclass
class SideFiles:
    """Marks by link, distributions by link or group, and each file's checksum by its path as the campaign has it."""

    marks: dict[str, tuple[Mark, ...]] = field(default_factory=dict)
    distributions: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    sha256: dict[str, str] = field(default_factory=dict)


def own_marks(campaign: Campaign, link: str) -> Path:
    """The fixed place of a link's marks, from the campaign file's folder."""
    return (campaign.marks_folder or Path()) / f"{Layout.of(campaign).slug(link)}.csv"


def marks_files(campaign: Campaign, link: str) -> list[Path]:
    """The file that `marks` names, and then the one in the fixed place, if it is there."""
    named = campaign.beacons[link].marks
    paths = [named] if named else []
    own = own_marks(campaign, link)
    if campaign.marks_folder and campaign.resolve(own).is_file() and own != named:
        paths.append(own)
    return paths


def read_side_files(campaign: Campaign) -> SideFiles:
    """A fault in the marks stops the run, since results without the operator's word would be wrong."""
    found = SideFiles()

    def read(path: Path, reader: Callable[[Path], Content]) -> Content:
        try:
            found.sha256[path.as_posix()] = sha256(campaign.resolve(path))
            return reader(campaign.resolve(path))
        except OSError as error:
            raise DataError(
                f"{error.strerror}; its path is taken from the campaign file's folder", None, str(path)
            ) from None
        except DataError as error:
            raise error.in_file(str(path)) from None

    for link, beacon in campaign.beacons.items():
        for path in marks_files(campaign, link):
            try:
                marks = read(path, partial(read_marks, date_order=beacon.date_order))
            except DataError as error:
                raise CampaignError(str(error)) from None
            found.marks[link] = found.marks.get(link, ()) + marks
            if not marks and path == beacon.marks:
                text = f"holds no marks, so none applies to {link}; add rows of start,end,kind under that header"
                found.notices.append(Notice("warning", "marks_unused", str(path), text))
    for path in campaign.element_files:
        with suppress(OSError):  # that is told where the file is read
            found.sha256[path.as_posix()] = sha256(campaign.resolve(path))
    for name in campaign.members:
        if given := (campaign.links.get(name) or campaign.diversity[name]).distribution:
            try:
                found.distributions[name] = read(given.file, read_distribution)
            except DataError as error:
                place = f"{error.file}, line {error.line}" if error.line else error.file
                found.notices.append(Notice("refused", "file_refused", place, error.cause))
    return found
