"""A word in a name is only a hint: the values decide between the readings that a header allows."""

import warnings

import numpy as np
import pandas as pd
import pytest

import raindiv

TIPS = np.tile([0, 0, 0, 1, 4, 11, 3, 2, 0, 0, 0, 0, 1, 0, 2, 0, 0], 9)


@pytest.fixture
def read(tmp_path):
    """The total in mm, and all that was warned of."""

    def read(name, values, step="5min", above="", **keys):
        times = pd.date_range("2022-05-14 03:00", periods=len(values), freq=step, name="time")
        (tmp_path / "g.csv").write_text(above + pd.Series(values, times, name=name).to_csv(float_format="%.6g"))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            total_mm = raindiv.read_gauge(tmp_path / "g.csv", **keys).attrs["total_mm"]
        return total_mm, " ".join(str(warning.message) for warning in caught if warning.message.code == "reading_doubt")

    return read


@pytest.mark.parametrize(
    ("name", "a_tip", "tip_mm"),
    [
        ("Precip_in_Sum", 0.01, 0.254), ("Precip_in_Lyon", 0.2, 0.2), ("rain in the yard", 0.1, 0.1),
        ("gauge at 50 cm, rain mm", 0.1, 0.1), ("Regen_CM_Dach", 0.2, 0.2), ("rain_cm", 0.02, 0.2),
        ("precip_mm_s", 0.5, 0.5), ("precip_mm_s", 0.5 / 300, 0.5), ("pluie_l/m2_J", 0.2, 0.2),
        ("rain_integrated [mm]", 0.2, 0.2), ("accurate rain", 0.25, 0.25), ("Intensity_mm_5min", 0.2, 0.2),
        ("rain (TB4)", 0.2, 0.2), ("rain [by the shed]", 0.2, 0.2), ("rain (furlongs)", 0.5, 0.5),
        ("Intensitás (mm/óránként)", 2.4, 0.2), ("rain (mm/óránként)", 2.4, 0.2), ("rain (mm/Takt)", 0.2, 0.2),
        ("rain (0.254 mm per tip)", 0.254, 0.254), ("rain (0.254 mm per tip)", 1, 0.254), ("rain [0.2 mm]", 1, 0.2),
        ("rain [0.01 in]", 0.01, 0.254), ("rain [1/100 inch]", 1, 0.254), ("rain_mm/day", 57.6, 0.2),
    ],
)  # fmt: skip
def test_a_name_is_tried_against_the_values(read, name, a_tip, tip_mm):
    assert read(name, a_tip * TIPS) == (pytest.approx(tip_mm * TIPS.sum(), rel=1e-4), "")


@pytest.mark.parametrize(
    ("above", "a_tip"),
    [("# Rate [mm/min]\n", 0.04), ("% Rate = inch per hour\n", 2.4 / 25.4), ("Units: mm/s\n", 2 / 3000)],
)
def test_a_unit_in_a_comment_counts(read, above, a_tip):
    assert read("Rate", a_tip * TIPS, above=above)[0] == pytest.approx(0.2 * TIPS.sum(), rel=1e-4)


WEIGHED = np.round(0.2 * TIPS * np.linspace(0.8, 1.3, len(TIPS)), 3)


@pytest.mark.parametrize(
    "above",
    [
        "# rain in mm\n# rain intensity in mm/h\n", "# max rain in mm/h: 120\n", "# units: mm, mm/h\n",
        "# rain rate in mm/h is in the other file\n", "# rain in mm (multiply by 6 for mm/h)\n",
        "# rain in mm, intensity in mm/h\n", "# rain in mm, pressure in inches\n",
    ],
)  # fmt: skip
def test_a_unit_in_passing_does_not_change_the_reading(read, above):
    assert read("rain", 0.2 * TIPS, above=above) == (pytest.approx(0.2 * TIPS.sum()), "")
    total_mm, said = read("rain", WEIGHED, above=above)
    assert total_mm == pytest.approx(WEIGHED.sum()) and 'add quantity = "depth" and unit = "mm"' in said
    assert not read("rain", WEIGHED, above=above, unit="mm")[1]


def test_it_does_where_the_name_or_a_buckets_steps_bear_it_out(read):
    assert read("intensity", 12 * WEIGHED, above="# units: mm, mm/h\n")[0] == pytest.approx(WEIGHED.sum(), rel=1e-4)
    assert read("rain", 0.01 * TIPS, above="# rain in inches since May\n") == (pytest.approx(0.254 * TIPS.sum()), "")


@pytest.mark.parametrize(
    ("name", "values", "mend"),
    [
        ("rain (mm)", 2.4 * TIPS, 'quantity = "rate" (43.2 mm'),
        ("rain (inch)", 0.2 * TIPS, 'unit = "mm" (43.2 mm'),
        ("rain intensity", 0.2 * TIPS, 'quantity = "depth" (43.2 mm'),
        ("rain_mm", np.full(40, 1.35), 'quantity = "counter" (0.0 mm'),
        ("rain_3h_mm", 0.2 * TIPS, "speaks of 10800 s"),
        ("rain (mm/h)", 0.2 * TIPS.cumsum(), 'quantity = "counter" (43.2 mm'),
    ],
)
def test_values_that_favour_another_reading_give_a_warning(read, name, values, mend):
    assert mend in read(name, values)[1]


@pytest.mark.parametrize(
    ("a_tip", "mend"), [(0.01, '"inch" (54.9 mm'), (0.02, '"cm" (43.2 mm'), (1, "bucket_mm = 0.2 (43.2")]
)
def test_with_no_unit_and_no_bucket_in_mm_it_asks_and_shows_each_outcome(read, a_tip, mend):
    with pytest.raises(raindiv.CampaignError) as asked:
        read("rain", a_tip * TIPS)
    assert mend in str(asked.value)


@pytest.mark.parametrize(
    ("name", "values"),
    [("rain (in)", 0.01 * TIPS), ("rain", 0.01 * TIPS), ("rain", 0.2 * TIPS.cumsum()), ("rain mm/h", TIPS)],
)
def test_a_file_that_must_fit_is_refused_where_a_key_alone_would_overrule_it(read, name, values):
    recipe = {"quantity": "depth", "unit": "mm"}
    assert read("rain", 0.2 * TIPS, **recipe, must_fit=["quantity", "unit"])[0] == pytest.approx(43.2)
    assert read(name, values, **recipe)[0] > 0
    with pytest.raises(raindiv.CampaignError, match=r"g\.csv: does not fit its recipe"):
        read(name, values, **recipe, must_fit=["quantity", "unit"])


FADE_DB = 6 / (1 + np.linspace(-20, 20, 300) ** 2)


@pytest.fixture
def level(tmp_path):
    """The depth of the fade in dB, and the codes of the warnings."""

    def level(name, values, **keys):
        times = pd.date_range("2022-05-14 03:00", periods=len(values), freq="s", name="time")
        pd.Series(values, times, name=name).round(2).to_csv(tmp_path / "b.csv")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = raindiv.read_beacon(tmp_path / "b.csv", **keys)
        return round(np.ptp(found.to_numpy())), [warning.message.code for warning in caught]

    return level


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Ka_V", -71 - FADE_DB), ("beacon (V)", -71 - FADE_DB), ("AGC", 55 - FADE_DB), ("PowerdBuV", 40 - FADE_DB),
        ("amplitude", -20 - FADE_DB), ("unfaded level", 9 - FADE_DB), ("after attenuation pad", -52 - FADE_DB),
        ("level [0.1 dB]", 9 - FADE_DB), ("level [0.1 dB]", np.rint(-400 - 10 * FADE_DB)),
        ("RSSI dBm x10", np.rint(-802 - 10 * FADE_DB)), ("rx (1/100 dB)", np.rint(300 - 100 * FADE_DB)),
    ],
)  # fmt: skip
def test_a_beacons_name_is_tried_against_a_believable_level(level, name, values):
    assert level(name, values) == (6, [])


def test_a_level_that_may_be_linear_or_counted_is_asked_about(level):
    assert level("AGC", 7 - FADE_DB)[1] == level("rx", np.rint(150 - 10 * FADE_DB))[1] == ["not_decibels"]
    assert level("rx", np.rint(150 - 10 * FADE_DB), scale="0.1 db") == (6, [])
    assert level("rx", FADE_DB)[1] == ["reading_doubt"]
    for name, mend in (("AGC [V]", "db_per_volt"), ("P_uW", '"power"'), ("fade", 'quantity = "attenuation"')):
        with pytest.raises(raindiv.CampaignError, match=mend):
            level(name, 7 - FADE_DB)
    with pytest.raises(raindiv.CampaignError, match="does not fit its recipe"):
        level("AGC [V]", 7 - FADE_DB, scale="db", must_fit="scale")


@pytest.mark.parametrize(("floor_db", "lasts_s", "codes"), [(0, 300, 1), (1.5, 3600, 1), (6, 300, 1), (0, 5, 0)])
def test_an_unnamed_attenuation_is_doubted_however_brief_its_fade_or_high_its_floor(level, floor_db, lasts_s, codes):
    attenuation_db = np.random.default_rng(0).normal(floor_db, 0.1, 86_400)
    attenuation_db[40_000:][:lasts_s] += 15
    assert level("A (dB)", attenuation_db)[1] == ["reading_doubt"] * codes
    assert level("level (dB)", 6 + attenuation_db / 5)[1] == []


def test_a_scale_is_doubted_where_the_values_leave_it_open(level):
    assert level("level (0.1 dB)", np.rint(-115 - FADE_DB)) == (6, ["not_decibels"])
    assert level("level (dB x10)", 90.5 - 10 * FADE_DB)[1] == ["not_decibels"]
    assert level("level (dBm) x10", np.rint(90 - 10 * FADE_DB)) == (6, [])


def test_a_sound_file_fits_however_little_it_shows(read):
    keys = {"unit": "mm", "must_fit": ["quantity", "unit"]}
    drizzle = np.r_[[0] * 30, [0.2] * 40]
    assert read("rain", drizzle, quantity="depth", **keys)[0] == pytest.approx(8)
    assert "as in steady drizzle" in read("rain", drizzle)[1]
    hourly = np.r_[0, 1:13, 1:13, 1:4, [3] * 9, 0, 0]
    assert read("rain", hourly, quantity="counter", counter_reset="hourly", **keys)[0] == 27
    for values, quantity in ((2.4 * TIPS, "depth"), (0.2 * TIPS[:34], "counter")):
        with pytest.raises(raindiv.CampaignError, match="does not fit its recipe"):
            read("rain", values, quantity=quantity, **keys)


@pytest.mark.parametrize("name", ["RSSI_dBm_10s", "level_dB_10Hz", "level_dBm_100ms", "ch10_dB", "after 10 dB pad"])
def test_a_number_beside_the_unit_is_no_scale(level, name):
    assert level(name, np.rint(-70 - FADE_DB)) == (6, [])


def test_a_scale_needs_its_times_sign(level):
    counts = np.rint(90 - 10 * FADE_DB)
    assert level("SNR dB*10", counts, system_temperature_k=0) == level("level 10×dB", counts) == (6, [])
    assert level("level_dB_10", counts)[1] == ["not_decibels"]


def test_an_attenuation_that_rests_high_is_not_read_as_a_level_in_silence(level):
    assert level("attenuation", 12 + np.resize(FADE_DB, 30_000))[1] == ["reading_doubt"]


@pytest.mark.parametrize(
    "name",
    ["level (dB) resolution 0.1 dB", "level (±0.1 dB)", "level (step 0.1 dB)", "level (0.1 dB)", "dB X10 band"],
)
def test_a_remark_on_tenths_does_not_make_whole_decibels_shallower(level, name):
    assert level(name, np.rint(-70 - FADE_DB)) == (6, ["not_decibels"])
    assert level("level 20.1 dB", np.rint(-70 - FADE_DB)) == (6, [])


@pytest.mark.parametrize("name", ["level (dB/10)", "level (deci-dB)", "level in tenths of a dB", "level_cB"])
def test_other_names_for_tenths(level, name):
    assert level(name, np.rint(90 - 10 * FADE_DB)) == (6, [])
