"""One run of a campaign, as three stages. `raindiv run --direct` calls them in turn; the flows make each a task."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from raindiv.campaign.schema import Campaign
from raindiv.days.records import months_kind, tally_months
from raindiv.days.stale import Days, process_days
from raindiv.days.work import counts_kind
from raindiv.ingest.gauge_series import CheckedGauge, build_gauges, storing_gauges
from raindiv.ingest.raw_files import Holdings, ingest
from raindiv.ingest.scan import Instrument
from raindiv.ingest.side_files import SideFiles, read_side_files
from raindiv.notices import Notice
from raindiv.periods import Period
from raindiv.report.figures.canvas import load_plotting
from raindiv.results.findings import Findings
from raindiv.results.silence import latest_data_s, warn_of_silence
from raindiv.store import files
from raindiv.store.workspace import Layout, Workspace, open_workspace
from raindiv.workers.pool import Pool

Result = TypeVar("Result")
_WORTH_WORKERS = 100  # files or days; the workers then load their libraries while this process is busy


@dataclass(frozen=True)
class Outcome:
    results: Path
    notices: list[Notice]
    files_read: int
    days_processed: int
    latest_s: dict[str, int]  # the end of each working instrument's data

    @property
    def refused(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.kind == "refused"]


@dataclass(frozen=True)
class _Inputs:
    holdings: dict[Instrument, Holdings]
    gauges: dict[str, CheckedGauge]
    side: SideFiles
    notices: list[Notice]


class Run:
    """Every stage may be repeated, and does only what is left to do."""

    def __init__(self, campaign: Campaign, period: Period, workspace: Workspace, pool: Pool) -> None:
        self.campaign, self._period, self._workspace, self._pool = campaign, period, workspace, pool
        self._files_read = self._days_processed = 0
        self._damage_seen = False
        self._inputs: _Inputs
        self._days: Days

    def execute(self, stage: Callable[[str, Callable[[], Any]], Any] = lambda _, call: call()) -> Outcome:
        """Go through the stages, each by way of `stage`, and note for `status` how it went."""
        try:
            self._note("running")
            stage("read raw files", lambda: self._mending(self._ingest))
            stage("process days", lambda: self._mending(self._process, self._ingest))
            outcome: Outcome = stage(
                "compare and report", lambda: self._mending(self._publish, self._ingest, self._process)
            )
        except BaseException as error:
            with suppress(OSError):
                self._note("failed", error=str(error) or type(error).__name__)
            raise
        held = self._inputs.holdings.values()
        signatures = {file.name: file.signature for each in held for file in each.files if file.sha256}
        self._note("done", error="", latest_s=outcome.latest_s, signatures=signatures)
        return outcome

    def _note(self, state: str, **facts: object) -> None:
        if self._period == Period():
            path, now = self._workspace.layout.last_run, datetime.now(UTC).isoformat(timespec="seconds")
            files.write_json(path, files.read_json(path) | {"state": state, "time": now, **facts}, indent=None)

    def _mending(self, stage: Callable[[], Result], *earlier: Callable[[], None]) -> Result:
        """A damaged stored file is removed by whoever finds it; going over the stages again makes it anew."""
        for attempt in range(20):
            with suppress(files.DamagedFileError):
                for step in earlier if attempt else ():
                    step()
                return stage()
            self._damage_seen = True
        raise OSError(f"files under {self._workspace.layout.root} keep coming back damaged; check the disk")

    def _ingest(self) -> None:
        side = read_side_files(self.campaign)
        manifest = files.read_json(self._workspace.layout.results() / "manifest.json")
        had_files = {name for name, found in manifest.get("inputs", {}).items() if found}
        if sum(map(len, manifest.get("inputs", {}).values())) > _WORTH_WORKERS:
            self._pool.start(_warm_up)
        holdings, count = ingest(self.campaign, self._workspace, self._pool, had_files, check_pieces=self._damage_seen)
        self._files_read += count
        notices = list(
            dict.fromkeys([*side.notices, *(notice for held in holdings.values() for notice in held.notices)])
        )
        self._inputs = _Inputs(holdings, build_gauges(self.campaign, holdings, notices), side, notices)

    def _process(self) -> None:
        pieces = {link: self._inputs.holdings[Instrument("beacon", link)].pieces for link in self.campaign.beacons}
        self._days = process_days(
            self.campaign,
            self._workspace,
            self._pool,
            pieces,
            self._inputs.gauges,
            self._inputs.side.marks,
            self._period,
        )
        self._days_processed += self._days.processed

    def _publish(self) -> Outcome:
        if sum(map(len, self._days.keys.values())) > _WORTH_WORKERS:
            self._pool.start(_warm_up)
        from raindiv.pipeline.analysis import analyse
        from raindiv.results.climate import Maps

        campaign, inputs, workspace, pool = self.campaign, self._inputs, self._workspace, self._pool
        findings = Findings(list(inputs.notices))
        gauges = {
            site: part
            for site, gauge in inputs.gauges.items()
            if len((part := gauge.between(*self._period.seconds)).flags)
        }
        latest_s = latest_data_s(campaign, gauges, self._days, workspace.index)
        warn_of_silence(campaign, latest_s, findings)

        def meanwhile() -> None:
            self._tidy()
            import_module("raindiv.pipeline.publish")  # pandas is slow to load

        months, maps = tally_months(self._days, workspace.index), Maps(workspace.layout.itu_values)
        analysis = analyse(campaign, months, gauges, inputs.side, maps, findings, pool, meanwhile)
        from raindiv.pipeline.publish import publish

        hashes = {
            str(instrument): {file.name: file.sha256 for file in held.files}
            for instrument, held in inputs.holdings.items()
        }
        with storing_gauges(analysis.gauges if self._period == Period() else {}, campaign.simulated, workspace, pool):
            results = publish(campaign, self._period, workspace, analysis, findings, hashes, inputs.side.sha256, pool)
        return Outcome(results, findings.notices, self._files_read, self._days_processed, latest_s)

    def _tidy(self) -> None:
        wanted = [Layout.gauge(site) for site in self._inputs.gauges]
        for instrument, held in self._inputs.holdings.items():
            for day, pieces in held.pieces.items():
                wanted += [*pieces, Layout.link_day(instrument.name, day)]
        self._workspace.keep_only(wanted)
        self._workspace.index.keep_kinds(
            [
                "raw",
                "read",
                "stored",
                "instrument",
                "gauge",
                "figure",
                *map(counts_kind, self._days.keys),
                *map(months_kind, self._days.keys),
            ]
        )


def _warm_up() -> None:
    """Load what the later jobs need, in a worker that would otherwise be waiting."""
    for module in ("netCDF4", "h5py", "scipy.linalg", "scipy.ndimage"):
        import_module(module)
    load_plotting()


@contextmanager
def open_run(
    campaign: Campaign,
    period: Period,
    scheduler: str | None = None,
    progress: bool = False,
    say: Callable[[str], None] = lambda _: None,
    root: Path | None = None,
) -> Iterator[Run]:
    """Hold the campaign's folder (or `root`) and the workers for one run."""
    root = root or campaign.resolve(campaign.processed)
    with open_workspace(root, say) as workspace:
        pool = Pool(campaign.operations.workers, scheduler, progress)
        try:
            pool.check_sees(root, *([campaign.resolve(campaign.raw)] if campaign.beacons else []))
            yield Run(campaign, period, workspace, pool)
        finally:
            pool.close()
