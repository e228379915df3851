"""Replace a folder of results as one set, without a moment at which both the old and the new could be lost."""

import ctypes
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from raindiv.store.files import TEMPORARY_SUFFIX, naming, read_json, replacing_durably, sync


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """A temporary folder to fill, whose files take the place of `path`'s. The caller holds a lock on `path`."""
    fresh, old = (path.with_name(f".{path.name}.{role}{TEMPORARY_SUFFIX}") for role in ("new", "old"))
    _put_back(old, path)
    _remove(fresh)
    fresh.mkdir(parents=True)
    try:
        with naming(path):
            yield fresh
            for written in (*fresh.rglob("*"), fresh):
                sync(written)
        if path.is_symlink() or os.path.ismount(path):
            _copy_into(fresh, path.resolve())
        elif not path.exists():
            fresh.rename(path)
        elif not _exchange(fresh, path):
            path.rename(old)  # for an instant there are no results, but never a mixture
            fresh.rename(path)
        sync(path.parent)
    finally:
        _put_back(old, path)
        _remove(fresh)


def _put_back(old: Path, path: Path) -> None:
    """The old set is removed only once something stands in its place."""
    if old.is_dir() and not os.path.lexists(path):
        old.rename(path)
    _remove(old)


def _remove(folder: Path) -> None:
    if folder.is_symlink():
        folder.unlink()
    shutil.rmtree(folder, ignore_errors=True)


def _copy_into(fresh: Path, target: Path) -> None:
    """File by file and the manifest last, since a folder that is linked to is not ours to move, and may hold more."""
    names = {file.relative_to(fresh).as_posix() for file in fresh.rglob("*") if file.is_file()}
    outdated = read_json(target / "manifest.json").get("outputs", {}).keys() - names
    for name in sorted(names, key=lambda name: name == "manifest.json"):
        with replacing_durably(target / name) as temporary:
            shutil.copyfile(fresh / name, temporary)
    for name in outdated:
        with suppress(FileNotFoundError):
            if (target / name).resolve().is_relative_to(target):
                (target / name).unlink()


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can: renameat2 with RENAME_EXCHANGE."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    here = -100  # AT_FDCWD
    return bool(swap and swap(here, bytes(first), here, bytes(second), 2) == 0)
