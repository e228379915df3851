"""Run the operator's own command when a night goes wrong. raindiv itself contacts nothing."""

import os
import subprocess
from collections.abc import Callable

COMMAND_VARIABLE = "RAINDIV_NOTIFY"  # and no flow parameter, which anyone who reaches Prefect's API could set
_LONGEST_S = 120
_STDERR = 2  # the descriptor that takes the command's output, since standard output is for results


def notify(command: str | None, state: str, summary: str, say: Callable[[str], None]) -> None:
    """The summary is its standard input, and never part of the command. Its failure is told, and stops nothing."""
    if not command:
        return
    text = f"{summary}\n".encode(errors="backslashreplace")
    environment = {**os.environ, "RAINDIV_STATE": state}
    try:
        subprocess.run(command, shell=True, input=text, stdout=_STDERR, env=environment, timeout=_LONGEST_S, check=True)
    except (OSError, subprocess.SubprocessError) as error:
        say(f"The notify command failed: {error}")
