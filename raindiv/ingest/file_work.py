"""What a worker does with one raw file: a gauge's rows become a record, and a beacon's become stored day pieces."""

from dataclasses import asdict, dataclass
from pathlib import Path

from raindiv.campaign.schema import Beacon, Gauge
from raindiv.ingest.scan import Instrument
from raindiv.messages.errors import DataError
from raindiv.readers.beacon import beacon_days, stated_range
from raindiv.readers.formats.layout import EmptyError
from raindiv.recipes.beacon import propose_beacon
from raindiv.recipes.date_order import AmbiguousDatesError
from raindiv.recipes.files import read_file, read_level
from raindiv.recipes.rain_meaning import check_fit
from raindiv.recipes.whole import as_texts
from raindiv.store.day_pieces import write_piece
from raindiv.store.index import Record, pack
from raindiv.store.workspace import Layout


@dataclass(frozen=True)
class FileJob:
    """One file to read, as far as it was hashed. `key` names its record, and `root` is the store's."""

    key: str
    instrument: Instrument
    source: Gauge | Beacon
    path: Path
    size: int
    root: Path


def read_batch(batch: list[FileJob]) -> tuple[list[Record], dict[str, str]]:
    """The records for the index, and the SHA-256 of each file written."""
    digests: dict[str, str] = {}
    return [Record("read", job.key, "", _read_file(job, digests)) for job in batch], digests


def _read_file(job: FileJob, digests: dict[str, str]) -> bytes:
    """The body of the file's record. A file that is refused has one too, so that it is not read again."""
    try:
        if isinstance(job.source, Beacon):
            return _read_beacon(job, job.source, digests)
        return _read_gauge(job, job.source)
    except AmbiguousDatesError as error:
        options = {"days": error.days, "assumed": error.assumed, "assumption": error.assumption}
        return pack({"error": [error.cause, error.line], **options})
    except DataError as error:
        code = "empty_file" if isinstance(error, EmptyError) else error.code
        return pack({"error": [error.cause, error.line], "code": code})


def _read_gauge(job: FileJob, gauge: Gauge) -> bytes:
    readings = read_file(job.path, gauge, "gauge", job.size)
    check_fit(readings, gauge)
    ahead_ms = (readings.wall_ms - readings.time_ms).astype("<i4")
    facts = {"account": asdict(readings.account), "recipe": as_texts(readings.account.recipe)}
    return pack(facts, (readings.time_ms, ahead_ms, readings.value, readings.blanks()))


def _read_beacon(job: FileJob, beacon: Beacon, digests: dict[str, str]) -> bytes:
    readings = read_level(job.path, beacon, job.size)
    recipe = propose_beacon(readings, beacon).recipe
    folder, pieces = Layout.levels(job.instrument.name), []
    for day, values in beacon_days(readings, recipe):
        name, digest = write_piece(job.root / folder, values)
        digests[f"{folder}/{name}"] = digest
        pieces.append((day, f"{folder}/{name}"))
    account = readings.account
    kept = {  # only what a run tells of, since every night loads these of thousands of files
        "date_order": account.date_order,
        "doubts": account.doubts,
        "codes": account.codes,
        "bad_rows": account.bad_rows,
        "first_bad": account.first_bad,
    }
    range_stated = stated_range(account, recipe)
    return pack({"account": kept, "recipe": as_texts(account.recipe), "pieces": pieces, "range": range_stated})
