"""Run `python -m MODULE ARGUMENTS...` until standard input closes, then stop it and all that it started.

The parent holds the other end of the pipe, so this works even when the parent is killed outright.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress

import psutil

GRACE_S = 20  # between asking a process to stop and killing it


def descendants(pid: int) -> set[psutil.Process]:
    """All that a process started, at any depth; none if it has gone."""
    try:
        return set(psutil.Process(pid).children(recursive=True))
    except psutil.Error:
        return set()


def end(processes: Iterable[psutil.Process], how: Callable[[psutil.Process], None]) -> None:
    """Terminate or kill each one. One that has gone already is no fault."""
    for process in processes:
        with suppress(psutil.Error):
            how(process)


def main() -> None:
    """Wait until the module ends, standard input closes or SIGTERM comes; then leave nothing running."""
    process = subprocess.Popen([sys.executable, "-m", *sys.argv[1:]], stdin=subprocess.DEVNULL)
    ended = threading.Event()

    def end_after(wait: Callable[[], object]) -> None:
        wait()
        ended.set()

    for wait in (process.wait, lambda: os.read(0, 1)):
        threading.Thread(target=end_after, args=(wait,), daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: ended.set())
    family: set[psutil.Process] = set()

    def known() -> set[psutil.Process]:
        """They are remembered, since one whose parent has died is nobody's descendant."""
        return {member for member in family if member.is_running()} | descendants(os.getpid())

    while not ended.wait(1):
        family = known()
    family = known()
    end(family, psutil.Process.terminate)
    with suppress(subprocess.TimeoutExpired):
        process.wait(GRACE_S)
    end(known(), psutil.Process.kill)


if __name__ == "__main__":
    main()
