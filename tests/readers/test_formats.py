"""MATLAB, HDF5, NASA Ames, and a lab's own format as the manual shows it."""

import os
import re
import struct
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from builders import ROOT, cli, link, site, table, write_campaign
from scipy.io import savemat

import raindiv

TIMES = pd.date_range("2019-10-21 23:58", periods=240, freq="s", tz="UTC")
UNIX = TIMES.as_unit("s").asi8
DATENUM = UNIX / 86_400 + 719_529
LEVEL = np.round(-45 - 3 * np.sin(np.arange(240) / 40) ** 2, 2)


def is_right(series, level=LEVEL):
    return series.index.equals(TIMES) and np.allclose(series, level, equal_nan=True)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ({"tt": DATENUM[:, None], "copol": LEVEL[:, None], "f0": 19.7, "note": "x"}, {"time_format": "matlab"}),
        ({"rx": {"time": DATENUM, "level": LEVEL, "calibration": np.arange(5.0)}}, {}),
        ({"data": np.column_stack((UNIX, LEVEL + 9, LEVEL))}, {"column": "data_3"}),
        ({"when": np.array(TIMES.strftime("%d-%b-%Y %H:%M:%S").tolist()), "level": LEVEL}, {}),
    ],
)
def test_matlab(tmp_path, content, keys):
    savemat(path := tmp_path / "a.mat", content, do_compression=True)
    assert is_right(raindiv.read_beacon(path, **keys))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(raindiv.CampaignError, match="damaged"):
        raindiv.read_beacon(path, **keys)


def test_hdf5_with_groups_packing_and_two_rates(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["beacon/clock"], file["beacon/rx"] = np.arange(240), np.r_[-32_000, 100 * LEVEL[1:]].round().astype(">i2")
        file["beacon/clock"].attrs["units"] = "seconds since 2019-10-21 23:58:00"
        file["beacon/rx"].attrs.update({"Units": b"dBm", "scale_factor": 0.01, "_FillValue": -32_000})
        file["met"] = np.rec.fromarrays([UNIX[::60], [0, 0.2, 0.6, 0]], names="time,rain_mm")
    assert is_right(raindiv.read_beacon(path, column="rx"), np.r_[np.nan, LEVEL[1:]])
    assert raindiv.read_gauge(path, column="rain_mm").tolist() == [0, 0.2, 0.6, 0]
    with pytest.warns(raindiv.RaindivWarning, match="met/rain_mm"):
        raindiv.read_beacon(path)


def test_the_other_attributes_of_hdf5_are_heard(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["t"], file["rain"] = UNIX[::60], [0, 12.0, 36, 0]
        file.attrs["rain units"], file["rain"].attrs["slope"] = "mm/h", 0.5
    with pytest.warns(raindiv.RaindivWarning, match="'rain/slope' may scale"):
        assert raindiv.read_gauge(path).sum() == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("mark", "time_name", "unit_s"),
    [(" ", "Elapsed UT hours from 0 hours on DATE", 3600), (", ", "Time_UTC, seconds", 1)],
)
def test_nasa_ames_and_icartt(tmp_path, mark, time_name, unit_s):
    head = [
        (16, 1001),
        ["A"],
        ["B"],
        ["C"],
        ["D"],
        (1, 1),
        (2019, 10, 21, 2020, 1, 5),
        [0],
        [time_name],
        [2],
        (1, 0.01),
    ]
    head += [(99, 99_999), ["Air temperature (C)"], ["Signal, dBm, copolar"], [0], [0]]
    rows = zip((86_280 + np.arange(240)) / unit_s, [9] * 240, np.r_[99_999, np.rint(100 * LEVEL[1:])], strict=True)
    (path := tmp_path / "a").write_text("".join(mark.join(map(str, row)) + "\n" for row in (*head, *rows)))
    assert is_right(raindiv.read_beacon(path), np.r_[np.nan, LEVEL[1:]])
    path.write_text(path.read_text()[:-4])
    with pytest.raises(raindiv.CampaignError, match="whole rows"):
        raindiv.read_beacon(path)


def test_the_manuals_plug_in_works_once_it_is_installed(tmp_path):
    page = (ROOT / "docs" / "own-format.md").read_text()
    (package := tmp_path / "package").mkdir()
    (package / "lab_receiver.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    (package / "pyproject.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.S)[1])
    (tmp_path / "raw").mkdir()
    rows = (struct.pack("<dh", second, round(100 * db)) for second, db in zip(UNIX, LEVEL, strict=True))
    (tmp_path / "raw" / "day.bin").write_bytes(b"LRX1" + b"".join(rows))
    config = write_campaign(tmp_path, site(), link("a", 'beacon = { files = "*.bin" }'))
    assert "as a plug-in" in cli("run", config, "--direct").stderr

    install = ["install", "--no-index", "--no-deps", "--no-build-isolation", "--target", tmp_path / "site", package]
    subprocess.run([sys.executable, "-m", "pip", "--disable-pip-version-check", *install], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    assert cli("run", config, "--direct", env=environment).returncode == 0
    assert table(config, "availability", period="all")["valid_hours"].item() == pytest.approx(240 / 3600, abs=0.01)
    shown = cli("inspect", tmp_path / "raw" / "day.bin", env=environment).stdout
    assert "2019-10-21T23:58:00" in shown and f"min_db         {LEVEL.min()}" in shown
