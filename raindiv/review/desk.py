"""What the page works on: the campaign's latest results and marks, and the run that applies the decisions."""

import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from raindiv.campaign.loading import load_campaign
from raindiv.messages.errors import RaindivError
from raindiv.pipeline.opening import open_run
from raindiv.pipeline.session import execute
from raindiv.pipeline.status import marks_changed
from raindiv.quantities.periods import Period
from raindiv.report import summary
from raindiv.report.figures.curves import Tables
from raindiv.results.findings import Findings
from raindiv.results.quality.episode_list import with_seconds
from raindiv.review import queue, view
from raindiv.review.marks_file import MarksFiles
from raindiv.store import files
from raindiv.store.result_files import read_csv
from raindiv.store.workspace import Layout

_TABLES = ("storms", "episodes", "days", "availability", "exceedance", "quantiles", "gain", "doubt", "limits", "years")
_STEPS = 11  # in `pipeline.run.run_steps`; only the progress bar's length rests on it


@dataclass(frozen=True)
class Results:
    """The last run's, as the page needs them. `signature` is that of its manifest's file."""

    signature: str
    manifest: dict[str, Any]
    tables: Tables
    in_doubt: list[queue.Entry]
    margins: list[dict[str, Any]]


@dataclass
class Application:
    """One press of "Apply"."""

    state: str = "running"  # then done or failed
    message: str = "Starting."
    progress: float = 0.0
    before: list[dict[str, Any]] = field(default_factory=list)  # the margins
    after: list[dict[str, Any]] = field(default_factory=list)


def _for_the_page(entry: queue.Entry) -> dict[str, Any]:
    return {key: value for key, value in vars(entry).items() if key != "episodes"}


class Desk:
    """One campaign under review. The server's threads share it."""

    def __init__(self, config: Path) -> None:
        self.campaign = load_campaign(config)
        if not self.campaign.beacons:
            raise RaindivError("the campaign has no beacon series, so it has no episodes to review")
        self._config = config
        self._layout = Layout.of(self.campaign)
        self._layout.check_format()
        self.marks = MarksFiles(self.campaign)
        self.marks.read()  # a fault in them is told now, and not on the page
        self.application: Application | None = None
        self._results: Results | None = None
        self._lock = threading.Lock()
        self.results()

    @property
    def report(self) -> Path:
        """Where the whole campaign's report is, if a run has written one."""
        return self._layout.results() / "report.html"

    def results(self) -> Results:
        """Read again whenever a run, from here or from elsewhere, has replaced them."""
        folder = self._layout.results()
        with self._lock:
            manifest_path = folder / "manifest.json"
            signature = files.signature(manifest_path) if manifest_path.exists() else ""
            if self._results is None or self._results.signature != signature:
                self._results = self._read(folder, signature)
                view.load_gauges(self.campaign)
            return self._results

    def _read(self, folder: Path, signature: str) -> Results:
        paths = {name: folder / f"{name}.csv" for name in _TABLES}
        tables = {name: read_csv(path) if path.exists() else Findings().table(name) for name, path in paths.items()}
        tables["episodes"] = with_seconds(tables["episodes"])
        margins = [
            {"name": name, "cells": [asdict(cell) for cell in cells]}
            for name, _, cells in summary.margins(self.campaign, tables)
        ]
        manifest = files.read_json(folder / "manifest.json") if paths["storms"].exists() else {}
        return Results(signature, manifest, tables, queue.in_doubt(tables), margins)

    def state(self) -> dict[str, Any]:
        """All that the page shows besides the series."""
        campaign, results = self.campaign, self.results()
        version = self.marks.version()
        marks = self.marks.read()
        peaks_db = results.tables["days"].groupby("date")["peak_db"].max().fillna(0)
        waiting = queue.undecided(results.in_doubt, marks)
        return {
            "name": campaign.name,
            "simulated": campaign.simulated,
            "sites": [[link, campaign.links[link].site] for link in campaign.beacons],
            "files": {link: str(self.marks.target(link)) for link in campaign.beacons},
            "queue": [_for_the_page(entry) for entry in waiting if entry.is_for_review],
            "folded": [_for_the_page(entry) for entry in waiting if not entry.is_for_review],
            "marks": {link: [asdict(mark) for mark in marks.get(link, ())] for link in campaign.beacons},
            "version": version,
            "can_undo": bool(self.marks.decisions),
            "has_results": bool(results.manifest),
            "unapplied": marks_changed(campaign, results.manifest),
            "peaks_db": peaks_db.round(1).to_dict(),
            "availabilities": list(summary.AVAILABILITIES),
            "margins": results.margins,
        }

    def apply(self) -> None:
        """Start a run, unless one of this page's is under way."""
        with self._lock:
            if self.application is None or self.application.state != "running":
                self.application = Application()
                threading.Thread(target=self._run, args=(self.application,), daemon=True).start()

    def _run(self, application: Application) -> None:
        def say(text: str) -> None:
            application.message = text

        def reporting(step: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
            say(f"{step.__name__.replace('_', ' ').capitalize()}.")
            output = step(*args, **kwargs)
            application.progress = min(application.progress + 1 / _STEPS, 1)
            return output

        ending = "failed"
        try:
            with open_run(load_campaign(self._config), Period(), say=say) as run:
                application.before = self.results().margins
                outcome = execute(run, reporting)
                application.after = self.results().margins
            say(outcome.summary)
            ending = "done"
        except (RaindivError, OSError) as error:
            say(str(error))
        finally:
            application.state = ending
