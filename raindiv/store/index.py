"""What is known of each raw file and each day: a SQLite table of keyed records that only the running command opens.

It is a cache. A record that fails its checksum is absent, and a damaged index is begun again, so the worst that
damage costs is work done twice.
"""

import errno
import json
import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from raindiv.store.files import FORMAT_VERSION, DamagedFileError, check_format


class Record(NamedTuple):
    """One row of the index. Its kind and name are unique together."""

    kind: str
    name: str
    key: str  # stands for everything that the body was made from
    body: bytes


def pack(facts: Any, arrays: Sequence[np.ndarray] = ()) -> bytes:
    """JSON and some one-dimensional arrays as a record's body."""
    head = json.dumps([facts, [(array.dtype.str, len(array)) for array in arrays]]).encode() + b"\n"
    if not arrays:
        return head
    return head + isal_zlib.compress(b"".join(array.tobytes() for array in arrays))


def unpack(body: bytes) -> tuple[Any, list[np.ndarray]]:
    """The JSON and the arrays that `pack` was given."""
    head, _, packed = body.partition(b"\n")
    facts, shapes = json.loads(head)
    if not shapes:
        return facts, []
    size = sum(np.dtype(dtype).itemsize * length for dtype, length in shapes)
    data = isal_zlib.decompress(packed, bufsize=size + 1)
    arrays, at = [], 0
    for dtype, length in shapes:
        arrays.append(np.frombuffer(data, dtype, length, at))
        at += arrays[-1].nbytes
    return facts, arrays


def facts_of(records: Iterable[Record]) -> list[Any]:
    """The JSON part of each record. Parsing thousands in one call is much quicker than one by one."""
    heads = b",".join(record.body[: record.body.index(b"\n")] for record in records)
    return [facts for facts, _ in json.loads(b"[%b]" % heads)]


class Index:
    """With no path, an index in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        try:
            self._open()
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            self._discard(error)

    def _open(self) -> None:
        self._db = sqlite3.connect(self._path or ":memory:", check_same_thread=False)
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        check_format(version if version < 256 else None, self._path or Path())
        self._db.execute("PRAGMA synchronous = OFF")  # a power cut may damage it, which costs only time
        self._db.execute("CREATE TABLE IF NOT EXISTS records (kind, name, key, body, crc, PRIMARY KEY (kind, name))")
        if version != FORMAT_VERSION:
            self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _discard(self, error: Exception) -> None:
        """Begin again after damage. A full disk or a lock is no damage, and loses nothing."""
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_FULL":  # as the system would say it, so that it is not tried again
            raise OSError(errno.ENOSPC, str(error), str(self._path)) from None
        if self._path is None or name.startswith(tuple(f"SQLITE_{n}" for n in ("IOERR", "BUSY", "CANTOPEN"))):
            raise OSError(f"{self._path}: {error}") from None
        self._db.close()
        for file in (self._path, self._path.with_name(self._path.name + "-journal")):
            file.unlink(missing_ok=True)
        self._open()

    def _run(self, statement: str, rows: Iterable[Sequence[object]]) -> list[Any]:
        try:
            with self._db:
                return [found for row in rows for found in self._db.execute(statement, row)]
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            self._discard(error)
            raise DamagedFileError(f"{self._path} was damaged ({error})") from None

    def read(self, kind: str, prefix: str = "") -> dict[str, Record]:
        """The sound records of one kind whose names start with `prefix`."""
        return self._sound("name BETWEEN ? AND ?", [(kind, prefix, prefix + chr(0x10FFFF))])

    def keys(self, kind: str) -> dict[str, str]:
        """Each record's key by its name, unchecked: a damaged key matches nothing, and `fetch` checks the rest."""
        return dict(self._run("SELECT name, key FROM records WHERE kind = ? AND typeof(name) = 'text'", [(kind,)]))

    def fetch(self, kind: str, names: Sequence[str]) -> list[Record]:
        """Records that `keys` has listed. If one is damaged, all such are removed, for the next pass to make."""
        found = self._sound("name = ?", [(kind, name) for name in names])
        if any(name not in found for name in names):
            for each in self._kinds():  # damage seldom comes alone, and each find costs a pass
                sound = self.read(each)
                self._run("DELETE FROM records WHERE kind = ?", [(each,)])
                self.write(sound.values())
            raise DamagedFileError(f"{self._path} held damaged records of {kind}")
        return [found[name] for name in names]

    def _sound(self, condition: str, values: Iterable[Sequence[str]]) -> dict[str, Record]:
        rows = self._run(f"SELECT kind, name, key, body, crc FROM records WHERE kind = ? AND {condition}", values)
        return {
            name: Record(kind, name, key, body)
            for kind, name, key, body, crc in rows
            if isinstance(body, bytes) and _crc(kind, name, key, body) == crc
        }

    def names(self, kind: str) -> set[str]:
        """Those of all the records of one kind, unchecked."""
        return {name for (name,) in self._run("SELECT name FROM records WHERE kind = ?", [(kind,)])}

    def write(self, records: Iterable[Record]) -> None:
        """Add records or replace them, all or none."""
        self._run("REPLACE INTO records VALUES (?, ?, ?, ?, ?)", ((*record, _crc(*record)) for record in records))

    def remove(self, kind: str, names: Iterable[str]) -> None:
        """Forget some records; a name that has none is passed over."""
        self._run("DELETE FROM records WHERE kind = ? AND name = ?", ((kind, name) for name in names))

    def keep_kinds(self, kinds: Iterable[str]) -> None:
        """Forget the links and groups that the campaign no longer has."""
        self._run("DELETE FROM records WHERE kind = ?", ((kind,) for kind in self._kinds() - set(kinds)))

    def _kinds(self) -> set[str]:
        return {kind for (kind,) in self._run("SELECT DISTINCT kind FROM records", [()])}

    def close(self) -> None:
        self._db.close()


def _crc(kind: str, name: str, key: str, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(f"{kind}\0{name}\0{key}".encode()))
