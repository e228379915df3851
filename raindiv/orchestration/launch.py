"""Start what a flow needs, and stop it again: for one run, or for the schedule."""

import asyncio
import logging
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from zoneinfo import available_timezones

from raindiv.campaign.loading import campaign_file, load_campaign
from raindiv.messages.errors import CampaignError, RaindivError
from raindiv.orchestration.notify import COMMAND_VARIABLE
from raindiv.orchestration.server import answers, any_server, child, password
from raindiv.pipeline.handover import Run
from raindiv.pipeline.session import Outcome

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_WATCH_EVERY_S, _MOST_UNANSWERED = 5, 12  # a server that misses so many checks in a row has stopped


def run_with_prefect(run: Run) -> Outcome:
    """Without PREFECT_API_URL, on a server of its own that is thrown away, so no earlier crash can stand in its way."""
    with tempfile.TemporaryDirectory(prefix="raindiv-prefect-") as home, any_server(Path(home)) as (url, wait):
        if "prefect" not in sys.modules:
            os.environ.setdefault("PREFECT_LOGGING_LEVEL", "CRITICAL")  # raindiv words its own errors
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker
        from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

        from raindiv.orchestration.flows import run_as_flow

        logging.getLogger("websockets").setLevel(logging.CRITICAL)
        wait()
        settings = {PREFECT_API_URL: url}
        if password():
            settings[PREFECT_API_AUTH_STRING] = password()
        with temporary_settings(settings):
            try:
                return run_as_flow(run)
            finally:  # what Prefect still has to send must go while the server is there
                EventsWorker.drain_all(timeout=20)
                APILogWorker.drain_all(timeout=20)


def serve(
    config: Path,
    cron: str,
    timezone: str,
    port: int,
    scheduler: str | None,
    say: Callable[[str], None],
    notify: str | None,
    more_hosts: Sequence[str],
) -> None:
    """Run the schedule until SIGINT, SIGTERM or SIGHUP. The server's history is kept in `<processed>/prefect`."""
    campaign = load_campaign(config)
    first_run = _first_run(cron, timezone)
    home = campaign.resolve(campaign.processed) / "prefect"
    for number in _STOP_SIGNALS:
        signal.signal(number, _stop)
    with (
        suppress(KeyboardInterrupt),
        any_server(home, port, full=True, more_hosts=[host.lower() for host in more_hosts]) as (url, wait),
    ):
        wait()
        is_own_server = not os.environ.get("PREFECT_API_URL")
        environment = {COMMAND_VARIABLE: notify} if notify else {}
        if is_own_server:
            environment |= {"PREFECT_API_URL": url, "PREFECT_HOME": str(home)}
        if is_own_server and password():
            environment["PREFECT_API_AUTH_STRING"] = password()
        elif is_own_server:
            say("There is no password, so any user of this machine can start runs; PREFECT_API_AUTH_STRING sets one.")
        arguments = [str(campaign_file(config).resolve()), cron, timezone, scheduler or ""]
        with child(["raindiv.orchestration.deployments", *arguments], environment) as runner:
            say(
                f"Running {campaign.name} on the schedule {cron!r} ({timezone}), first at {first_run:%Y-%m-%d %H:%M}. "
                f"Prefect's UI: {url.removesuffix('/api')}"
            )
            unanswered = 0
            while runner.poll() is None and unanswered < _MOST_UNANSWERED:
                time.sleep(_WATCH_EVERY_S)
                unanswered = unanswered + 1 if is_own_server and not answers(url) else 0
            raise RaindivError(
                f"Prefect's {'server' if unanswered else 'runner'} has stopped; see above, and {home / 'server.log'}"
            )


def _first_run(cron: str, timezone: str) -> datetime:
    """By the parser that will run the schedule. Six fields are refused, since crons differ on which is the seconds."""
    from prefect.server.schemas.schedules import CronSchedule

    if timezone not in available_timezones():
        raise CampaignError(f'--timezone {timezone!r} is unknown; write a name such as "Europe/Athens"')
    if len(cron.split()) == 5:
        with suppress(ValueError, IndexError):
            return asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(1))[0]
    raise CampaignError(
        f"--cron {cron!r} is no schedule, or one that never comes; write five fields (minute, hour, day, month, "
        f'weekday), as in "0 2 * * *"'
    )


def _stop(*_: object) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)  # a second signal must not cut the stopping short
    raise KeyboardInterrupt
