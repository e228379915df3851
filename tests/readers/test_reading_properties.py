"""Random series in random dialects come back equal, and random damage never gives a traceback."""

import gzip
import random

import numpy as np
import pandas as pd
import pytest

from raindiv.campaign.schema import Reading
from raindiv.intake.inspection import inspect_file
from raindiv.messages.errors import DataError
from raindiv.recipes.files import read_file

DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%d-%b-%Y"]
CLOCKS = ["%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S.000"]
WHOLE = ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y%m%d%H%M%S", "epoch"]


def random_file(rng):
    """The file's bytes, and the stamps and values in it. Each crosses a midnight, which settles the date order."""
    gauge, count = rng.random() < 0.5, rng.randint(30, 120)
    step_s = 600 if gauge else rng.choice([1, 1, 10])
    start = pd.Timestamp("2019-01-01") + pd.Timedelta(days=rng.randrange(2000), seconds=-step_s * rng.randint(5, 20))
    times = pd.date_range(start, periods=count, freq=f"{step_s}s")
    values = [rng.choice([0, 0, 0, 0.2, 1.4, 3.0]) if gauge else round(rng.uniform(-60, -30), 2) for _ in times]
    delimiter = rng.choice([",", ";", "\t", " ", "   "])
    spaced = not delimiter.strip(" ")
    forms = rng.choice(
        [[rng.choice(WHOLE)], [f"{rng.choice(DATES)} {rng.choice(CLOCKS)}"], [rng.choice(DATES), rng.choice(CLOCKS)]]
    )
    columns = [(times.as_unit("s").asi8 if form == "epoch" else times.strftime(form)).astype(str) for form in forms]
    decimal = "," if delimiter != "," and rng.random() < 0.4 else "."
    cells = [f"{value:.2f}".replace(".", decimal) for value in values]
    for at in rng.sample(range(count - 1), 2):
        values[at], cells[at] = np.nan, rng.choice(["NAN", "---", "-999"] + [""] * (not spaced))
    rows = [[*["Date", "Time"][-len(forms) :], "Rain_mm" if gauge else "Level_dB"]] * (rng.random() < 0.8)
    rows += map(list, zip(*columns, cells, strict=True))
    quote = '"' if rng.random() < 0.2 and not spaced else ""
    lines = [delimiter.join(quote + cell + quote for cell in row) for row in rows]
    if rng.random() < 0.3:
        lines.insert(rng.randrange(3, count), rng.choice(["", "# restarted"]))
    lines = rng.choice([[], [], ["Station of Kéa"], ["# comment", "", "# another"]]) + lines
    end = rng.choice(["\n", "\r\n", "\r"])
    data = (end.join(lines) + end * (rng.random() < 0.8)).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"])
    )
    return gzip.compress(data, mtime=0) if rng.random() < 0.15 else data, times.as_unit("ms").asi8, values


@pytest.mark.parametrize("batch", range(4))
def test_round_trip(tmp_path, batch):
    for seed in range(150 * batch, 150 * (batch + 1)):
        data, time_ms, values = random_file(random.Random(seed))
        (tmp_path / "file").write_bytes(data)
        readings = read_file(tmp_path / "file", Reading())
        np.testing.assert_array_equal(readings.time_ms, time_ms, str(seed))
        np.testing.assert_array_equal(readings.value, values, str(seed))
        assert not readings.account.bad_rows, seed


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 3, 20])):
        at = rng.randrange(len(data) + 1) if rng.random() < 0.7 else rng.randrange(80)
        junk = rng.choice(
            [rng.randbytes(rng.randint(1, 9)), b"\0" * 40, b'"', b"\n", b",", b"9999999999", b"1e999", b":", b"-", b""]
        )
        data[at : at + rng.choice([0, 1, 1, 30, 10**6])] = junk
    return bytes(data)


@pytest.mark.parametrize("batch", range(4))
def test_damage_is_read_or_refused(tmp_path, batch):
    outcomes = set()
    for seed in range(250 * batch, 250 * (batch + 1)):
        rng = random.Random(seed)
        (tmp_path / "file").write_bytes(damaged(random_file(rng)[0], rng))
        try:
            outcomes.add(inspect_file(tmp_path / "file", {})["kind"])
        except DataError as error:
            assert str(error).startswith(str(tmp_path / "file"))
            outcomes.add("refused")
    assert outcomes == {"gauge", "beacon", "refused"}
