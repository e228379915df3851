"""A dask.distributed cluster. Its loss is an OSError, as any passing fault is, and the next try connects anew."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from raindiv.messages.errors import RaindivError
from raindiv.version import __version__

Job = TypeVar("Job")
Result = TypeVar("Result")

WORKERLESS_S = 60.0  # in which a restarted worker would have come back
_ANSWER_S = 10  # for the scheduler to accept or to end a connection
_ASK_SCHEDULER_EVERY_S = 2  # whether it and its workers are still there
_POLL_S = 0.02  # between looks at the jobs, of which the shortest take a few times as long


class Cluster:
    """The scheduler at `address`. `workers` is how many it had when it was first reached."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        try:
            self.workers = max(len(self._connected().nthreads()), 1)
        except (OSError, ValueError) as error:
            self.close()
            raise RaindivError(f"no dask scheduler with workers answers at {address} ({error})") from None

    def _connected(self) -> Any:
        from distributed import Client

        if self._client is None:
            for name in ("distributed", "distributed.client", "tornado.application"):
                logging.getLogger(name).setLevel(logging.CRITICAL + 1)  # raindiv words the loss, with no traceback
            self._client = Client(self._address, timeout=_ANSWER_S, set_as_default=False)
            self._client.wait_for_workers(1, timeout=WORKERLESS_S)
        return self._client

    @contextmanager
    def _asking(self) -> Iterator[Any]:
        """The client, for a block in which each of dask's ways to fail becomes an OSError."""
        from distributed import KilledWorker

        try:
            yield self._connected()
        except KilledWorker as error:
            self.close()
            raise OSError(f"the cluster's workers kept dying: {error}") from None
        except (OSError, CancelledError, RuntimeError) as error:
            self.close()
            cause = str(error).partition("\n")[0][:100]
            raise OSError(f"the dask cluster at {self._address} was lost ({cause})") from None

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job], done: Callable[[Result], None]) -> None:
        """Give each job's result to `done` as it arrives."""
        if not jobs:
            return
        with self._asking() as client:
            waiting = {client.submit(work, job, pure=False) for job in jobs}
        try:
            while waiting:
                with self._asking():
                    finished = _first_finished(client, waiting)
                    results = [future.result(timeout=WORKERLESS_S) for future in finished]
                waiting -= finished
                for result in results:
                    done(result)
        finally:
            if waiting:
                self.close()  # which cancels them

    def check_sees(self, folders: list[str]) -> None:
        """Refuse workers that do not share this machine's files or its version of raindiv."""
        try:
            with self._asking() as client:
                answers = client.run(_describe_worker, folders)
        except ImportError:
            raise RaindivError("the cluster's workers lack raindiv; install it on each") from None
        for worker, (version, unseen) in answers.items():
            if version != __version__ or unseen:
                fault = f"cannot see {unseen[0]}; mount it at the same path" if unseen else f"has raindiv {version}"
                raise RaindivError(f"the worker {worker} {fault} (this is raindiv {__version__})")

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with suppress(OSError, CancelledError, RuntimeError):
                client.close(timeout=_ANSWER_S)


def _first_finished(client: Any, futures: set[Any]) -> set[Any]:
    """Wait until some of the futures are done, and return those. dask's own `wait` goes on for ever with no worker."""
    last_asked = last_had_workers = time.monotonic()
    while True:
        finished = {future for future in futures if future.done()}
        if finished:
            return finished
        time.sleep(_POLL_S)
        now = time.monotonic()
        if now - last_asked <= _ASK_SCHEDULER_EVERY_S:
            continue
        last_asked = now
        if client.status != "running":
            raise OSError("its scheduler is gone")
        if client.nthreads():
            last_had_workers = now
        elif now - last_had_workers > WORKERLESS_S:
            raise OSError(f"it has had no worker for {WORKERLESS_S:.0f} s")


def _describe_worker(folders: list[str]) -> tuple[str, list[str]]:
    """Its version of raindiv, and the folders that it cannot read."""
    return __version__, [folder for folder in folders if not os.access(folder, os.R_OK)]
