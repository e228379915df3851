"""Where the command line starts: set the process up, run a command, and end with no traceback."""

import io
import os
import signal
import sys

from raindiv.cli.console import say
from raindiv.messages.errors import RaindivError
from raindiv.workers.memory import collect_garbage_seldom, skip_the_last_collection

_INTERRUPTED = 130  # typer's exit status for Ctrl-C


def main() -> None:
    """The commands are imported only here, since numpy reads its number of threads as it loads."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop as cleanly as on Ctrl-C
    collect_garbage_seldom(is_worker=False)
    skip_the_last_collection()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the workers need the cores
    if isinstance(sys.stdout, io.TextIOWrapper) and (sys.stdout.errors == "strict" or sys.stdout.encoding != "utf-8"):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the locale cannot spell
    try:
        from raindiv.cli.commands import app

        app(prog_name="raindiv")
    except KeyboardInterrupt:  # while the libraries load, before typer could answer it
        sys.exit(_INTERRUPTED)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            say("Stopped. Finished work is kept, and the same command goes on from there.")
        raise
    except RaindivError as error:
        say(f"error: {error}")
        sys.exit(error.exit_status)
    except OSError as error:
        fault = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        say(f"error: {fault}. Mend that and run again; finished work is kept.")
        sys.exit(1)
