"""Add the operator's decisions to the marks files, and take them back. Every other byte of a file stays as it is."""

import codecs
import csv
import io
import os
import re
import shutil
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from raindiv.beacon.flags import Mark
from raindiv.campaign.schema import Campaign
from raindiv.ingest.side_files import marks_files, own_marks, read_side_files
from raindiv.messages.errors import DataError, RaindivError
from raindiv.quantities.arrays import DAY_S
from raindiv.readers.formats.side_tables import delimiter_of, small_table
from raindiv.readers.marks import mark_columns, read_marks
from raindiv.store import files
from raindiv.store.result_files import as_text

_HEADER = "start,end,kind,note"
_NOTE_NAME = re.compile(r"note|comment|remark", re.IGNORECASE)


class EditedMeanwhileError(RaindivError):
    """A marks file is no longer as the page saw it, so the change is not made."""

    def __init__(self) -> None:
        super().__init__("A marks file was changed outside this page. Its marks are shown now; check, and try again.")


@dataclass(frozen=True)
class Decision:
    """One mark, with the bytes that it added to each file, by which it is undone. `link` is its first link."""

    link: str
    mark: Mark
    added: dict[Path, bytes]


class MarksFiles:
    """A campaign's marks files, and the decisions that were written to them since the page was started."""

    def __init__(self, campaign: Campaign) -> None:
        self._campaign = campaign
        self._lock = threading.Lock()
        self.decisions: list[Decision] = []

    def read(self) -> dict[str, tuple[Mark, ...]]:
        """Each link's marks, as the files have them now."""
        return read_side_files(self._campaign).marks

    def version(self) -> str:
        """Changes with any marks file."""
        paths = sorted({path for link in self._campaign.beacons for path in marks_files(self._campaign, link)})
        return files.fingerprint([files.sha256_if_there(self._campaign.resolve(path)) for path in paths])

    def target(self, link: str) -> Path:
        """The last file that a run reads, since its marks win; but none among the raw files, or another link's too."""
        campaign = self._campaign
        raw = campaign.resolve(campaign.raw)
        own = campaign.resolve(own_marks(campaign, link))
        last = next(map(campaign.resolve, reversed(marks_files(campaign, link))), own)
        is_raw = last.is_relative_to(raw) and not own.is_relative_to(raw)
        return own if is_raw or self._others_read(last, link) or not os.access(last, os.W_OK) else last

    def _others_read(self, path: Path, link: str) -> list[str]:
        """The other links whose `marks` name a file."""
        campaign = self._campaign
        named = {name: campaign.resolve(beacon.marks) for name, beacon in campaign.beacons.items() if beacon.marks}
        return [name for name, theirs in named.items() if name != link and path.exists() and theirs.samefile(path)]

    def add(self, links: list[str], mark: Mark, note: str, seen_version: str) -> None:
        """`seen_version` is the `version` of the marks that the operator had before them."""
        with self._lock:
            if seen_version != self.version():
                raise EditedMeanwhileError
            for link in links:
                if others := set(self._others_read(self.target(link), link)) - set(links):
                    raise RaindivError(
                        f"{min(others)} reads {self.target(link)} too, where the marks of {link} go; "
                        f"name another file in its `marks`"
                    )
            decision = Decision(links[0], mark, {})
            self.decisions.append(decision)
            try:
                for path, link in {self.target(link): link for link in links}.items():
                    decision.added[path] = self._append(path, link, mark, note)
            finally:
                if not decision.added:
                    self.decisions.pop()

    def undo(self) -> Decision:
        """Take the last decision's rows out again, whatever else has changed in the files."""
        with self._lock:
            if not self.decisions:
                raise RaindivError("There is nothing to undo.")
            decision = self.decisions.pop()
            for path, added in decision.added.items():
                before = path.read_bytes()
                head, found, tail = before.rpartition(added)
                if not found:
                    raise RaindivError(f"That mark has been edited in {path.name} since, so it is left as it is.")
                with files.replacing_durably(path) as temporary:
                    _write_over(path, before, temporary, head + tail)
            return decision

    def _append(self, path: Path, link: str, mark: Mark, note: str) -> bytes:
        """Add a mark's row in the file's own form, if it reads back right. Returns the row's bytes."""
        before = path.read_bytes() if path.exists() else None
        old = before or b""
        encoding = _encoding(old)
        text = old.decode(encoding, "replace")
        newline = next((end for end in ("\r\n", "\r") if end in text), "\n")
        rows = small_table(path) if before else []
        last_line_is_open = text.strip("\ufeff") and not text.endswith(("\r", "\n"))
        lead = newline if last_line_is_open else ""
        if rows:
            _, header = rows[0]
            delimiter = delimiter_of(path)
        else:
            header = _HEADER.split(",")
            delimiter = ","
            lead += _HEADER + newline
        added = _row(header, delimiter, newline, mark, note).encode(encoding, "replace")
        with files.replacing_durably(path) as temporary:
            _write_over(path, before, temporary, old + lead.encode(encoding) + added)
            try:
                written = read_marks(temporary, self._campaign.beacons[link].date_order)[-1]
            except DataError as error:
                raise error.in_file(str(path)) from None
            if (written.start_s, written.kind) != (mark.start_s, mark.kind):
                raise RaindivError(f"{path} is in a form that no row can be added to; save it as {_HEADER}")
        return added


def _write_over(path: Path, before: bytes | None, temporary: Path, content: bytes) -> None:
    """Fill the file that will take `path`'s place, unless `path` has changed since it held `before`."""
    temporary.write_bytes(content)
    files.sync(temporary)  # before the last look, so that little time is left between that and the rename
    if before != (path.read_bytes() if path.exists() else None):
        raise EditedMeanwhileError
    if before is not None:
        shutil.copymode(path, temporary)


def _encoding(data: bytes) -> str:
    """One that the added row can be in. In a legacy code page it keeps to ASCII, which they all share."""
    if b"\0" in data[:200]:
        return "utf-16-be" if data.startswith((codecs.BOM_UTF16_BE, b"\0")) else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return "ascii"
    return "utf-8"


def _row(header: list[str], delimiter: str, newline: str, mark: Mark, note: str) -> str:
    """In the file's own columns. With no column for it, the note is a comment above the row."""
    at = mark_columns(header)
    cells = [""] * len(header)
    start, end = (str(np.datetime64(at_s, "s")) for at_s in (mark.start_s, mark.end_s))
    if "date" in at:
        cells[at["date"]], _, start_clock = start.partition("T")
        if mark.end_s - mark.start_s < DAY_S:  # a longer mark needs its dates in full
            start = start_clock
            _, _, end = end.partition("T")
    cells[at["start"]] = start
    cells[at["stop"]] = end
    cells[at["kind"]] = mark.kind
    note = " ".join(re.sub(r"[\x00-\x1f]", " ", note).split())  # on one line
    rows = [cells]
    place = next((n for n, name in enumerate(header) if _NOTE_NAME.search(name) and n not in at.values()), None)
    if place is not None:
        cells[place] = as_text(note)
    elif note:
        rows.insert(0, [f"# {note}"])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=newline)
    empty = "-" if delimiter == " " else ""  # between spaces an empty cell would vanish
    writer.writerows([cell or empty for cell in row] for row in rows)
    return text.getvalue()
