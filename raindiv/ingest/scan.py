"""Find each instrument's raw files and their hashes. A file whose signature is unchanged is not opened."""

import glob
import os
import re
import stat
from collections.abc import Iterable, Mapping, Set
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from raindiv.campaign.schema import Beacon, Campaign, Gauge, Source
from raindiv.messages.errors import RaindivError
from raindiv.messages.notices import Notice, some_of
from raindiv.readers import limits
from raindiv.readers.readings import Kind
from raindiv.store import files
from raindiv.store.index import Index, Record


class Instrument(NamedTuple):
    """A gauge, named by its site, or a beacon, named by its link."""

    kind: Kind
    name: str

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


class RawFile(NamedTuple):
    """A file as this run found it. `fault` says why it cannot be read, if it cannot."""

    name: str  # under the raw folder
    signature: str
    sha256: str = ""  # empty if it could not be read
    fault: str = ""

    @property
    def size(self) -> int:
        """In bytes, when it was listed. A logger may have added to it since."""
        return int(self.signature.partition(":")[0] or 0)


def instruments(campaign: Campaign) -> dict[Instrument, Gauge | Beacon]:
    """Each instrument's table of the campaign file."""
    found: dict[Instrument, Gauge | Beacon] = {
        Instrument("gauge", name): gauge for name, gauge in campaign.gauges.items()
    }
    return found | {Instrument("beacon", name): beacon for name, beacon in campaign.beacons.items()}


def matching(campaign: Campaign, source: Source) -> dict[str, str]:
    """The signature of each file that the source's globs match, by name, in order."""
    raw = str(campaign.resolve(campaign.raw))
    own = tuple(
        f"{campaign.resolve(folder)}{os.sep}" for folder in (campaign.processed, campaign.marks_folder) if folder
    )

    found = {}
    for name in sorted(_expand(raw, source.files) - _expand(raw, source.exclude)):
        path = os.path.join(raw, name)  # noqa: PTH118
        name = spelled_out(name)
        if path.startswith(own) or name.rpartition("/")[2].startswith("~$"):  # Excel's lock files
            continue
        try:
            status = os.stat(path)  # noqa: PTH116
        except FileNotFoundError:  # a dead link, or a file that has just gone
            found[name] = ""
            continue
        if stat.S_ISREG(status.st_mode):
            found[name] = files.signature_of(status)
    return found


def spelled_out(name: str) -> str:
    r"""A name as text. Bytes that are not UTF-8, as from an old Windows share, become \xe1 and the like."""
    if name.isascii() and "\\" not in name:
        return name
    return os.fsencode(name).replace(b"\\", rb"\x5c").decode(errors="backslashreplace")


def on_disk(raw: Path, name: str) -> str:
    """The path of a file that `matching` named."""
    if not name.isascii() or "\\" in name:
        name = os.fsdecode(re.sub(rb"\\x(..)", lambda match: bytes([int(match[1], 16)]), name.encode()))
    return os.path.join(raw, name)  # noqa: PTH118


def _hashed(campaign: Campaign, signatures: dict[str, str], index: Index) -> dict[str, RawFile]:
    raw, known = campaign.resolve(campaign.raw), index.read("raw")

    def look(file: RawFile) -> RawFile:
        if file.size > limits.MAX_BYTES:
            return file._replace(fault=limits.TOO_LARGE)
        try:
            return file._replace(sha256=files.sha256(on_disk(raw, file.name), file.size))
        except (PermissionError, FileNotFoundError) as error:
            return file._replace(fault=f"cannot be opened ({error.strerror}); mend that, or `exclude` it")

    found = {
        name: RawFile(name, record.key, record.body.decode())
        for name, record in known.items()
        if record.key == signatures.get(name)
    }
    with ThreadPoolExecutor(4) as threads:
        fresh = list(threads.map(look, (RawFile(name, sign) for name, sign in signatures.items() if name not in found)))
    index.write(Record("raw", file.name, file.signature, file.sha256.encode()) for file in fresh if file.sha256)
    index.remove("raw", known.keys() - signatures.keys())
    return found | {file.name: file for file in fresh}


def no_match(campaign: Campaign, source: Source) -> str:
    """Words for an instrument that has no files."""
    return f"no file matches {' or '.join(source.files)} under {campaign.raw}"


def find_raw_files(
    campaign: Campaign, sources: Mapping[Instrument, Source], index: Index, had_files: Set[str] = frozenset()
) -> dict[Instrument, list[RawFile]]:
    """Each instrument's files. `had_files` names those that are known to have had some, besides those in the index.

    If all of an instrument's files are gone, a disk is more likely not mounted than emptied, so this stops.
    """
    signatures = {instrument: matching(campaign, source) for instrument, source in sources.items()}
    had_files = had_files | index.read("instrument").keys()
    for instrument, found in signatures.items():
        if not any(found.values()) and str(instrument) in had_files:
            raise RaindivError(
                f"{instrument} had files, and now {no_match(campaign, sources[instrument])}. Is a disk not mounted? "
                f"Nothing was changed. If they are gone for good, "
                f"remove the {instrument.kind}'s table from the campaign file."
            )
    by_name = _hashed(campaign, {name: sign for found in signatures.values() for name, sign in found.items()}, index)
    index.remove("instrument", had_files - set(map(str, sources)))
    index.write(Record("instrument", str(instrument), "", b"") for instrument, found in signatures.items() if found)
    return {instrument: [by_name[name] for name in found] for instrument, found in signatures.items()}


def every_file(raw: Path, own: Iterable[Path]) -> list[str]:
    """The names of all files under a folder, but for hidden ones, Excel's lock files and those among `own`."""
    passed_over, names = {path.resolve() for path in own}, []
    for parent, folders, files_here in os.walk(raw, followlinks=True):
        here = Path(parent)
        real, start = here.resolve(), here.relative_to(raw).as_posix().removeprefix(".")
        inner = {name: (here / name).resolve() for name in folders if not name.startswith(".")}
        folders[:] = [name for name, path in inner.items() if path not in passed_over and not real.is_relative_to(path)]
        own_here = {path.name for path in passed_over if path.parent == real}
        names += [
            f"{start}/{name}".lstrip("/")
            for name in files_here
            if not name.startswith((".", "~$")) and name not in own_here
        ]
    return sorted(map(spelled_out, names))


def unclaimed(campaign: Campaign, found: Iterable[Iterable[RawFile]]) -> list[Notice]:
    """With `ignore` in the campaign file, each raw file must be an instrument's, excluded by one, or ignored."""
    if campaign.ignore is None:
        return []
    raw = campaign.resolve(campaign.raw)
    own = [campaign.resolve(path) for path in (campaign.processed, campaign.marks_folder) if path]
    excluded = [pattern for source in instruments(campaign).values() for pattern in source.exclude]
    known = {file.name for each in found for file in each} | set(
        map(spelled_out, _expand(raw, [*campaign.ignore, *excluded]))
    )
    if not (others := [name for name in every_file(raw, own) if name not in known]):
        return []
    text = "no instrument's `files` matches, so nothing was read of this. Add it to one, or to `ignore`"
    return [Notice("warning", "file_unclaimed", some_of(others), text)]


def _expand(raw: str | Path, patterns: list[str]) -> set[str]:
    # A name with brackets in it is tried as it stands too. pathlib's glob would take hidden files.
    literal = {pattern for pattern in patterns if Path(raw, pattern).is_file()}
    globbed = (name for pattern in patterns for name in glob.iglob(pattern, root_dir=raw, recursive=True))  # noqa: PTH207
    return {os.path.normpath(name).replace(os.sep, "/") for name in (*literal, *globbed)}
