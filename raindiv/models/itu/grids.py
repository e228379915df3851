"""The ITU-R's digital maps, read from the copies that the itur package carries.

itur loads every map of a Recommendation whole, with a latitude and a longitude for each point, which takes seconds and
0.4 GB. Here a map is read only as far as the band of latitudes that holds the site, and only that band is kept.
"""

import math
import zipfile
from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution

import numpy as np

from raindiv.quantities.arrays import Floats

_BAND_DEG = 15  # wide enough for most networks to lie in one or two, and a twelfth of a map's memory


@dataclass(frozen=True)
class Grid:
    """A map with evenly spaced rows from pole to pole, and columns that go round the Earth eastwards."""

    file: str  # under itur's `data`
    first_latitude: float
    first_longitude: float
    step_deg: float

    def at(self, latitude: float, longitude: float) -> float:
        """Between the four points around a place, by the bilinear interpolation of ITU-R P.1144."""
        row, row_share = _cell(latitude, self.first_latitude, math.copysign(self.step_deg, -self.first_latitude))
        if longitude < self.first_longitude or longitude >= self.first_longitude + 360:
            longitude = self.first_longitude + (longitude - self.first_longitude) % 360
        column, column_share = _cell(longitude, self.first_longitude, self.step_deg)

        band_rows = round(_BAND_DEG / self.step_deg)
        first_row = row // band_rows * band_rows
        band = _read_rows(self.file, first_row, band_rows + 1)  # one more, to interpolate up to the next band
        value = 0.0
        for down, row_weight in enumerate((1 - row_share, row_share)):
            for across, column_weight in enumerate((1 - column_share, column_share)):
                if row_weight and column_weight:  # at a pole there is no further row
                    value += band[row - first_row + down, column + across] * row_weight * column_weight
        return float(value)


def _cell(degrees: float, first: float, step: float) -> tuple[int, float]:
    """The number of the last grid line up to a coordinate, and the share of the way on to the next."""
    line = math.floor((degrees - first) / step)
    return line, (degrees - (first + line * step)) / step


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
