"""What the first rows of a file are taken for."""

import pandas as pd
import pytest

import raindiv

STAMPS = pd.date_range("2022-05-13 10:00", periods=60, freq="min", tz="UTC")
TEXTS = list(STAMPS.strftime("%Y-%m-%d %H:%M:%S"))


@pytest.mark.parametrize("first", [":022-05-13 10:00:00,5.2", "2022-05-13 10:00:00T5.2", "x022-05-13T10:00:00,5.2"])
def test_a_damaged_first_row_is_named(tmp_path, first):
    rows = [f"{text},{0.2 * (n % 3):.1f}" for n, text in enumerate(TEXTS[1:])]
    (tmp_path / "r.csv").write_text("\n".join(["time,rain (mm)", first, *rows, ""]))
    with pytest.warns(Warning, match="line 2"):
        raindiv.read_gauge(tmp_path / "r.csv")


@pytest.mark.parametrize(
    ("header", "wholes"),
    [("", ["-040", "-041"]), ("", ["-110"]), ("", ["-9", "-10", "-11"]), ("date time level\n", ["-10"])],
)
def test_a_level_with_a_decimal_comma_is_no_zone(tmp_path, header, wholes):
    levels = [f"{wholes[n % len(wholes)]},{10 + n * 7 % 80}" for n in range(len(TEXTS))]
    (tmp_path / "b.txt").write_text(header + "".join(f"{t} {v}\n" for t, v in zip(TEXTS, levels, strict=True)))
    level = raindiv.read_beacon(tmp_path / "b.txt").dropna()
    assert level.index[0] == STAMPS[0]
    assert level.tolist() == pytest.approx([float(text.replace(",", ".")) for text in levels], abs=0.005)


@pytest.mark.parametrize("header", ["", "time,level\n"])
@pytest.mark.parametrize("zone", ["+02", "+0200"])
def test_a_zone_before_a_comma_is_still_one(tmp_path, header, zone):
    (tmp_path / "b.csv").write_text(header + "".join(f"{t} {zone},{40 + n % 3}\n" for n, t in enumerate(TEXTS)))
    level = raindiv.read_beacon(tmp_path / "b.csv").dropna()
    assert (level.index[0], level.iloc[0]) == (STAMPS[0] - pd.Timedelta(hours=2), 40)
