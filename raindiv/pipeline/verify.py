"""Whether the results still follow from the raw files."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from raindiv.campaign.schema import Campaign
from raindiv.messages.errors import RaindivError
from raindiv.pipeline.opening import open_run
from raindiv.pipeline.session import execute
from raindiv.quantities.periods import Period
from raindiv.store import files
from raindiv.store.workspace import Layout, open_workspace


def verify(
    campaign: Campaign, period: Period, progress: bool = False, say: Callable[[str], None] = lambda _: None
) -> list[str]:
    """Make the results again from the raw files, in an empty folder. Returns what differs; nothing if they follow."""
    layout = Layout.of(campaign)
    results = layout.results(period.first, period.last)
    if not files.read_json(results / "manifest.json"):
        raise RaindivError(
            f"{results} has no readable manifest.json; `raindiv run` makes the results, "
            f"and a period's take the same --from and --to"
        )
    with open_workspace(layout, say), tempfile.TemporaryDirectory(prefix="raindiv-verify-") as scratch:
        kept = files.read_json(results / "manifest.json")
        with open_run(campaign, period, progress=progress, root=Path(scratch)) as run:
            again = execute(run).results
        made = files.read_json(again / "manifest.json")
        differences = [
            f"{name} was changed or removed after the run"
            for name, sha in kept.get("outputs", {}).items()
            if files.sha256_if_there(results / name) != sha
        ]
        for part in ("inputs", "side_files"):
            differences += _differences(part, kept.get(part), made[part], are_hashes=True)
        differences += _differences("configuration", kept.get("configuration"), made["configuration"])
        is_older = kept.get("versions", {}).get("raindiv") != made["versions"]["raindiv"]
        for table in sorted(again.glob("*.csv")):
            if is_older and table.name not in kept.get("outputs", {}):  # that release had no such table
                continue
            if files.sha256_if_there(results / table.name) != made["outputs"][table.name]:
                differences.append(
                    f"{table.name} does not follow from the raw files{_first_difference(results / table.name, table)}"
                )
        if differences:  # other versions are no fault in themselves, but may be the cause of one
            differences += _differences("versions", kept.get("versions"), made["versions"])
        return differences


def proof_of(campaign: Campaign, period: Period) -> str:
    """What a `verify` that found no difference has shown."""
    manifest = files.read_json(Layout.of(campaign).results(period.first, period.last) / "manifest.json")
    raw = sum(map(len, manifest["inputs"].values()))
    tables = sum(name.endswith(".csv") for name in manifest["outputs"])
    return (
        f"The results follow from the raw files, byte for byte. {tables} tables were made again from {raw} raw files, "
        f"and all {len(manifest['outputs'])} result files are as they were written."
    )


def _differences(place: str, before: Any, now: Any, are_hashes: bool = False) -> Iterator[str]:
    """A sentence for each value of a manifest that differs. Hashes would tell a reader nothing, and are not shown."""
    if isinstance(before, dict) and isinstance(now, dict):
        for key in dict.fromkeys([*before, *now]):
            yield from _differences(f"{place}: {key}", before.get(key), now.get(key), are_hashes)
    elif before == now or (before is None and now == {}):  # an earlier release knew no such table
        return
    elif before is None:
        yield f"{place} is new"
    elif now is None:
        yield f"{place} is gone"
    elif are_hashes:
        yield f"{place} has changed"
    else:
        yield f"{place} was {before}, and is {now}"


def _first_difference(kept: Path, made: Path) -> str:
    if kept.exists():
        lines = (path.read_text("utf-8", "replace").splitlines() for path in (kept, made))
        for number, (old, new) in enumerate(zip(*lines, strict=False), 1):
            if old != new:
                return f": line {number} is {old!r}, and would be {new!r}"
    return ""
