"""Run jobs through dask: in this process, in local processes, or on a dask.distributed cluster."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from raindiv.errors import RaindivError
from raindiv.version import __version__
from raindiv.workers.processes import Processes

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_WORKERS = 8


class Pool:
    """Workers start when a batch is first worth them, and stay until `close`."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None, progress: bool = False) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = workers or min(cores, _MOST_WORKERS)
        self._local = Processes(self.workers)
        self._progress, self._prepared = progress, False
        self._client: Any = _connect(scheduler) if scheduler else None
        if self._client:
            self.workers = max(len(self._client.nthreads()), 1)

    def map(
        self,
        work: Callable[[Job], Result],
        jobs: Sequence[Job],
        take: Callable[[Result], object],
        label: str,
        seconds: float,
    ) -> None:
        """Give each job's result to `take` as it arrives. `seconds` is a rough guess at all the work on one core."""
        if not jobs:
            return
        with self._bar(label, len(jobs), seconds > 1) as advance:

            def done(answer: Result | Exception) -> None:
                take(_unguarded(answer))
                advance()

            guarded = partial(_guarded, work)
            if self._client:
                self._on_cluster(guarded, jobs, done)
            elif len(jobs) > 1 and self._worth_processes(seconds):
                self._local.map(guarded, jobs, done)
            else:
                for job in jobs:
                    done(work(job))

    @contextmanager
    def aside(
        self, work: Callable[[Job], Result], jobs: Sequence[Job], take: Callable[[Result], object], seconds: float
    ) -> Iterator[None]:
        """As `map`, but always on this machine, and while this process runs the block. `take` is called after it."""
        if self._worth_processes(seconds):
            with self._local.aside(partial(_guarded, work), jobs, lambda answer: take(_unguarded(answer))):
                yield
        else:
            yield
            for job in jobs:
                take(work(job))

    def _worth_processes(self, seconds: float) -> bool:
        return self._local.count > 1 and seconds > (0.2 if self._local.running else 2)

    def start(self, prepare: Callable[[], object]) -> None:
        """Start local workers now, and have them load what later jobs need while this process does other things."""
        if self._local.count > 1 and not self._client and not self._prepared:
            self._prepared = True
            self._local.prepare(prepare)

    def _on_cluster(self, work: Callable[[Job], Result], jobs: Sequence[Job], done: Callable[[Result], None]) -> None:
        from distributed import KilledWorker, as_completed

        futures = [self._client.submit(work, job, pure=False) for job in jobs]
        try:
            for _, result in as_completed(futures, self._client.loop, with_results=True):
                done(result)
        except KilledWorker as error:
            raise OSError(f"the cluster's workers kept dying: {error}") from None
        finally:
            self._client.cancel(futures)

    def check_sees(self, *folders: os.PathLike[str]) -> None:
        """Refuse a cluster whose workers do not share this machine's files or its version of raindiv."""
        if not self._client:
            return
        try:
            answers = self._client.run(_describe_worker, [os.fspath(folder) for folder in folders])
        except ImportError:
            raise RaindivError("the cluster's workers lack raindiv; install it on each") from None
        for worker, (version, unseen) in answers.items():
            if version != __version__ or unseen:
                fault = f"cannot see {unseen[0]}; mount it at the same path" if unseen else f"has raindiv {version}"
                raise RaindivError(f"the worker {worker} {fault} (this is raindiv {__version__})")

    @contextmanager
    def _bar(self, label: str, total: int, long: bool) -> Iterator[Callable[[], object]]:
        if not (self._progress and long):
            yield lambda: None
            return
        with progress_bar(label, total) as advance:
            yield advance

    def close(self) -> None:
        self._local.stop()
        if self._client:
            self._client.close()


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], object]]:
    """A bar on a terminal; in a log, one line when the work is done."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(file=sys.stderr), redirect_stdout=False) as progress:
        task = progress.add_task(f"{label:<22}", total=total)
        yield lambda: progress.advance(task)


def _guarded(work: Callable[[Job], Result], job: Job) -> Result | Exception:
    """A job's result, or the fault that it met, which a worker would otherwise log with a traceback."""
    try:
        return work(job)
    except (OSError, RaindivError) as error:
        return error


def _unguarded(answer: Result | Exception) -> Result:
    if isinstance(answer, Exception):
        raise answer
    return answer


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
        client.wait_for_workers(1, timeout=60)
    except (OSError, ValueError) as error:
        raise RaindivError(f"no dask scheduler with workers answers at {address} ({error})") from None
    return client


def _describe_worker(folders: list[str]) -> tuple[str, list[str]]:
    return __version__, [folder for folder in folders if not os.access(folder, os.R_OK)]
