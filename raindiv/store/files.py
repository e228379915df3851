"""Writes that a crash cannot leave half done, and the format version that every stored file carries."""

import hashlib
import json
import os
import re
import sys
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from raindiv.messages.errors import RaindivError

FORMAT_VERSION = 1
TEMPORARY_SUFFIX = ".partial"
_DEVICE_NAME = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # which no file may have on Windows
_ENCODER = json.JSONEncoder(sort_keys=True, default=str)


class DamagedFileError(OSError):
    """A stored file could not be read back. It has been removed, so that the next pass makes it again."""


def check_format(version: object, path: Path) -> None:
    """Refuse a file of a newer format than this raindiv reads."""
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise RaindivError(
            f"{path} has format {version}, from a newer raindiv; this one reads up to format {FORMAT_VERSION}. "
            "Upgrade raindiv, or give `processed` another folder. Nothing was changed."
        )


def damaged(path: Path, cause: object) -> DamagedFileError:
    """Remove a stored file, and give the error to raise for it."""
    path.unlink(missing_ok=True)
    return DamagedFileError(f"{path} was damaged ({cause})")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """The system names no file when a write fails, as on a full disk."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(path)
        raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write, which takes the place of `path` only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex}{TEMPORARY_SUFFIX}")
    try:
        with naming(path):
            yield temporary
        temporary.replace(path)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise


@contextmanager
def replacing_durably(path: Path) -> Iterator[Path]:
    """As `replacing`, and on the disk when the block ends: for a file that must outlive a power cut."""
    with replacing(path) as temporary:
        yield temporary
        sync(temporary)
    sync(path.parent)
    sync(path.parent.parent)  # the folder itself may be new


def sync(path: Path) -> None:
    """Put a file's content, or a folder's names, on the disk. A rename is not there until its folder is."""
    if not path.is_dir():
        with path.open("r+b") as file:
            os.fsync(file)
        return
    with suppress(OSError):  # Windows and some network drives cannot sync a folder
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_bytes(path: Path, data: bytes) -> None:
    """All of it, or nothing."""
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def write_json(path: Path, content: dict[str, Any], indent: int | None = 1) -> None:
    """Without `indent` it is much quicker, for a long file that no person reads."""
    text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=indent, ensure_ascii=False)
    write_bytes(path, f"{text}\n".encode(errors="backslashreplace"))


def read_json(path: Path) -> dict[str, Any]:
    """What `write_json` wrote; empty if the file is absent or damaged. A newer format is refused."""
    try:
        content = json.loads(path.read_bytes())
        check_format(content.pop("format_version"), path)
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, AttributeError, TypeError):
        return {}
    return dict(content)


def signature(path: str | Path) -> str:
    """See `signature_of`."""
    return signature_of(os.stat(path))  # noqa: PTH116 - pathlib doubles the cost, over thousands of files a night


def signature_of(status: os.stat_result) -> str:
    """Changes whenever the file does, even if its size and modification time are put back. Starts with the size."""
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def sha256(path: str | Path, size: int | None = None) -> str:
    """The SHA-256 of a file, or of its first `size` bytes."""
    digest = hashlib.sha256()
    with Path(path).open("rb", buffering=0) as file:
        left = os.fstat(file.fileno()).st_size if size is None else size
        while block := file.read(min(left, 2**18)):
            digest.update(block)
            left -= len(block)
    return digest.hexdigest()


def sha256_if_there(path: str | Path) -> str:
    """Empty if the file cannot be read."""
    try:
        return sha256(path)
    except OSError:
        return ""


def digest(*arrays: np.ndarray) -> str:
    """The SHA-256 of some arrays' bytes."""
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def fingerprint(*parts: object) -> str:
    """A short key that changes when any of some JSON-like values does."""
    return hashlib.sha256(_ENCODER.encode(parts).encode()).hexdigest()[:24]


@cache
def slug(name: str, even_by_case: bool = False) -> str:
    """A user's name as a safe file name, and a distinct one: with `even_by_case`, where case is ignored too."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:60]
    is_plain = safe == name and name and not even_by_case and not _DEVICE_NAME.fullmatch(name)
    return safe if is_plain else f"{safe}-{fingerprint(name)[:8]}"


def readable_slug(name: str) -> str:
    """As `slug`, but with the letters of any script kept, for files that people pick by name."""
    letters = re.sub(r"[^\w-]", "_", name)[:40]
    is_spellable = sys.getfilesystemencoding() == "utf-8"
    return slug(name) if name.isascii() or not is_spellable else f"{letters}-{fingerprint(name)[:8]}"


def same_but_for_case(names: Iterable[str]) -> frozenset[str]:
    """The names that would share a file where case is ignored, as on Windows and macOS."""
    names = set(names)
    counts = Counter(name.casefold() for name in names)
    return frozenset(name for name in names if counts[name.casefold()] > 1)


def byte_planes(values: np.ndarray) -> bytes:
    """The low byte of each 8- or 16-bit integer, and then any high ones. They compress far better apart.

    >>> byte_planes(np.array([0x0102, 0x0304], dtype=np.int16)).hex()
    '02040103'
    """
    planes = [values] if values.itemsize == 1 else [values, values >> 8]
    return b"".join(plane.astype(np.uint8).tobytes() for plane in planes)
