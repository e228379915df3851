"""A campaign's `processed` folder: where each file goes, who may write, and whether what is there is intact."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from raindiv.campaign.schema import Campaign
from raindiv.messages.errors import RaindivError
from raindiv.quantities.periods import iso
from raindiv.store import files
from raindiv.store.index import Index, Record

_LONGEST_WAIT_S = 6 * 3600  # for another run; a first run on many years takes minutes
# What raindiv wrote even if the index has lost it: a link's day, a piece of its level, or an unfinished file.
_OURS_BY_NAME = re.compile(
    rf"beacons/.+/\d{{4}}-\d\d-\d\d\.nc|store/levels/.+/.+|.*{re.escape(files.TEMPORARY_SUFFIX)}"
)


@dataclass(frozen=True)
class Layout:
    """Stored files are known by their path under `root`, with forward slashes."""

    root: Path
    alike: frozenset[str] = frozenset()  # names that differ from another only by case

    @classmethod
    def of(cls, campaign: Campaign, root: Path | None = None) -> "Layout":
        """The campaign's `processed` folder, or another in its place."""
        alike = files.same_but_for_case(campaign.beacons) | files.same_but_for_case(campaign.gauges)
        return cls(root or campaign.resolve(campaign.processed), alike)

    def slug(self, name: str) -> str:
        """A link's or a site's name in a file's name."""
        return files.slug(name, name in self.alike)

    @staticmethod
    def levels(link: str) -> str:
        """The folder of a link's day pieces."""
        return f"store/levels/{files.slug(link, even_by_case=True)}"

    def link_day(self, link: str, day: int) -> str:
        """The netCDF file of one day, which is counted from 1970."""
        return f"beacons/{self.slug(link)}/{iso(day)}.nc"

    def gauge(self, site: str) -> str:
        """The netCDF file of a site's gauge."""
        return f"gauges/{self.slug(site)}.nc"

    def results(self, first: int | None = None, last: int | None = None) -> Path:
        """A period's results stand beside the whole campaign's, and never replace them."""
        if first is None and last is None:
            return self.root / "results"
        return self.root / f"results_{'start' if first is None else iso(first)}_{'end' if last is None else iso(last)}"

    @property
    def itu_values(self) -> Path:
        """The sites' values from the ITU-R maps."""
        return self.root / "store" / "itu.json"

    @property
    def last_run(self) -> Path:
        """The note that `status` reads."""
        return self.root / "store" / "last_run.json"

    def check_format(self) -> None:
        """Refuse a folder that a newer raindiv wrote."""
        for path in (self.root / "store" / "format.json", self.results() / "manifest.json"):
            files.read_json(path)


class Workspace:
    """The folder and its index, while the lock is held. With no layout, nothing is kept."""

    def __init__(self, layout: Layout | None) -> None:
        self.layout = layout or Layout(Path(os.devnull))
        self.index = Index(layout.root / "store" / "index.sqlite" if layout else None)

    def note(self, digests: dict[str, str], records: Iterable[Record] = ()) -> None:
        """Record files that were just written, by their SHA-256, and in the same transaction what came of them."""
        root = self.layout.root
        stored = [Record("stored", name, files.signature(root / name), sha.encode()) for name, sha in digests.items()]
        self.index.write([*stored, *records])

    def expect(self, names: Iterable[str]) -> None:
        """Record files that are about to be written, so that they count as ours even if the run is cut short."""
        self.index.write(Record("stored", name, "", b"") for name in names)

    def intact(self, under: str) -> set[str]:
        """The stored files under a folder that are as they were written.

        One that was touched or copied is checked by its hash.
        """
        from raindiv.store.instrument_files import stored_format

        good, touched, root = set(), {}, str(self.layout.root)
        for name, record in self.index.read("stored", under).items():
            with suppress(FileNotFoundError, NotADirectoryError):
                if files.signature(f"{root}/{name}") == record.key:
                    good.add(name)
                elif files.sha256(f"{root}/{name}") == record.body.decode():
                    touched[name] = record.body.decode()
                elif name.endswith(".nc"):
                    files.check_format(stored_format(Path(root, name)), Path(root, name))
        self.note(touched)
        return good | set(touched)

    def keep_only(self, wanted: Iterable[str]) -> list[str]:
        """Remove the stored files that nothing refers to any more, and what a killed run left half written.

        Returns the folders under `beacons` that went with them.
        """
        keep, known = set(wanted), self.index.names("stored")
        for top in ("store", "beacons", "gauges"):
            for walked, _, names in os.walk(self.layout.root / top):
                place = Path(walked).relative_to(self.layout.root).as_posix()
                for name in names:
                    path = f"{place}/{name}"
                    if path not in keep and (path in known or _OURS_BY_NAME.fullmatch(path)):
                        Path(walked, name).unlink(missing_ok=True)
        self.index.remove("stored", known - keep)
        _remove_empty_folders(self.layout.root / "store" / "levels")
        return _remove_empty_folders(self.layout.root / "beacons")


def _remove_empty_folders(parent: Path) -> list[str]:
    """Returns their names."""
    removed = []
    for folder in sorted(parent.glob("*")):
        with suppress(OSError):  # unless it is empty
            folder.rmdir()
            removed.append(folder.name)
    return removed


@contextmanager
def open_workspace(layout: Layout, on_wait: Callable[[str], None]) -> Iterator[Workspace]:
    """Hold the folder for one command.

    A second waits for the first; the system frees the lock of one that is killed.
    """
    root = layout.root
    if re.search("[\udc80-\udcff]", str(root)):
        raise RaindivError(f"{root} is not named in UTF-8, which netCDF needs; rename it, or move `processed`")
    layout.check_format()
    (root / "store").mkdir(parents=True, exist_ok=True)
    lock = FileLock(root / "store" / "lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        on_wait(f"Another run holds {root}; waiting for it to end.")
        try:
            lock.acquire(timeout=_LONGEST_WAIT_S)
        except Timeout:
            raise RaindivError(f"another run has held {root} for 6 hours; stop it, then run again") from None
    try:
        workspace = Workspace(layout)
        try:
            files.write_json(root / "store" / "format.json", {})
            yield workspace
        finally:
            workspace.index.close()
    finally:
        lock.release()
