"""Worker processes on this machine, which end with the run however it ends."""

import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, TypeVar

import psutil

from raindiv.store.files import replacing
from raindiv.workers.memory import collect_garbage_seldom, reuse_freed_memory

Job = TypeVar("Job")
Result = TypeVar("Result")

# Processes, because netCDF is not thread-safe; one thread in each, because they fill the cores already.
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_NICENESS = 10  # there is a worker for every core, and the run waits for their parent whenever it has work of its own
_LOOK_FOR_PARENT_EVERY_S = 0.1  # well under the time that a next run takes to start


class Processes:
    """They start on first use, and stay until `stop`."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._executor: Any = None
        self._answers = ""  # the folder in which the workers leave their results

    @property
    def running(self) -> bool:
        return self._executor is not None

    def preload(self, modules: Sequence[str]) -> None:
        """Have each worker import some modules, with nobody waiting for it."""
        with self._working() as executor:
            for _ in range(self.count):
                executor.submit(_import, modules)

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job], take: Callable[[Result], object]) -> None:
        """Under dask's local scheduler. Results are taken as they arrive."""
        from dask.local import get_async
        from dask.task_spec import DataNode, Task

        def on_finished(_key: str, answer_path: str, *_: object) -> None:
            take(_collect(answer_path))

        with self._working() as executor:
            graph = {}
            for n, job in enumerate(jobs):
                key = f"job-{n:06}"
                graph[key] = Task(key, _answer, self._answers, work, DataNode(None, job))
            at_once = self.count + 1  # one job waits in the queue, so that no worker waits for this process
            hooks = {"start": None, "start_state": None, "pretask": None, "posttask": on_finished, "finish": None}
            callbacks = [tuple(hooks.values())]  # dask takes them by position
            get_async(executor.submit, at_once, graph, list(graph), callbacks=callbacks, chunksize=1)

    @contextmanager
    def _working(self) -> Iterator[Any]:
        """The workers, which are stopped if the block fails: none may go on writing behind a second try."""
        try:
            if not self.running:
                self._start()
            yield self._executor
        except BaseException as error:
            self.stop()
            if isinstance(error, BrokenExecutor):
                raise OSError("a worker process died, perhaps for lack of memory") from None
            raise

    def _start(self) -> None:
        # loky, unlike multiprocessing, does not run the user's script again in each worker.
        from loky import ProcessPoolExecutor

        self._answers = tempfile.mkdtemp(prefix="raindiv-answers-")
        self._executor = ProcessPoolExecutor(
            self.count, initializer=_set_up, initargs=(os.getpid(), self._answers), env=_ENVIRONMENT
        )
        with _ctrl_c_held():
            self._executor.submit(int)  # the first job starts the workers

    def stop(self) -> None:
        if self.running:
            self._executor.shutdown(kill_workers=True)
            shutil.rmtree(self._answers, ignore_errors=True)
        self._executor = None


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Until the block ends. A worker that starts in it never hears Ctrl-C, even before `_set_up` can ignore it."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # or loky would start it within the block, and that lifts the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _import(modules: Sequence[str]) -> None:
    for module in modules:
        import_module(module)


def _answer(folder: str, work: Callable[[Job], Result], job: Job) -> str:
    """Leave a job's result in a file: loky waits for ever on a long message whose sender is killed halfway through."""
    result, path = work(job), Path(folder, uuid.uuid4().hex)
    with replacing(path) as temporary, temporary.open("wb") as file:
        pickle.dump(result, file, pickle.HIGHEST_PROTOCOL)
    return str(path)


def _collect(path: str) -> Any:
    result = pickle.loads(Path(path).read_bytes())
    Path(path).unlink()
    return result


def _set_up(parent: int, answers: str) -> None:
    """A worker must not outlive a run that was killed, and go on writing beside the next."""

    def watch() -> None:
        with suppress(psutil.Error):  # by the process and not by the parent's number, which Windows never changes
            run = psutil.Process(parent)
            while run.is_running() and run.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_LOOK_FOR_PARENT_EVERY_S)
        shutil.rmtree(answers, ignore_errors=True)
        os._exit(1)

    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    reuse_freed_memory()
    collect_garbage_seldom(is_worker=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=watch, daemon=True).start()
