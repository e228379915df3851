"""A Prefect server on 127.0.0.1, and child processes that end when their parent does."""

import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from raindiv.errors import RaindivError
from raindiv.orchestration.tether import GRACE_S

_START_S = 180


@contextmanager
def child(
    arguments: list[str], environment: Mapping[str, str], log: IO[bytes] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """Run a Python module under `tether`, and stop it, with all that it started, on the way out."""
    command = [sys.executable, "-m", "raindiv.orchestration.tether", *arguments]
    process = subprocess.Popen(
        command,
        env={**os.environ, **environment},
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        start_new_session=True,
    )
    try:
        yield process
    finally:
        assert process.stdin is not None
        process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_S + 5)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def local_server(home: Path, port: int = 0, full: bool = False) -> Iterator[tuple[str, Callable[[], None]]]:
    """Start a server whose database is in `home`. Gives its API's address, and a function that waits until it answers.

    Only a `full` server has the UI and fires schedules.
    """
    home.mkdir(parents=True, exist_ok=True)
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            port = probe.getsockname()[1]
    except OSError:
        raise RaindivError(
            f"port {port} is in use; choose another with --port, or set PREFECT_API_URL to use that server"
        ) from None
    url, log_path = f"http://127.0.0.1:{port}/api", home / "server.log"
    environment = {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_API_URL": url,
    }
    arguments = [
        "prefect",
        "--no-prompt",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--analytics-off",
    ]
    with (
        log_path.open("wb") as log,
        child(arguments + ([] if full else ["--no-services", "--no-ui"]), environment, log) as process,
    ):

        def wait() -> None:
            deadline = time.monotonic() + _START_S
            while not answers(url):
                if process.poll() is not None or time.monotonic() > deadline:
                    last = log_path.read_text(errors="replace").strip().rpartition("\n")[2]
                    raise RaindivError(f"the Prefect server did not start ({last}); `raindiv run --direct` needs none")
                time.sleep(0.2)

        yield url, wait


def answers(url: str) -> bool:
    """Whether a server is there. One that asks for a password counts: Prefect's client knows how to give it."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({} if "//127.0.0.1" in url else None))
    try:
        with direct.open(f"{url.rstrip('/')}/health", timeout=5):
            return True
    except urllib.error.HTTPError:
        return True
    except (OSError, ValueError):
        return False


@contextmanager
def any_server(home: Path, port: int = 0, full: bool = False) -> Iterator[tuple[str, Callable[[], None]]]:
    """The server in PREFECT_API_URL if that is set, and else a local one."""
    if url := os.environ.get("PREFECT_API_URL"):
        if not answers(url):
            raise RaindivError(f"no Prefect server answers at PREFECT_API_URL ({url}); start it, or unset the variable")
        yield url, lambda: None
    else:
        with local_server(home, port, full) as server:
            yield server
