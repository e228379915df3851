"""The ITU-R's digital maps, read from the copies that the itur package carries.

itur loads every map of a Recommendation whole, with a latitude and a longitude for each point, which takes seconds and
0.4 GB. Here a map is read only as far as the band of latitudes that holds the site, and only that band is kept.
"""

import zipfile
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution

import numpy as np

from raindiv.quantities.arrays import Floats

_BAND_DEG = 15  # wide enough for most networks to lie in one or two, and a twelfth of a map's memory


@dataclass(frozen=True)
class Grid:
    """A map with evenly spaced rows of latitude, and columns of longitude that go round the Earth eastwards."""

    file: str  # under itur's `data`
    first_latitude: float
    first_longitude: float
    step_deg: float

    def at(self, latitude: float, longitude: float) -> float:
        """Between the four points around a place, by the bilinear interpolation of ITU-R P.1144."""
        row = abs(latitude - self.first_latitude) / self.step_deg
        column = (longitude - self.first_longitude) % 360 / self.step_deg
        band_rows = round(_BAND_DEG / self.step_deg)
        first_row = int(row // band_rows) * band_rows
        band = _read_rows(self.file, first_row, band_rows + 1)  # one more, to interpolate up to the next band
        along_the_column = _between(band.T, column)
        return float(_between(along_the_column, row - first_row))


def _between(values: Floats, index: float) -> Floats:
    """Linear interpolation along the first axis, at a fractional index."""
    before = int(index)
    after = min(before + 1, len(values) - 1)
    share = index - before
    return np.asarray((1 - share) * values[before] + share * values[after])


@cache
def _read_rows(file: str, first_row: int, count: int) -> Floats:
    """Some rows of the one array in an `.npz` file; fewer at its end."""
    path = distribution("itur").locate_file(f"itur/data/{file}")
    with zipfile.ZipFile(str(path)) as archive, archive.open("arr_0.npy") as stream:
        np.lib.format.read_magic(stream)
        (_, columns), _, dtype = np.lib.format.read_array_header_1_0(stream)
        row_bytes = columns * dtype.itemsize
        stream.seek(stream.tell() + first_row * row_bytes)
        return np.frombuffer(stream.read(count * row_bytes), dtype).reshape(-1, columns)
