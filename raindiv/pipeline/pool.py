"""Run jobs through dask: in this process, in local processes, or on a dask.distributed cluster."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from raindiv.errors import RaindivError
from raindiv.version import __version__

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_WORKERS = 8
# Processes, because netCDF is not thread-safe; one thread in each, because they fill the cores already.
_WORKER_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A day's arrays are just large enough for glibc to hand each back to the system, and fault it in again.
_WORKER_ENVIRONMENT |= {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


class Pool:
    """Workers start when a batch is first worth them, and stay until `close`."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None, progress: bool = False) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = self._local_workers = workers or min(cores, _MOST_WORKERS)
        self._progress, self._prepared = progress, False
        self._executor: Any = None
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

            def done(result: Result) -> None:
                take(result)
                advance()

            if self._client:
                self._on_cluster(work, jobs, done)
            elif len(jobs) > 1 and self._worth_processes(seconds):
                self._on_processes(work, jobs, done)
            else:
                for job in jobs:
                    done(work(job))

    @contextmanager
    def aside(
        self, work: Callable[[Job], Result], jobs: Sequence[Job], take: Callable[[Result], object], seconds: float
    ) -> Iterator[None]:
        """As `map`, but always on this machine, and while this process runs the block. `take` is called after it."""
        if not self._worth_processes(seconds):
            yield
            for job in jobs:
                take(work(job))
            return
        with self._working() as executor:
            futures = [executor.submit(_guarded, work, job) for job in jobs]
            yield
            for future in futures:
                take(_unguarded(future.result()))

    def _worth_processes(self, seconds: float) -> bool:
        return self._local_workers > 1 and seconds > (0.2 if self._executor else 2)

    def start(self, prepare: Callable[[], object]) -> None:
        """Start local workers now, and have them load what later jobs need while this process does other things."""
        if self.workers > 1 and not self._client and not self._prepared:
            self._prepared = True
            for _ in range(self.workers):
                self._processes().submit(prepare)

    def _processes(self) -> Any:
        from loky import ProcessPoolExecutor

        # loky, unlike multiprocessing, does not run the user's script again in each worker.
        self._executor = self._executor or ProcessPoolExecutor(
            self._local_workers, initializer=_die_with, initargs=(os.getpid(),), env=_WORKER_ENVIRONMENT
        )
        return self._executor

    def _on_processes(self, work: Callable[[Job], Result], jobs: Sequence[Job], done: Callable[[Result], None]) -> None:
        from dask.local import get_async
        from dask.task_spec import DataNode, Task

        graph = {f"job-{n:06}": Task(f"job-{n:06}", _guarded, work, DataNode(None, job)) for n, job in enumerate(jobs)}

        def arrived(_key: str, result: list[Any], *_: object) -> None:
            done(_unguarded(result))

        callbacks = [(None, None, None, arrived, None)]
        with self._working() as executor:
            get_async(executor.submit, self.workers + 1, graph, list(graph), callbacks=callbacks, chunksize=1)

    @contextmanager
    def _working(self) -> Iterator[Any]:
        """The workers, which are stopped if the block fails: none may go on writing behind a second try."""
        try:
            yield self._processes()
        except BaseException as error:
            self._stop_processes()
            if isinstance(error, BrokenExecutor):
                raise OSError("a worker process died, perhaps for lack of memory; finished work is kept") from None
            raise

    def _on_cluster(self, work: Callable[[Job], Result], jobs: Sequence[Job], done: Callable[[Result], None]) -> None:
        from distributed import KilledWorker, as_completed

        futures = [self._client.submit(_guarded, work, job, pure=False) for job in jobs]
        try:
            for _, result in as_completed(futures, self._client.loop, with_results=True):
                done(_unguarded(result))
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

    def _stop_processes(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)
        self._executor = None

    def close(self) -> None:
        self._stop_processes()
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


def _guarded(work: Callable[[Job], Result], job: Job) -> list[Any]:
    """A job's result, or the fault that it met, in a list: dask keeps results to the end, but a list can be emptied."""
    try:
        return [work(job)]
    except (OSError, RaindivError) as error:
        return [error]


def _unguarded(box: list[Any]) -> Any:
    result = box.pop()
    if isinstance(result, Exception):
        raise result
    return result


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


def _die_with(parent: int) -> None:
    """A worker must not outlive a run that was killed, and go on writing beside the next."""
    import signal

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=watch, daemon=True).start()
