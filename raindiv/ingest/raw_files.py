"""Read the raw files that are new or changed, and say what each instrument now has."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from raindiv.campaign.schema import Beacon, Campaign, DateOrder, Gauge, Reading
from raindiv.ingest.file_work import FileJob, read_batch
from raindiv.ingest.scan import Instrument, RawFile, instruments, no_match, on_disk
from raindiv.messages.notices import Notice
from raindiv.readers.formats import plugins
from raindiv.readers.times.dates import date_in_name
from raindiv.recipes.date_order import order_of_folder, part_from_folder
from raindiv.recipes.whole import as_texts
from raindiv.store.files import fingerprint
from raindiv.store.index import Record, facts_of
from raindiv.store.workspace import Workspace
from raindiv.workers.pool import Pool

# Raise this when a reader would make something else of the same bytes: every raw file is then read again.
READER_VERSION = 6
# A smaller batch is read sooner than a worker could import the readers, and a larger one shares out unevenly.
_BATCH_BYTES = (20 * 2**20, 40 * 2**20)
# Besides the keys of `Reading`, those that change what comes of one file. A gauge's only check it, under `must_fit`.
_BEACON_READING = {"quantity", "scale", "db_per_volt", "quadrature_column", "system_temperature_k"}
_GAUGE_READING = {"quantity", "window_s", "counter_reset", "unit", "bucket_mm", "wet_only"}

# What came of one file, as `file_work` writes it: an "account", a "recipe", and for a beacon its "pieces" and "range";
# or else an "error" with its cause and line, and a "code" or what is known of its ambiguous dates.
Facts = dict[str, Any]
_File = tuple[Instrument, RawFile]


@dataclass
class Holdings:
    """What one instrument's files hold."""

    files: Sequence[RawFile]
    pieces: dict[int, list[str]] = field(default_factory=dict)  # a beacon's stored pieces, by day
    readings: list[Record] = field(default_factory=list)  # a gauge's rows, by file
    notices: list[Notice] = field(default_factory=list)
    refused: int = 0  # files
    recipes: list[list[str]] = field(default_factory=list)  # the keys that were proposed, by file; see `as_texts`
    ranges: list[dict[str, float]] = field(default_factory=list)  # of a receiver, as its files state them


@dataclass(frozen=True)
class Ingested:
    """What the files of all the gauges, or of all the beacons, hold."""

    holdings: dict[str, Holdings]  # by site or link
    records: set[str]  # the index's readings that these rest on
    files_read: int


def ingest(
    campaign: Campaign,
    raw_files: Mapping[Instrument, Sequence[RawFile]],
    workspace: Workspace,
    pool: Pool,
    check_pieces: bool = False,
) -> Ingested:
    """The holdings of some instruments, all of one kind.

    Stored pieces are checked when they are read, so going over all of them with `check_pieces` pays only after
    damage was seen.
    """
    sources, reader = instruments(campaign), _Reader(campaign, workspace, pool, check_pieces)
    keys = reader.read({(i, file): sources[i] for i, files in raw_files.items() for file in files if file.sha256})
    orders = _date_orders({file: reader.facts[key] for file, key in keys.items()})
    keys |= reader.read(
        {(i, file): sources[i].model_copy(update={"date_order": order}) for (i, file), (order, _) in orders.items()}
    )
    holdings = {}
    for instrument, files in raw_files.items():
        held, source = Holdings(files), sources[instrument]
        pieces = defaultdict(set)
        if not files:
            text = f"{no_match(campaign, source)}; check `raw` and `files`"
            held.notices.append(Notice("refused", "no_files", str(instrument), text))
        for file in files:
            facts: Facts = reader.facts[keys[instrument, file]] if file.sha256 else {"error": [file.fault, None]}
            order, doubts = orders.get((instrument, file), (None, []))
            held.notices += file_notices(file.name, facts, doubts, source.max_bad_rows)
            held.ranges.append(facts.get("range", {}))
            if "error" in facts:
                held.refused += facts.get("code") != "empty_file"
                continue
            held.recipes.append(facts["recipe"] + (as_texts(part_from_folder(order, doubts)) if order else []))
            if instrument.kind == "gauge":
                held.readings.append(reader.records[keys[instrument, file]])
            for day, piece in facts.get("pieces", ()):
                pieces[day].add(piece)
        held.pieces = {day: sorted(names) for day, names in sorted(pieces.items())}
        holdings[instrument.name] = held
    return Ingested(holdings, set(reader.facts), reader.files_read)


class _Reader:
    """Reads what the index lacks. A reading is known by the file's bytes and the settings, not by the file's name."""

    def __init__(self, campaign: Campaign, workspace: Workspace, pool: Pool, check_pieces: bool) -> None:
        self._raw, self._workspace, self._pool = campaign.resolve(campaign.raw), workspace, pool
        self._intact = workspace.intact("store/") if check_pieces else workspace.index.names("stored")
        self._kept: dict[str, Facts] = {}
        self.records: dict[str, Record] = {}
        self.facts: dict[str, Facts] = {}
        self.files_read = 0

    def read(self, wanted: Mapping[_File, Gauge | Beacon]) -> dict[_File, str]:
        """Each file's key in `facts` and `records`."""
        keys, jobs, settings = {}, {}, {}
        for (instrument, file), source in wanted.items():
            if (instrument, source.date_order) not in settings:
                settings[instrument, source.date_order] = self._recall(instrument, source)
            path = on_disk(self._raw, file.name)
            key = keys[instrument, file] = (
                f"{settings[instrument, source.date_order]} {file.sha256} {date_in_name(path)}"
            )
            facts = self._kept.get(key)
            if facts is not None and all(piece in self._intact for _, piece in facts.get("pieces", ())):
                self.facts[key] = facts
            else:
                jobs[key] = FileJob(key, instrument, source, Path(path), file.size, self._workspace.layout.root)
        self.files_read += len(jobs)
        batches = list(_batches(list(jobs.values()), self._pool.workers))
        self._pool.map(read_batch, batches, self._take, "Reading raw files")
        return keys

    def _recall(self, instrument: Instrument, source: Gauge | Beacon) -> str:
        """Load what the index has of an instrument under these settings. Returns the start of those records' keys."""
        meaning: set[str] = set()
        if isinstance(source, Beacon):
            meaning = _BEACON_READING
        elif source.must_fit:
            meaning = _GAUGE_READING
        told = source.model_dump(include=meaning, exclude_unset=True)
        reading = source.model_dump(include=set(Reading.model_fields))
        prefix = fingerprint(READER_VERSION, plugins.versions(), instrument, reading, told)
        records = self._workspace.index.read("read", prefix)
        self.records |= records
        self._kept |= zip(records, facts_of(records.values()), strict=True)
        return prefix

    def _take(self, result: tuple[list[Record], dict[str, str]]) -> None:
        records, digests = result
        self._workspace.note(digests, records)
        for record, facts in zip(records, facts_of(records), strict=True):
            self.records[record.name], self.facts[record.name] = record, facts


def _batches(jobs: list[FileJob], workers: int) -> Iterator[list[FileJob]]:
    least, most = _BATCH_BYTES
    limit = min(max(least, sum(job.size for job in jobs) / (4 * workers)), most)
    batch, size = list[FileJob](), 0
    for job in jobs:
        batch.append(job)
        size += job.size
        if size >= limit or job is jobs[-1]:
            yield batch
            batch, size = [], 0


def _date_orders(outcomes: Mapping[_File, Facts]) -> dict[_File, tuple[DateOrder, list[str]]]:
    """For the files whose dates fit two orders: the one that their folder proves, or else the assumed and its doubt."""
    proved = {
        instrument: _folder_order([facts for (owner, _), facts in outcomes.items() if owner == instrument])
        for instrument in {instrument for (instrument, _), facts in outcomes.items() if "days" in facts}
    }
    orders: dict[_File, tuple[DateOrder, list[str]]] = {}
    for (instrument, file), facts in outcomes.items():
        if (order := proved.get(instrument)) and order in facts.get("days", ()):
            orders[instrument, file] = order, []
        elif facts.get("assumed"):
            orders[instrument, file] = facts["assumed"], [facts["assumption"]]
    return orders


def _folder_order(outcomes: list[Facts]) -> DateOrder | None:
    proved = {facts["account"]["date_order"] for facts in outcomes if "account" in facts}
    return order_of_folder(proved, [facts["days"] for facts in outcomes if "days" in facts])


def file_notices(name: str, facts: Facts, doubts: list[str], max_bad_rows: int) -> list[Notice]:
    """What to tell of one file. `doubts` are those that its folder adds to its own."""
    if "error" in facts:
        cause, line = facts["error"]
        code = facts.get("code", "file_refused")
        place = f"{name}, line {line}" if line else name
        return [Notice("warning" if code == "empty_file" else "refused", code, place, cause)]
    account = facts["account"]
    notices = [
        Notice("warning", account["codes"].get(doubt, "reading_doubt"), name, doubt)
        for doubt in (*doubts, *account["doubts"])
    ]
    if account["first_bad"]:
        (line, cause), count = account["first_bad"], account["bad_rows"]
        place = f"{name}, line {line}"
        rows = f"{count:,} rows are" if count > 1 else "the row is"
        text = f"{cause}; {rows} left out and the rest is used"
        if count > max_bad_rows:
            mend = f"Mend it, or accept it with max_bad_rows = {count}"
            notices.append(Notice("refused", "bad_rows", place, f"{text}. {mend}"))
        else:
            notices.append(Notice("note", "bad_rows", place, text))
    return notices
