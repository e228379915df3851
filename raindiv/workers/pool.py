"""Run jobs through dask: in this process, in local processes, or on a dask.distributed cluster."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TypeVar

from raindiv.messages.errors import RaindivError
from raindiv.workers.cluster import Cluster
from raindiv.workers.processes import Processes

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_WORKERS = 8
_BAR_AFTER_S = 1.0  # quicker work needs no progress bar


class Pool:
    """Local workers start on first use or with `start`, and stay until `close`."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None, progress: bool = False) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = workers or min(cores, _MOST_WORKERS)
        self._local, self._progress = Processes(self.workers), progress
        self._cluster = Cluster(scheduler) if scheduler else None
        if self._cluster:
            self.workers = self._cluster.workers

    def start(self, modules: Sequence[str]) -> None:
        """Start the local workers now, and have them import what their jobs will need."""
        if self._local.count > 1:
            self._local.preload(modules)

    def map(
        self,
        work: Callable[[Job], Result],
        jobs: Sequence[Job],
        take: Callable[[Result], object],
        label: str,
        local: bool = False,
    ) -> None:
        """Give each job's result to `take` as it arrives. `local` jobs never go to a cluster."""
        with self.bar(label, len(jobs)) as advance:

            def done(answer: Result | Exception) -> None:
                if isinstance(answer, Exception):
                    raise answer
                take(answer)
                advance()

            if self._cluster and not local:
                self._cluster.map(partial(_guarded, work), jobs, done)
            elif len(jobs) > 1 and self._local.count > 1:
                self._local.map(partial(_guarded, work), jobs, done)
            else:
                for job in jobs:
                    done(work(job))

    def check_sees(self, *folders: os.PathLike[str]) -> None:
        """Refuse a cluster whose workers do not have these folders."""
        if self._cluster:
            self._cluster.check_sees([os.fspath(folder) for folder in folders])

    @contextmanager
    def bar(self, label: str, total: int) -> Iterator[Callable[[], None]]:
        """A progress bar that shows itself once the work has turned out to be long."""
        begun, finished, advance = time.monotonic(), 0, None
        with ExitStack() as stack:

            def count() -> None:
                nonlocal finished, advance
                finished += 1
                if advance:
                    advance()
                elif self._progress and time.monotonic() - begun > _BAR_AFTER_S:
                    advance = stack.enter_context(progress_bar(label, total, finished))

            yield count

    def close(self) -> None:
        """End the local workers, and leave the cluster."""
        self._local.stop()
        if self._cluster:
            self._cluster.close()


@contextmanager
def progress_bar(label: str, total: int, done: int = 0) -> Iterator[Callable[[], object]]:
    """A bar on a terminal; in a log, one line when the work is done."""
    if not sys.stderr.isatty():
        yield lambda: None
        print(f"{label}: done", file=sys.stderr)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(file=sys.stderr), redirect_stdout=False) as progress:
        task = progress.add_task(f"{label:<22}", total=total, completed=done)
        yield lambda: progress.advance(task)


def _guarded(work: Callable[[Job], Result], job: Job) -> Result | Exception:
    """A job's result, or the fault that it met, which a worker would otherwise log with a traceback."""
    try:
        return work(job)
    except (OSError, RaindivError) as error:
        return error
