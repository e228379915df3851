"""What is processed, waiting, late or refused."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from raindiv.campaign.schema import Campaign
from raindiv.ingest.scan import instruments, matching, on_disk
from raindiv.ingest.side_files import marks_files
from raindiv.messages.notices import how_many, notices_in
from raindiv.results.quality.silence import silent_instruments
from raindiv.store import files
from raindiv.store.workspace import Layout


@dataclass(frozen=True)
class InstrumentStatus:
    """One gauge or beacon, as its files stand against the last results."""

    name: str
    processed_files: int
    waiting: list[str]  # new, changed or removed since the last run
    data_until: str | None
    silent: bool


@dataclass(frozen=True)
class Status:
    """The last run, and what has happened since. `--json` prints these fields."""

    state: str  # of the last run: never run, running, done or failed
    time: str | None
    error: str
    settings_changed: bool
    instruments: list[InstrumentStatus]
    refused: list[str]

    def lines(self) -> Iterator[str]:
        """As `raindiv status` prints them."""
        line = "Last run: running, or killed" if self.state == "running" else f"Last run: {self.state}"
        if self.time:
            line += f", {self.time}"
        yield f"{line}: {self.error}" if self.error else line
        if self.settings_changed:
            yield "The campaign's settings or marks have changed since the results were made."
        yield from map(_line_of, self.instruments)
        yield from (f"Refused: {text}" for text in self.refused)


def _line_of(instrument: InstrumentStatus) -> str:
    line = f"{instrument.name}: {how_many(instrument.processed_files, 'file')} processed"
    if instrument.data_until:
        line += f", data until {instrument.data_until} UTC"
    if instrument.waiting:
        line += f"; {len(instrument.waiting)} new, changed or removed since, first {instrument.waiting[0]}"
    if instrument.silent:
        line += "; SILENT: its data is late"
    return line


def status(campaign: Campaign) -> Status:
    """Takes no lock and changes nothing, so it can be asked during a run."""
    layout, raw = Layout.of(campaign), campaign.resolve(campaign.raw)
    layout.check_format()
    last = files.read_json(layout.last_run)
    manifest = files.read_json(layout.results() / "manifest.json")
    latest_s, signatures = last.get("latest_s", {}), last.get("signatures", {})
    silent, found = silent_instruments(campaign, latest_s), []
    for instrument, source in instruments(campaign).items():
        name, now = str(instrument), matching(campaign, source)
        before = manifest.get("inputs", {}).get(name, {})
        same = {
            file
            for file in now.keys() & before.keys()
            if now[file] == signatures.get(file) or files.sha256_if_there(on_disk(raw, file)) == before[file]
        }
        until = str(np.datetime64(latest_s[name], "s")) if name in latest_s else None
        waiting = sorted((now.keys() | before.keys()) - same)
        found.append(InstrumentStatus(name, len(same), waiting, until, name in silent))
    refused = [str(notice) for notice in notices_in(manifest) if notice.kind == "refused"]
    changed = bool(manifest) and (
        marks_changed(campaign, manifest) or _settings_differ(manifest["configuration"], campaign)
    )
    return Status(last.get("state", "never run"), last.get("time"), last.get("error", ""), changed, found, refused)


def marks_changed(campaign: Campaign, manifest: Mapping[str, Any]) -> bool:
    """Whether a marks file, or another side file, is not as it was when the results were made."""
    kept = manifest.get("side_files", {})
    names = {*kept, *(path.as_posix() for link in campaign.beacons for path in marks_files(campaign, link))}
    return any(files.sha256_if_there(campaign.resolve(Path(name))) != kept.get(name) for name in names)


def _settings_differ(kept: object, campaign: Campaign) -> bool:
    """Keys that are newer than the kept settings count as having had their defaults."""
    try:
        return Campaign.model_validate_json(json.dumps(kept)).model_dump() != campaign.model_dump()
    except ValueError:
        return True
