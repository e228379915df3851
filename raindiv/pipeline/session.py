"""What surrounds the steps of a run: mending damage, and the note for `status`."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from raindiv.campaign.schema import Campaign
from raindiv.messages.notices import Notice
from raindiv.pipeline.handover import Output, Report, Run, Runner
from raindiv.pipeline.run import run_steps
from raindiv.quantities.periods import Period
from raindiv.results.quality.silence import silent_instruments
from raindiv.store import files

_MOST_PASSES = 20  # each mends at least one damaged file; a disk that needs more is failing


@dataclass(frozen=True)
class Outcome:
    """What a finished run tells its caller."""

    results: Path
    notices: list[Notice]
    files_read: int
    days_processed: int
    latest_s: dict[str, int]  # the end of each working instrument's data

    @property
    def refused(self) -> list[Notice]:
        """The notices of input that was left out."""
        return [notice for notice in self.notices if notice.kind == "refused"]

    def faults(self, campaign: Campaign, scheduled: bool) -> list[str]:
        """What a person must see to: refused input, and on a schedule the instruments whose data is late."""
        silent = silent_instruments(campaign, self.latest_s) if scheduled else []
        return [*(f"{name} has gone silent" for name in silent), *(f"refused {notice}" for notice in self.refused)]

    @property
    def summary(self) -> str:
        """The work that was done, in one sentence."""
        return f"Read {self.files_read} raw files and processed {self.days_processed} link-days."


def directly(step: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """The runner of `--direct`."""
    return step(*args, **kwargs)


def execute(run: Run, runner: Runner = directly) -> Outcome:
    """Go through the steps, each by way of `runner`, and note for `status` how it went."""
    work = Counter[str]()

    def counting(step: Callable[..., Output], /, *args: Any, **kwargs: Any) -> Any:
        output = runner(step, *args, **kwargs)
        work.update(output.work)
        return output

    try:
        _note(run, "running")
        report = _until_sound(run, counting)
    except BaseException as error:
        with suppress(OSError):
            _note(run, "failed", error=str(error) or type(error).__name__)
        raise
    _note(run, "done", error="", latest_s=report.latest_s, signatures=report.signatures)
    return Outcome(report.folder, report.findings.notices, work["files"], work["days"], report.latest_s)


def _until_sound(run: Run, runner: Runner) -> Report:
    """A damaged stored file is removed by whoever finds it; going over the steps again makes it anew."""
    for _ in range(_MOST_PASSES):
        with suppress(files.DamagedFileError):
            return run_steps(run, runner)
        run = replace(run, after_damage=True)
    raise OSError(f"files under {run.workspace.layout.root} keep coming back damaged; check the disk")


def _note(run: Run, state: str, **facts: object) -> None:
    if run.period == Period():
        path = run.workspace.layout.last_run
        now = datetime.now(UTC).isoformat(timespec="seconds")
        files.write_json(path, files.read_json(path) | {"state": state, "time": now, **facts}, indent=None)
