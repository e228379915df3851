"""What stands above a value or beside it, and changes its meaning: a factor, a zone or a flag."""

import warnings

import numpy as np
import pandas as pd
import pytest

import raindiv

STAMPS = pd.date_range("2022-05-13 10:00", periods=90, freq="10min", tz="UTC")
TIPS = np.tile([0, 0, 0, 1, 4, 11, 3, 2, 0, 0, 0, 0, 1, 0, 2], 6)


@pytest.fixture
def read(tmp_path):
    """A file's series and all that was warned of. In `row`, `t` is the stamp and `n` the row's number."""

    def read(header, row, values, reader=raindiv.read_gauge, end="\n", **keys):
        pairs = zip(STAMPS, values, strict=False)
        rows = [row.format(t=f"{t:%Y-%m-%d %H:%M:%S}", v=v, n=n % 2) for n, (t, v) in enumerate(pairs)]
        (tmp_path / "log.txt").write_text(header + "\n".join(rows) + end)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            series = reader(tmp_path / "log.txt", **keys).dropna()
        return series, " ".join(str(each.message) for each in caught if each.message.code == "reading_doubt")

    return read


@pytest.mark.parametrize(
    ("header", "row", "a_tip", "tip_mm"),
    [
        ("Date Time Rain\n          0.1 mm\n", "{t} {v}", 2, 0.2),
        ("Date Time Rain\n- 0,5 mm\n", "{t} {v}", 1, 0.5),
        ("Date Time Rain\n- - mm\n", "{t} {v:.1f}", 0.2, 0.2),
        ("time,rain\n,mm x10\n", "{t},{v}", 2, 0.2),
        ("time,rain_mm_x10\n", "{t},{v}", 2, 0.2),
        ("time,rain (mm*10)\n", "{t},{v}", 2, 0.2),
        ("time,rain (mm/h) x10\n", "{t},{v}", 12, 0.2),
        ("time,rain (100 x in)\n", "{t},{v}", 1, 0.254),
        ("time,precip (10^-1 mm)\n", "{t},{v}", 2, 0.2),
        ("time,precip (10⁻¹ mm)\n", "{t},{v}", 2, 0.2),
        ("time,rain\nUTC,x0.1 mm\n", "{t},{v}", 2, 0.2),
        ("time,rain\nUTC,1e-1 mm\n", "{t},{v}", 2, 0.2),
        ("date time rain temp\n[-] [UTC] [mm x10] [degC]\n", "{t} {v} 21", 2, 0.2),
        ("TIME,RAIN_MM_X10\n", "{t},{v}", 2, 0.2),
        ("time,rain_x10_mm\n", "{t},{v}", 2, 0.2),
        ("time,Rain rate (0.5 mm)\n", "{t},{v:.1f}", 3, 0.5),  # the bucket, and no factor
        ("time,rain (mm) X10\n", "{t},{v:.1f}", 0.2, 0.2),  # a gauge's name, since tenths would be whole
        ("time,rain_mm_box10\n", "{t},{v}", 1, 1),
    ],
)
def test_a_factor_belongs_to_its_unit(read, header, row, a_tip, tip_mm):
    rain, _ = read(header, row, a_tip * TIPS)
    assert rain.attrs["total_mm"] == pytest.approx(tip_mm * TIPS.sum())


def test_a_few_whole_amounts_do_not_make_a_bucket_a_factor(read):
    rain, doubts = read("time,Rain (0.2 mm)\n", "{t},{v:.1f}", [0] * 40 + [2, 1] + [0] * 40)
    assert rain.attrs["total_mm"] == 3 and 'unit = "0.2 mm"' in doubts


@pytest.mark.parametrize(
    ("zone", "hours"), [("-0500", -5), ("+0530", 5.5), ("+02", 2), ("CEST", 2), ("UTC+2", 2), ("Europe/Athens", 3)]
)
def test_a_zone_after_a_blank_is_the_stamps(read, zone, hours):
    level, _ = read("date time level_dB\n", f"{{t}} {zone} {{v}}", -40.25 - TIPS, raindiv.read_beacon)
    assert (level.index[0], level.iloc[0]) == (STAMPS[0] - pd.Timedelta(hours=hours), -40.25)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("date time gain level_dB\n", "+02"),
        ("date time dish level_dB\n", "WEST"),
        ("", "-10"),
        ("", "+09"),
        ("", "+0000"),
    ],
)
def test_a_setting_is_no_zone(read, header, cell):
    level, doubts = read(header, f"{{t}} {cell} {{v}}", -40.25 - TIPS, raindiv.read_beacon, column=4)
    assert "`timezone`" not in doubts
    assert level.index[0] == STAMPS[0]


@pytest.mark.parametrize(("after", "keys"), [("LOCK", {}), ("21.5", {"column": 3})])
def test_a_steady_level_is_no_zone(read, after, keys):
    level, _ = read("", f"{{t}} {{v}} {after}", ["-05"] * 90, raindiv.read_beacon, **keys)
    assert (level.index[0], level.iloc[0]) == (STAMPS[0], -5)


def test_with_no_header_a_zone_is_only_doubted(read):
    level, doubts = read("", "{t},EST,{v}", -40.25 - TIPS, raindiv.read_beacon)
    assert level.index[0] == STAMPS[0] and "'EST'" in doubts


@pytest.mark.parametrize("zone", ["BST", "JST", "AEDT"])
def test_a_zone_that_is_not_known_is_doubted(read, zone):
    assert zone in read("date time level_dB\n", f"{{t}} {zone} {{v}}", -40.25 - TIPS, raindiv.read_beacon)[1]


@pytest.mark.parametrize("above", ["# times are local\n", "# Logger clock is kept on winter time\n"])
def test_a_local_clock_is_doubted(read, above):
    assert "`timezone`" in read(f"{above}time,rain_mm\n", "{t},{v:.1f}", 0.2 * TIPS)[1]


def test_decimal_commas_in_both_stamp_and_level_do_not_part_cells(read):
    level, _ = read("", "{t},000 {v},25", -40 - TIPS, raindiv.read_beacon)
    assert level.min() == -51.25 and level.max() == -40.25


def test_levels_that_pass_for_zones_show_by_their_number(read):
    _, doubts = read("", "{t} -{v:02},25", [2] * 80 + list(range(3, 13)), raindiv.read_beacon)
    assert "different offsets" in doubts


@pytest.mark.parametrize(
    ("names", "is_a_flag"),
    [
        ("rain_mm,rain_flag", True), ("Rain (mm),Qualität", True), ("rain_mm,alarm", True),
        ("rain_mm,state", False), ("rain_mm,wind_flag", False), ("rain_mm,Q", False),
    ],
)  # fmt: skip
def test_flags_that_vary_are_warned_of(read, names, is_a_flag):
    assert ("holds flags" in read(f"time,{names}\n", "{t},{v:.1f},{n}", 0.2 * TIPS)[1]) == is_a_flag


@pytest.mark.parametrize(("header", "row"), [("time,rain_mm,temp\n", "{t},{v},12.6"), ("time,rain_mm\n", "{t},{v}")])
def test_a_last_line_that_may_be_cut_is_left_out(read, header, row):
    rain, doubts = read(header, row, [0] * 89, end="\n2022-05-14 00:50:00,1")
    assert rain.attrs["total_mm"] == 0 and "cut short" in doubts
