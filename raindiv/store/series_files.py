"""A synthetic series as files, written piece by piece. Every file's name begins with "simulated"."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from raindiv.messages.errors import CampaignError
from raindiv.quantities.arrays import Floats
from raindiv.store.files import replacing, same_but_for_case, slug
from raindiv.store.instrument_files import DECIBEL, global_attributes, new_netcdf, time_attributes
from raindiv.store.result_files import as_text

EPOCH = "2001-01-01T00:00:00"  # of every series. The weather has no seasons, so the date means nothing
_CHUNK_SAMPLES = 86_400
_PADDING_S = 3600  # of the last value, since a simulator fails when its run outlasts the file
_STEPS_A_DB = 1024  # about 0.001 dB. A power of two leaves a float's last bits zero, which packs well
_FLOAT32_WHOLE = 2**24  # up to which a float32 has every whole number

Pieces = Iterable[tuple[int, Floats]]  # the number of each one's first sample, and dB by link and sample


@dataclass(frozen=True)
class Heading:
    """What a series is."""

    links: Sequence[str]
    places: Sequence[tuple[float, float, float]]  # each one's latitude, longitude and altitude in metres
    step_s: float
    samples: int
    quantity: str  # in words
    origin: str  # what it was made from, in words

    def seconds(self, first: int, samples: int) -> Floats:
        """The time since `EPOCH` of some samples, from the one numbered `first`."""
        return np.arange(first, first + samples, dtype=float) * self.step_s

    def times(self, first: int, samples: int) -> np.ndarray:
        """In whole seconds if the step is, and else in milliseconds."""
        if self.step_s.is_integer():
            step = np.timedelta64(int(self.step_s), "s")
            return np.arange(np.datetime64(EPOCH) + first * step, np.datetime64(EPOCH) + (first + samples) * step, step)
        return np.datetime64(EPOCH) + np.rint(1000 * self.seconds(first, samples)).astype("timedelta64[ms]")

    def file_names(self) -> list[str]:
        """A stem for each link's files, which differ even where a file system ignores case."""
        alike = same_but_for_case(self.links)
        return [f"simulated_{slug(link, link in alike)}" for link in self.links]


def write_netcdf(folder: Path, heading: Heading, pieces: Pieces) -> list[Path]:
    """One CF file, with the fades by link and time."""
    path = folder / "simulated_fades.nc"
    attributes = global_attributes("Fade series", simulated=True) | {"comment": heading.origin}
    with new_netcdf(path, attributes) as file:
        file.createDimension("link", len(heading.links))
        file.createDimension("time", heading.samples)
        chunk = min(heading.samples, _CHUNK_SAMPLES)
        packing = {"zlib": True, "complevel": 1, "shuffle": True, "fill_value": False}
        labels = file.createVariable("link_label", str, "link")
        time = file.createVariable("time", "f8", "time", chunksizes=[chunk], **packing)
        attenuation = file.createVariable("attenuation_db", "f4", ("link", "time"), chunksizes=[1, chunk], **packing)
        labels.long_name = "the link's name"
        time.setncatts(time_attributes("simulated time") | {"units": f"seconds since {EPOCH}"})
        attenuation.setncatts({"long_name": heading.quantity, "units": DECIBEL, "coordinates": "link_label"})
        for variable in (time, attenuation):  # so that the library holds no more than the chunks that are open
            variable.set_var_chunk_cache(size=8 * chunk * (len(heading.links) + 1))
        labels[:] = np.array(heading.links, dtype=object)
        for first, attenuation_db in pieces:
            samples = attenuation_db.shape[1]
            time[first : first + samples] = heading.seconds(first, samples)
            attenuation[:, first : first + samples] = np.rint(_STEPS_A_DB * attenuation_db) / _STEPS_A_DB
    return [path]


def write_csv(folder: Path, heading: Heading, pieces: Pieces) -> list[Path]:
    """One table, with a column of dB for each link."""
    path = folder / "simulated_fades.csv"
    names = [as_text(f"{link}_simulated_db").replace('"', '""') for link in heading.links]
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(",".join(["time", *(f'"{name}"' for name in names)]).encode() + b"\n")
        for first, attenuation_db in pieces:
            _write_rows(file, [heading.times(first, attenuation_db.shape[1]), *_to_the_millibel(attenuation_db)], ",")
    return [path]


def write_opensand(folder: Path, heading: Heading, pieces: Pieces) -> list[Path]:
    """A file for each link. Its lines have the number of refresh periods, which last one second by default, and dB."""
    if not heading.step_s.is_integer():
        raise CampaignError("OpenSAND counts whole periods of one second; give a step of whole seconds")
    paths = [folder / f"{name}_opensand.txt" for name in heading.file_names()]
    with ExitStack() as stack:
        files = [_opened(stack, path) for path in paths]
        for file in files:
            file.write(f"# Simulated, not measured: seconds, and {heading.quantity}\n".encode())
        for first, attenuation_db in _padded(heading, pieces):
            periods = heading.seconds(first, attenuation_db.shape[1]).astype(np.int64)
            for file, own_db in zip(files, _to_the_millibel(attenuation_db), strict=True):
                _write_rows(file, [periods, own_db], " ")
    return paths


def write_sns3(folder: Path, heading: Heading, pieces: Pieces) -> list[Path]:
    """Rows of float32: seconds and dB. A user's forward downlink takes a third column, which the fade ignores."""
    if not heading.step_s.is_integer() or heading.samples * heading.step_s + _PADDING_S > _FLOAT32_WHOLE:
        raise CampaignError("SNS3's float32 seconds stay evenly spaced only for whole ones, and 194 days; give less")
    paths = {columns: [folder / f"{name}_sns3_{columns}.dat" for name in heading.file_names()] for columns in (2, 3)}
    with ExitStack() as stack:
        files = {
            (columns, link): _opened(stack, path)
            for columns, own_paths in paths.items()
            for link, path in enumerate(own_paths)
        }
        for first, attenuation_db in _padded(heading, pieces):
            seconds = heading.seconds(first, attenuation_db.shape[1])
            for (columns, link), file in files.items():
                rows = np.column_stack((seconds, attenuation_db[link], np.zeros(len(seconds))))[:, :columns]
                file.write(rows.astype("<f4").tobytes())
    indexes = [_write_sns3_index(folder, heading, columns, own_paths) for columns, own_paths in paths.items()]
    return [*indexes, *paths[2], *paths[3]]


def _write_sns3_index(folder: Path, heading: Heading, columns: int, traces: Sequence[Path]) -> Path:
    path = folder / f"simulated_sns3_index_{columns}.txt"
    lines = [
        f"{number} {trace.name} {latitude:.6f} {(longitude + 180) % 360 - 180:.6f} {altitude_m:.1f}\n"
        for number, (trace, (latitude, longitude, altitude_m)) in enumerate(zip(traces, heading.places, strict=True), 1)
    ]
    with replacing(path) as temporary:
        temporary.write_bytes("".join(lines).encode())
    return path


WRITERS: dict[str, Callable[[Path, Heading, Pieces], list[Path]]] = {
    "netcdf": write_netcdf,
    "csv": write_csv,
    "opensand": write_opensand,
    "sns3": write_sns3,
}


def _opened(stack: ExitStack, path: Path) -> BinaryIO:
    """A file to write to, which takes the place of `path` when `stack` closes."""
    temporary = stack.enter_context(replacing(path))
    return stack.enter_context(temporary.open("wb"))


def _padded(heading: Heading, pieces: Pieces) -> Pieces:
    """The pieces, and one more that holds each link's last value."""
    last_db: Floats = np.zeros((len(heading.links), 1))
    for first, attenuation_db in pieces:
        yield first, attenuation_db
        last_db = np.hstack((last_db, attenuation_db[:, -1:]))[:, -1:]  # a piece may be empty
    yield heading.samples, np.repeat(last_db, max(round(_PADDING_S / heading.step_s), 2), axis=1)


def _to_the_millibel(attenuation_db: Floats) -> Floats:
    return np.asarray(attenuation_db.astype(float).round(3) + 0.0)  # adding zero drops the sign of -0


def _write_rows(file: BinaryIO, columns: Sequence[np.ndarray], delimiter: str) -> None:
    import pyarrow
    import pyarrow.csv

    table = pyarrow.table({str(n): column for n, column in enumerate(columns)})
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter))
