"""A clean day of 1-s beacon text through raindiv's reader, beside bare pyarrow on the same file.

    python benchmarks/reading.py

raindiv's time covers finding the layout, checking every stamp and settling the date order. pyarrow is told the types
and the format, and gives typed columns. Both use one thread and keep freed memory, as a worker does.
Levels near -40 dB make all rows equally long, and levels near -10 dB do not.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from timing import best_s

from raindiv.campaign.schema import Reading
from raindiv.recipes.files import read_file
from raindiv.workers.memory import reuse_freed_memory

KINDS = {
    "ISO": ("time", "%Y-%m-%dT%H:%M:%S", {"time": pa.timestamp("s")}, None),
    "day first": ("time", "%d/%m/%Y %H:%M:%S", {"time": pa.timestamp("s")}, ["%d/%m/%Y %H:%M:%S"]),
    "split date and time": ("date,time", "%Y-%m-%d,%H:%M:%S", {"date": pa.date32(), "time": pa.time32("s")}, None),
}


def compare(path, header, form, types, parsers, level_db):
    stamps = pd.date_range("2023-07-13", periods=86_400, freq="s").strftime(form)
    levels = np.random.default_rng(0).normal(level_db, 0.2, len(stamps))
    path.write_text(f"{header},level_db\n" + "".join(f"{t},{v:.2f}\n" for t, v in zip(stamps, levels, strict=True)))
    convert = csv.ConvertOptions(column_types={**types, "level_db": pa.float64()}, timestamp_parsers=parsers)
    calls = (
        lambda: read_file(path, Reading(), "beacon"),
        lambda: csv.read_csv(path, csv.ReadOptions(use_threads=False), convert_options=convert),
    )
    return np.min([[best_s(call, 2) for call in calls] for _ in range(60)], axis=0)  # in turns, as a machine drifts


if __name__ == "__main__":
    reuse_freed_memory()
    with tempfile.TemporaryDirectory() as folder:
        for name, kind in KINDS.items():
            for rows, level_db in (("even", -40), ("uneven", -10)):
                ours, bare = compare(Path(folder, "day.csv"), *kind, level_db)
                times = f"raindiv {1e3 * ours:5.1f} ms, pyarrow {1e3 * bare:5.1f} ms: {ours / bare:.2f} times"
                print(f"{name:<20} {rows:<7} {times}")
