"""What is processed, waiting, late or refused; and whether the results still follow from the raw files."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.errors import RaindivError
from raindiv.ingest.scan import instruments, matching, on_disk
from raindiv.notices import Notice
from raindiv.periods import Period
from raindiv.pipeline.session import open_run
from raindiv.results.silence import silent_instruments
from raindiv.store import files
from raindiv.store.workspace import Layout, open_workspace


@dataclass(frozen=True)
class InstrumentStatus:
    name: str
    processed_files: int
    waiting: list[str]  # new, changed or removed since the last run
    data_until: str | None
    silent: bool


@dataclass(frozen=True)
class Status:
    state: str  # of the last run: never run, running, done or failed
    time: str | None
    error: str
    settings_changed: bool
    instruments: list[InstrumentStatus]
    refused: list[str]

    def lines(self) -> Iterator[str]:
        state = "running, or killed" if self.state == "running" else self.state
        yield f"Last run: {state}" + (f", {self.time}" if self.time else "") + (f": {self.error}" if self.error else "")
        if self.settings_changed:
            yield "The campaign's settings or marks have changed since the results were made."
        for each in self.instruments:
            until = f", data until {each.data_until} UTC" if each.data_until else ""
            waiting = (
                f"; {len(each.waiting)} new, changed or removed since, first {each.waiting[0]}" if each.waiting else ""
            )
            silent = "; SILENT: its data is late" if each.silent else ""
            yield f"{each.name}: {each.processed_files} files processed{until}{waiting}{silent}"
        yield from (f"Refused: {text}" for text in self.refused)


def status(campaign: Campaign) -> Status:
    """Takes no lock and changes nothing, so it can be asked during a run."""
    layout, raw = Layout(campaign.resolve(campaign.processed)), campaign.resolve(campaign.raw)
    layout.check_format()
    last, manifest = files.read_json(layout.last_run), files.read_json(layout.results() / "manifest.json")
    latest_s, signatures = last.get("latest_s", {}), last.get("signatures", {})
    silent, found = silent_instruments(campaign, latest_s), []
    for instrument, source in instruments(campaign).items():
        name, now = str(instrument), matching(campaign, source)
        before = manifest.get("inputs", {}).get(name, {})
        same = {
            file
            for file in now.keys() & before.keys()
            if now[file] == signatures.get(file) or _sha256(on_disk(raw, file)) == before[file]
        }
        until = str(np.datetime64(latest_s[name], "s")) if name in latest_s else None
        found.append(
            InstrumentStatus(name, len(same), sorted((now.keys() | before.keys()) - same), until, name in silent)
        )
    notices = [Notice(**{"code": "file_refused"} | notice) for notice in manifest.get("notices", ())]  # 0.1 had none
    refused = [str(notice) for notice in notices if notice.kind == "refused"]
    side_changed = any(
        _sha256(campaign.resolve(Path(name))) != sha for name, sha in manifest.get("side_files", {}).items()
    )
    changed = bool(manifest) and (side_changed or manifest["configuration"] != campaign.model_dump(mode="json"))
    return Status(last.get("state", "never run"), last.get("time"), last.get("error", ""), changed, found, refused)


def _sha256(path: str | Path) -> str:
    try:
        return files.sha256(path)
    except OSError:
        return ""


def verify(
    campaign: Campaign, period: Period, progress: bool = False, say: Callable[[str], None] = lambda _: None
) -> list[str]:
    """Make the results again from the raw files, in an empty folder. Returns what differs; nothing if they follow."""
    layout = Layout(campaign.resolve(campaign.processed))
    results = layout.results(period.first, period.last)
    if not files.read_json(results / "manifest.json"):
        raise RaindivError(
            f"{results} has no readable manifest.json; `raindiv run` makes the results, "
            f"and a period's take the same --from and --to"
        )
    with open_workspace(layout.root, say), tempfile.TemporaryDirectory(prefix="raindiv-verify-") as scratch:
        kept = files.read_json(results / "manifest.json")
        with open_run(campaign, period, progress=progress, root=Path(scratch)) as run:
            again = run.execute().results
        made = files.read_json(again / "manifest.json")
        differences = [
            f"{name} was changed or removed after the run"
            for name, sha in kept.get("outputs", {}).items()
            if _sha256(results / name) != sha
        ]
        for part in ("inputs", "side_files", "configuration"):
            differences += _differences(part, kept.get(part), made[part])
        for table in sorted(again.glob("*.csv")):
            if _sha256(results / table.name) != made["outputs"][table.name]:
                differences.append(
                    f"{table.name} does not follow from the raw files{_first_difference(results / table.name, table)}"
                )
        # Other versions are no fault in themselves, but may be the cause of one.
        return differences and [*differences, *_differences("versions", kept.get("versions"), made["versions"])]


def _differences(place: str, before: Any, now: Any) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(now, dict):
        for key in dict.fromkeys([*before, *now]):
            yield from _differences(f"{place}: {key}", before.get(key), now.get(key))
    elif before != now:
        hashes = place.startswith(("inputs", "side_files"))
        yield f"{place} " + (
            "is new"
            if before is None
            else "is gone"
            if now is None
            else "has changed"
            if hashes
            else f"was {before}, and is {now}"
        )


def _first_difference(kept: Path, made: Path) -> str:
    if kept.exists():
        lines = (path.read_text("utf-8", "replace").splitlines() for path in (kept, made))
        for number, (old, new) in enumerate(zip(*lines, strict=False), 1):
            if old != new:
                return f": line {number} is {old!r}, and would be {new!r}"
    return ""
