"""Stored work is reused while `READER_VERSION` and `PROCESSING_VERSION` stand, so what they stand for must not move.

If a test here fails, raise the version and run this file as a script. It adds the new version's output to
`versions/`, and never replaces what a version has.
Raise the package's version too: a cluster's workers are checked by it.
"""

import json
import sqlite3
import tempfile
import zlib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from builders import link, run, site, write_campaign

from raindiv.days.stale import PROCESSING_VERSION
from raindiv.ingest.raw_files import READER_VERSION
from raindiv.store.day_pieces import read_piece
from raindiv.store.index import unpack

KEPT = Path(__file__).with_name("versions")
START = np.datetime64("2023-07-01T00:00:00")
# The same rain, as several loggers write it.
GAUGES = {
    "iso": ("time,rain_mm", "{t:%Y-%m-%dT%H:%M:%S},{mm:.1f}"),
    "european": ("Date;Time;Rain (mm);Temp", "{t:%d.%m.%Y};{t:%H:%M};{comma};20"),
    "zoned": ("stamp\train rate (mm/h)", "{t:%Y-%m-%d %H:%M}+02:00\t{rate:.1f}"),
    "toa5": ('"TOA5","s"\n"TIMESTAMP","Rain_mm_Tot"\n"TS","mm"\n"","Tot"', '"{t:%Y-%m-%d %H:%M:%S}",{mm:.1f}'),
}


def write_sample(folder):
    """Three days with drift, rain, a gain step, a spike, a dropout and lost lock. It owes nothing to the simulator."""
    t = np.arange(3 * 86_400)
    fade = sum(db * np.exp(-np.abs(t - at) / 900) for at, db in ((30_000, 8), (120_000, 40), (173_000, 12)))
    noise = np.modf(np.sin(t * 12.9898) * 43_758.5453)[0] * 0.1
    level = -40 + 0.5 * np.sin(t / 13_751) - fade + noise + 2 * (t > 200_000) + 9 * (t == 50_000)
    level[70_000:70_600] = -99.9
    (raw := folder / "raw").mkdir()
    for name, step_s in (("fast", 1), ("slow", 60)):
        at = t[(fade < 25) & (t % step_s == 0)]
        rows = map("{},{:.2f}\n".format, (START + at).astype(str), level[at])
        (raw / f"{name}.csv").write_text("time,level_db\n" + "".join(rows))
    for name, (header, row) in GAUGES.items():
        depths = enumerate(np.floor(fade[::600] * 2) / 5)
        rows = (
            row.format(t=(START + 600 * n).item(), mm=mm, rate=6 * mm, comma=f"{mm:.1f}".replace(".", ","))
            for n, mm in depths
        )
        (raw / name).write_text("\n".join([header, *rows, ""]))
    sites = [site(name, rain=f'gauge = {{ files = "{name}" }}') for name in GAUGES]
    links = [
        link(name, f'beacon = {{ files = "{name}.csv", dynamic_range_db = 25 }}', "iso") for name in ("fast", "slow")
    ]
    return write_campaign(folder, *sites, *links, '[diversity.both]\nlinks = ["fast", "slow"]\n')


def outputs(folder):
    """What the readers and the days left in the store, with each long array as its length and some sums."""
    run(write_sample(folder))
    found = {"reader": [], "processing": []}
    with closing(sqlite3.connect(folder / "processed" / "store" / "index.sqlite")) as index:
        for kind, body in index.execute("SELECT kind, body FROM records ORDER BY kind, rowid"):
            if kind == "read" or kind.startswith(("counts", "months")):
                facts, arrays = unpack(body)
                if kind == "read":
                    facts["account"].pop("recipe", None)  # a gauge's has it twice
                    facts["recipe"] = {key: value for key, value, *_ in map(json.loads, facts["recipe"])}
                    arrays += [read_piece(folder / "processed" / name).centi_db for _, name in facts.pop("pieces", ())]
                sums = [[len(a), float(np.nansum(a)), float(np.nansum(a * np.linspace(0, 1, len(a))))] for a in arrays]
                found["reader" if kind == "read" else "processing"].append([kind, facts, sums])
    return {
        f"{part}-{version}.json": found[part]
        for part, version in (("reader", READER_VERSION), ("processing", PROCESSING_VERSION))
    }


def leaves(value):
    if isinstance(value, dict | list):
        return [
            leaf for each in (map(list, value.items()) if isinstance(value, dict) else value) for leaf in leaves(each)
        ]
    return [value if isinstance(value, int | float) else zlib.crc32(repr(value).encode())]


def test_no_output_changes_under_the_same_version(tmp_path):
    for name, found in outputs(tmp_path).items():
        kept = json.loads((KEPT / name).read_text())
        # Another processor may round a few samples the other way.
        assert leaves(found) == pytest.approx(leaves(kept), rel=1e-4 if "processing" in name else 1e-12), name


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for name, found in outputs(Path(scratch)).items():
            if not (KEPT / name).exists():
                (KEPT / name).write_text("[" + ",\n".join(map(json.dumps, found)) + "]\n")
