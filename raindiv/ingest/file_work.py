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
from raindiv.recipes.gauge import check_fit
from raindiv.store.day_pieces import write_piece
from raindiv.store.index import Record, pack
from raindiv.store.workspace import Layout


@dataclass(frozen=True)
class FileJob:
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
    try:
        if not isinstance(job.source, Beacon):
            readings = read_file(job.path, job.source, "gauge", job.size)
            check_fit(readings, job.source)
            ahead_ms = (readings.wall_ms - readings.time_ms).astype("<i4")
            return pack(
                {"account": asdict(readings.account)}, (readings.time_ms, ahead_ms, readings.value, readings.blanks())
            )
        readings = read_level(job.path, job.source, job.size)
        recipe = propose_beacon(readings, job.source).recipe
        folder, pieces = Layout.levels(job.instrument.name), []
        for day, values in beacon_days(readings, recipe):
            name, digest = write_piece(job.root / folder, values)
            digests[f"{folder}/{name}"] = digest
            pieces.append((day, f"{folder}/{name}"))
        kept = ("recipe", "date_order", "doubts", "codes", "bad_rows", "first_bad")
        account = {key: getattr(readings.account, key) for key in kept}
        return pack({"account": account, "pieces": pieces, "range": stated_range(readings.account, recipe)})
    except AmbiguousDatesError as error:
        options = {"days": error.days, "assumed": error.assumed, "assumption": error.assumption}
        return pack({"error": [error.cause, error.line], **options})
    except DataError as error:
        return pack(
            {"error": [error.cause, error.line], "code": "empty_file" if isinstance(error, EmptyError) else error.code}
        )
