"""What one raw file holds of one day, on the 1-second grid: the form in which neighbouring days are read again.

Each piece is named by its content, so a file that grows or is renamed changes only the pieces that differ.
"""

import hashlib
import struct
from pathlib import Path

import numpy as np
import pyarrow as pa

from raindiv.beacon.grid import BeaconDay
from raindiv.quantities.arrays import DAY_S
from raindiv.store.files import FORMAT_VERSION, byte_planes, damaged, write_bytes

_HEAD = struct.Struct("<8sId")  # a mark, the format version, the step in seconds


def write_piece(folder: Path, day: BeaconDay) -> tuple[str, str]:
    """Store a piece; give its name and its SHA-256."""
    planes = byte_planes(day.centi_db)
    data = _HEAD.pack(b"raindiv", FORMAT_VERSION, day.step_s) + pa.Codec("zstd", 1).compress(planes, asbytes=True)
    digest = hashlib.sha256(data).hexdigest()
    write_bytes(folder / digest[:24], data)
    return digest[:24], digest


def read_piece(path: Path) -> BeaconDay:
    """A piece that is lost, or does not match its name, raises `DamagedFileError`."""
    try:
        data = path.read_bytes()
    except FileNotFoundError as error:
        raise damaged(path, error) from None
    if not hashlib.sha256(data).hexdigest().startswith(path.name):
        raise damaged(path, "its checksum is wrong")
    low, high = np.frombuffer(pa.decompress(data[_HEAD.size :], 2 * DAY_S, "zstd"), np.uint8).reshape(2, -1)
    return BeaconDay((high.astype(np.uint16) << 8 | low).view(np.int16), _HEAD.unpack_from(data)[2])
