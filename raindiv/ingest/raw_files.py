"""Read the raw files that are new or changed, and say what each instrument now has."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from raindiv.campaign.schema import Beacon, Campaign, DateOrder, Reading, Source
from raindiv.errors import DataError, RaindivError
from raindiv.ingest.scan import Instrument, RawFile, hashed, instruments, matching, on_disk
from raindiv.notices import Notice
from raindiv.readers.times.dates import AmbiguousDatesError, date_in_name, settle
from raindiv.store.files import fingerprint
from raindiv.store.index import Record, facts_of, pack
from raindiv.store.workspace import Layout, Workspace
from raindiv.workers.pool import Pool

# Raise this when a reader would make something else of the same bytes: every raw file is then read again.
READER_VERSION = 1
_BATCH_BYTES = 40 * 2**20
_BYTES_A_SECOND = 100e6


@dataclass
class Holdings:
    """What one instrument's files hold."""

    files: list[RawFile] = field(default_factory=list)
    pieces: dict[int, list[str]] = field(default_factory=dict)  # a beacon's stored pieces, by day
    readings: list[Record] = field(default_factory=list)  # a gauge's rows, by file
    notices: list[Notice] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Read:
    """One file to read."""

    key: str
    instrument: Instrument
    source: Source
    path: Path
    size: int
    root: Path


def ingest(
    campaign: Campaign,
    workspace: Workspace,
    pool: Pool,
    had_files: set[str],
    beacons: bool = True,
    check_pieces: bool = False,
) -> tuple[dict[Instrument, Holdings], int]:
    """Each instrument's holdings, and how many files had to be read.

    `had_files` names those known to have had some. Stored pieces are checked when they are read, so going over all
    of them with `check_pieces` pays only after damage was seen.
    """
    sources = {i: source for i, source in instruments(campaign).items() if beacons or i.kind == "gauge"}
    signatures = {instrument: matching(campaign, source) for instrument, source in sources.items()}
    had_files = had_files | workspace.index.read("instrument").keys()
    for instrument, found in signatures.items():
        if not any(found.values()) and str(instrument) in had_files:
            raise RaindivError(
                f"{instrument} had files, and now {_no_match(campaign, sources[instrument])}. Is a disk not mounted? "
                f"Nothing was changed. If they are gone for good, "
                f"remove the {instrument.kind}'s table from the campaign file."
            )
    raw_files = hashed(
        campaign, {name: sign for found in signatures.values() for name, sign in found.items()}, workspace.index
    )
    holdings = {i: Holdings([raw_files[name] for name in signatures[i]]) for i in sources}
    reader = _Reader(campaign, workspace, pool, check_pieces)

    keys = reader.read(
        {(i, file): source for i, source in sources.items() for file in holdings[i].files if file.sha256}
    )
    # A file whose dates fit two orders is read again in the order that its folder proves.
    again, assumed = {}, {}
    for instrument, source in sources.items():
        outcomes = {file: reader.facts[key] for (i, file), key in keys.items() if i == instrument}
        order = _folder_order(list(outcomes.values()))
        for file, facts in outcomes.items():
            if "days" in facts and (chosen := order if order in facts["days"] else facts["assumed"]):
                again[instrument, file] = source.model_copy(update={"date_order": chosen})
                if chosen != order:
                    assumed[instrument, file] = facts["assumption"]
    keys |= reader.read(again)

    for instrument, held in holdings.items():
        if not held.files:
            held.notices.append(
                Notice(
                    "refused",
                    "no_files",
                    str(instrument),
                    _no_match(campaign, sources[instrument]) + "; check `raw` and `files`",
                )
            )
        pieces = defaultdict(set)
        for file in held.files:
            facts = reader.facts[keys[instrument, file]] if file.sha256 else {"error": [file.fault, None]}
            doubts = [assumed[instrument, file]] if (instrument, file) in assumed else []
            held.notices += _notices(file.name, facts, doubts, sources[instrument].max_bad_rows)
            if "error" in facts and not facts.get("empty"):
                held.refused.append(file.name)
            elif "account" in facts and instrument.kind == "gauge":
                held.readings.append(reader.records[keys[instrument, file]])
            for day, piece in facts.get("pieces", ()):
                pieces[day].add(piece)
        held.pieces = {day: sorted(names) for day, names in sorted(pieces.items())}
    workspace.index.remove("read", reader.records.keys() - reader.facts.keys())
    workspace.index.remove("instrument", had_files - set(map(str, sources)))
    workspace.index.write(Record("instrument", str(i), "", b"") for i, held in holdings.items() if held.files)
    return holdings, reader.files_read


def _no_match(campaign: Campaign, source: Source) -> str:
    return f"no file matches {' or '.join(source.files)} under {campaign.raw}"


class _Reader:
    """Reads what the index lacks. A reading is known by the file's bytes and the settings, not by the file's name."""

    def __init__(self, campaign: Campaign, workspace: Workspace, pool: Pool, check_pieces: bool) -> None:
        self._raw, self._workspace, self._pool = campaign.resolve(campaign.raw), workspace, pool
        self._intact = workspace.intact("store/") if check_pieces else workspace.index.names("stored")
        self.records = workspace.index.read("read")
        self._kept = dict(zip(self.records, facts_of(self.records.values()), strict=True))
        self.facts: dict[str, dict[str, Any]] = {}
        self.files_read = 0

    def read(self, wanted: dict[tuple[Instrument, RawFile], Source]) -> dict[tuple[Instrument, RawFile], str]:
        keys, jobs, settings = {}, {}, {}
        for (instrument, file), source in wanted.items():
            if id(source) not in settings:
                told = (
                    source.model_dump(include={"quantity"}, exclude_unset=True) if isinstance(source, Beacon) else None
                )
                settings[id(source)] = fingerprint(
                    READER_VERSION, instrument, source.model_dump(include=set(Reading.model_fields)), told
                )
            path = on_disk(self._raw, file.name)
            key = keys[instrument, file] = f"{settings[id(source)]} {file.sha256} {date_in_name(path)}"
            facts = self._kept.get(key)
            if facts is not None and all(piece in self._intact for _, piece in facts.get("pieces", ())):
                self.facts[key] = facts
            else:
                jobs[key] = _Read(key, instrument, source, Path(path), file.size, self._workspace.layout.root)
        self.files_read += len(jobs)
        seconds = sum(job.size for job in jobs.values()) / _BYTES_A_SECOND + 0.003 * len(jobs)
        self._pool.map(
            _read_batch,
            list(_batches(list(jobs.values()), self._pool.workers)),
            self._take,
            "Reading raw files",
            seconds,
        )
        return keys

    def _take(self, result: tuple[list[Record], dict[str, str]]) -> None:
        records, digests = result
        self._workspace.note(digests, records)
        for record, facts in zip(records, facts_of(records), strict=True):
            self.records[record.name], self.facts[record.name] = record, facts


def _batches(jobs: list[_Read], workers: int) -> Iterator[list[_Read]]:
    limit = min(_BATCH_BYTES, sum(job.size for job in jobs) / (4 * workers))
    batch, size = list[_Read](), 0
    for job in jobs:
        batch.append(job)
        size += job.size
        if size >= limit or job is jobs[-1]:
            yield batch
            batch, size = [], 0


def _read_batch(batch: list[_Read]) -> tuple[list[Record], dict[str, str]]:
    digests: dict[str, str] = {}
    return [Record("read", job.key, "", _read_file(job, digests)) for job in batch], digests


def _read_file(job: _Read, digests: dict[str, str]) -> bytes:
    from raindiv.readers.beacon import beacon_days
    from raindiv.readers.formats.layout import EmptyError
    from raindiv.readers.table import read_table
    from raindiv.store.day_pieces import write_piece

    try:
        readings = read_table(job.path, job.source, job.instrument.kind, job.size)
        if not isinstance(job.source, Beacon):
            ahead_ms = (readings.wall_ms - readings.time_ms).astype("<i4")
            return pack({"account": asdict(readings.account)}, (readings.time_ms, ahead_ms, readings.value))
        folder, pieces = Layout.levels(job.instrument.name), []
        for day, values in beacon_days(readings, job.source):
            name, digest = write_piece(job.root / folder, values)
            digests[f"{folder}/{name}"] = digest
            pieces.append((day, f"{folder}/{name}"))
        kept = ("date_order", "doubts", "bad_rows", "first_bad")
        return pack({"account": {key: getattr(readings.account, key) for key in kept}, "pieces": pieces})
    except AmbiguousDatesError as error:
        options = {"days": error.days, "assumed": error.assumed, "assumption": error.assumption}
        return pack({"error": [error.cause, error.line], **options})
    except DataError as error:
        return pack({"error": [error.cause, error.line], "empty": isinstance(error, EmptyError)})


def _folder_order(outcomes: list[dict[str, Any]]) -> DateOrder | None:
    """The order that a source's other files prove, or else that its open files prove together."""
    proved = {facts["account"]["date_order"] for facts in outcomes if "account" in facts} - {None}
    if proved:
        return proved.pop() if len(proved) == 1 else None
    open_days = [facts["days"] for facts in outcomes if "days" in facts]
    orders = [order for order in (open_days[0] if open_days else ()) if all(order in days for days in open_days)]
    if len(open_days) < 2 or not orders:
        return None
    return settle({order: sorted(day for days in open_days for day in days[order]) for order in orders})


def _notices(name: str, facts: dict[str, Any], doubts: list[str], max_bad_rows: int) -> list[Notice]:
    if "error" in facts:
        cause, line = facts["error"]
        return [
            Notice(
                "warning" if facts.get("empty") else "refused",
                "empty_file" if facts.get("empty") else "file_refused",
                name + (f", line {line}" if line else ""),
                cause,
            )
        ]
    account = facts["account"]
    notices = [Notice("warning", "reading_doubt", name, doubt) for doubt in (*doubts, *account["doubts"])]
    if account["first_bad"]:
        (line, cause), count = account["first_bad"], account["bad_rows"]
        text = f"{cause}; {f'{count:,} rows are' if count > 1 else 'the row is'} left out and the rest is used"
        if count > max_bad_rows:
            notices.append(
                Notice(
                    "refused",
                    "bad_rows",
                    f"{name}, line {line}",
                    f"{text}. Mend it, or accept it with max_bad_rows = {count}",
                )
            )
        else:
            notices.append(Notice("note", "bad_rows", f"{name}, line {line}", text))
    return notices
