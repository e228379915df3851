"""How a process that raindiv owns handles its memory. A program that only imports raindiv keeps its own settings."""

import atexit
import ctypes
import gc
import sys

# glibc's numbers for two settings of `mallopt`; see its manual page.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3

_LARGEST_REUSED_BYTES = 32 * 2**20  # the most that glibc allows; a larger array goes back to the system when freed
_MOST_IDLE_BYTES = 64 * 2**20  # of freed memory that is kept for the next array
# Objects that are made between two searches for cycles. Python's own 700 would search hundreds of times in the imports.
_OBJECTS_IN_A_WORKER = 100_000  # its figures are cycles of some megabytes each
_OBJECTS_IN_THE_COMMAND = 1_000_000  # years of records are about so many, and all are needed to the end


def reuse_freed_memory() -> None:
    """A day's or a gauge's arrays are just large enough for glibc to hand each back, and to fault it in again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_BYTES)
        mallopt(_M_TRIM_THRESHOLD, _MOST_IDLE_BYTES)


def collect_garbage_seldom(is_worker: bool) -> None:
    """Imports and records make many small objects, and few cycles that are worth the search."""
    gc.set_threshold(_OBJECTS_IN_A_WORKER if is_worker else _OBJECTS_IN_THE_COMMAND)


def skip_the_last_collection() -> None:
    """On its way out Python searches all objects for cycles several times, which takes a tenth of a night's run."""
    atexit.register(gc.freeze)
