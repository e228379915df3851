"""A Prefect server on 127.0.0.1, and child processes that end when their parent does."""

import os
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

from raindiv.guards.loopback import OWN_HOSTS
from raindiv.messages.errors import RaindivError
from raindiv.orchestration.tether import GRACE_S, descendants, end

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
        start_new_session=True,  # so that Ctrl-C reaches only the parent; the next line is the same for Windows
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    try:
        yield process
    finally:
        assert process.stdin is not None
        family = descendants(process.pid)
        process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_S + 5)
        end(family, psutil.Process.kill)
        process.kill()
        if hasattr(os, "killpg"):  # which also finds those whose tether was killed
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def local_server(
    home: Path, port: int, full: bool, more_hosts: Sequence[str]
) -> Iterator[tuple[str, Callable[[], None]]]:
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
    url = f"http://127.0.0.1:{port}/api"
    log_path = home / "server.log"
    environment = {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_API_URL": url,
        "PREFECT_SERVER_UI_ENABLED": str(full),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port},http://localhost:{port}",
    }
    if full:
        if not os.environ.keys() & {"PREFECT_SERVER_UI_API_URL", "PREFECT_UI_API_URL"}:
            environment["PREFECT_SERVER_UI_API_URL"] = "/api"  # under whatever name the UI was reached
        if password():
            environment["PREFECT_SERVER_API_AUTH_STRING"] = password()
    else:  # it is thrown away, and must not write into a database that the user keeps
        database = f"sqlite+aiosqlite:///{home / 'prefect.db'}"
        environment |= {f"PREFECT_{part}_DATABASE_CONNECTION_URL": database for part in ("API", "SERVER")}
    arguments = ["raindiv.orchestration.guarded_api", str(port), "full" if full else "bare", *more_hosts]
    with (
        log_path.open("wb") as log,
        child(arguments, environment, log) as process,
    ):

        def wait() -> None:
            deadline = time.monotonic() + _START_S
            while not answers(url):
                if process.poll() is not None or time.monotonic() > deadline:
                    last = log_path.read_text(errors="replace").strip().rpartition("\n")[2]
                    raise RaindivError(f"the Prefect server did not start ({last}); `raindiv run --direct` needs none")
                time.sleep(0.2)

        yield url, wait


def password() -> str:
    """Prefect's `user:password`, from its server's variable or its client's."""
    return os.environ.get("PREFECT_SERVER_API_AUTH_STRING") or os.environ.get("PREFECT_API_AUTH_STRING", "")


@contextmanager
def _loopback_without_proxy() -> Iterator[None]:
    """Prefect's client would send its requests for 127.0.0.1 to the campus's proxy."""
    before = {name: os.environ.get(name) for name in ("no_proxy", "NO_PROXY")}
    exempt = before["no_proxy"] or before["NO_PROXY"]
    if not exempt:
        exempt = "127.0.0.1,localhost"
    elif exempt != "*":
        exempt += ",127.0.0.1,localhost"
    os.environ.update(dict.fromkeys(before, exempt))
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value


def answers(url: str) -> bool:
    """Whether a server is there. One that asks for a password counts: Prefect's client knows how to give it."""
    is_local = any(f"//{host}" in url for host in OWN_HOSTS)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({} if is_local else None))
    try:
        with direct.open(f"{url.rstrip('/')}/health", timeout=5):
            return True
    except urllib.error.HTTPError:
        return True
    except (OSError, ValueError):
        return False


@contextmanager
def any_server(
    home: Path, port: int = 0, full: bool = False, more_hosts: Sequence[str] = ()
) -> Iterator[tuple[str, Callable[[], None]]]:
    """The server in PREFECT_API_URL if that is set, and else a local one."""
    if url := os.environ.get("PREFECT_API_URL"):
        if not answers(url):
            raise RaindivError(f"no Prefect server answers at PREFECT_API_URL ({url}); start it, or unset the variable")
        with _loopback_without_proxy():
            yield url, lambda: None
    else:
        with _loopback_without_proxy(), local_server(home, port, full, more_hosts) as server:
            yield server
