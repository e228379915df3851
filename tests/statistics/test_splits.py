"""Seasons, hours, waits, scaling and scintillation, against counts on the whole series."""

import numpy as np
import pytest
from builders import fade, link, run, site, table, tables, told, write_campaign, write_series

from raindiv.beacon.excess import Doubt
from raindiv.beacon.grid import MISSING
from raindiv.models.itu import p618
from raindiv.statistics.doubt import GRID_DB, UNBOUNDED
from raindiv.statistics.parts import NOTHING, Stretch
from raindiv.statistics.scintillation import count_sigmas
from raindiv.statistics.splits import DELAYS_S, Splits

DAY, START, LONGITUDE = 86_400, "2023-08-29", -100.3
LENGTH = 6 * DAY


def beacon_link(name, frequency_ghz, keys=""):
    beacon = f'beacon = {{ files = "{name}*", quantity = "attenuation"{keys} }}'
    return link(name, beacon, satellite=-97).replace("frequency_ghz = 20", f"frequency_ghz = {frequency_ghz}")


def campaign_in(folder, q_keys=""):
    links = beacon_link("ka", 20), beacon_link("q", 40, q_keys)
    return write_campaign(
        folder, site(place=(30, LONGITUDE)), *links, '[diversity.g]\nlinks = ["ka", "q"]\nneeded = 2\n'
    )


@pytest.fixture(scope="module")
def truth():
    """Showers over midnight and over the turn of a month and a season, with gaps in dry weather."""
    rng = np.random.default_rng(0)
    showers = ((20_000, 2500, 6), (DAY, 3000, 9), (150_000, 900, 4), (3 * DAY + 200, 4000, 11), (400_000, 2000, 5))
    rain_db = sum(fade(LENGTH, *shower) for shower in showers)
    ka = (rain_db + rng.normal(0, 0.05, LENGTH)).round(2)
    q = (rain_db * (2.8 + 0.04 * rain_db) + rng.normal(0, 0.12, LENGTH)).round(2)
    ka[50_000:60_000] = q[2 * DAY - 3000 : 2 * DAY + 2000] = q[rng.integers(200_000, 230_000, 300)] = np.nan
    return {"ka": ka, "q": q, "g": np.maximum(ka, q)}


@pytest.fixture(scope="module")
def outcome(truth, tmp_path_factory):
    folder = tmp_path_factory.mktemp("splits")
    for name in ("ka", "q"):
        write_series(folder / "raw" / name, truth[name], START, column="attenuation_db")
    return run(campaign_in(folder), figures=True)


def quantiles(values, percents):
    return np.quantile(values[~np.isnan(values)], 1 - np.asarray(percents) / 100 - 1e-12, method="inverted_cdf").clip(0)


@pytest.mark.parametrize("name", ["ka", "q", "g"])
def test_time_diversity(outcome, truth, name):
    for delay_s in DELAYS_S:
        rows = table(outcome, "time_diversity", name=name, source="measured", delay_s=delay_s)
        lesser = np.minimum(truth[name][:-delay_s], truth[name][delay_s:])
        assert len(rows) >= 15 and rows["attenuation_db"].tolist() == pytest.approx(quantiles(lesser, rows["percent"]))


@pytest.mark.parametrize("name", ["ka", "g"])
def test_seasons_and_hours(outcome, truth, name):
    seconds = np.arange(LENGTH)
    local_hour = (seconds + round(240 * LONGITUDE)) % DAY // 3600
    parts = {"JJA": seconds < 3 * DAY, "SON": seconds >= 3 * DAY}
    parts |= {f"{hour:02}-{hour + 6:02}": local_hour // 6 == hour // 6 for hour in (0, 6, 12, 18)}
    found = table(outcome, "seasons", name=name)
    assert set(found["part"]) == set(parts)
    for part, rows in found.groupby("part"):
        own = truth[name][parts[part]]
        assert rows["attenuation_db"].tolist() == pytest.approx(quantiles(own, rows["percent"]))
        assert rows["valid_hours"].iloc[0] == pytest.approx(np.sum(~np.isnan(own)) / 3600, rel=1e-5)


def test_scaling_at_equal_probability_and_second_by_second(outcome, truth):
    both = ~np.isnan(truth["g"])
    ka, q, rows = truth["ka"][both], truth["q"][both], table(outcome, "scaling")
    assert set(zip(rows["name"], rows["twin"], strict=True)) == {("q", "ka")} and len(rows) > 10
    assert rows["ratio"].tolist() == pytest.approx(quantiles(q, rows["percent"]) / quantiles(ka, rows["percent"]), 1e-5)
    for row in (rows := table(outcome, "scaling_by_second")).itertuples():
        near = (ka >= row.twin_db - 0.5001) & (ka < row.twin_db + 0.4999)
        expected = np.quantile(q[near] / ka[near], [0.1, 0.5, 0.9])
        assert [row.low_ratio, row.ratio, row.high_ratio] == pytest.approx(
            expected, rel=0.006
        ) and row.seconds == near.sum()
    assert rows["twin_db"].tolist() == list(range(1, 12))


def test_scintillation_is_the_noise_that_was_put_in(outcome):
    found = table(outcome, "scintillation", period="all").set_index(["name", "source"])["sigma_db"]
    assert found[[("ka", "measured"), ("q", "measured")]].tolist() == pytest.approx([0.05, 0.12], rel=0.02)
    assert found["q", "p618"] / found["ka", "p618"] == pytest.approx(2 ** (7 / 12), rel=1e-4)


def test_each_has_its_figure(outcome):
    drawn = {path.stem for path in (outcome.results / "figures").glob("*.svg")}
    assert {"interfade", "seasons", "time_diversity", "scaling", "scintillation"} <= drawn


def test_a_night_adds_up_to_a_fresh_run(outcome, truth, tmp_path):
    config = campaign_in(tmp_path)
    for first, stop in ((0, 3), (3, 4), (4, 6)):
        for name in ("ka", "q"):
            start = np.datetime64(START) + first
            write_series(
                tmp_path / "raw" / f"{name}{first}",
                truth[name][first * DAY : stop * DAY],
                start,
                column="attenuation_db",
            )
        run(config)
    for name in ("interfade", "seasons", "time_diversity", "scaling", "scaling_by_second", "scintillation", "years"):
        assert tables(config)[f"{name}.csv"] == (outcome.results / f"{name}.csv").read_bytes()


def test_nothing_is_given_beyond_the_receivers_range(outcome, truth, tmp_path):
    write_series(tmp_path / "raw" / "ka", truth["ka"], START, column="attenuation_db")
    write_series(tmp_path / "raw" / "q", np.where(truth["q"] > 18, np.nan, truth["q"]), START, column="attenuation_db")
    limited = run(campaign_in(tmp_path, ", dynamic_range_db = 18"))
    for which, keys, value in (
        ("time_diversity", ["source", "delay_s", "percent"], "attenuation_db"),
        ("seasons", ["part", "percent"], "attenuation_db"),
        ("scaling", ["percent"], "ratio"),
        ("scaling_by_second", ["twin_db"], "ratio"),
    ):
        found, whole = (table(each, which, name="q").set_index(keys)[value] for each in (limited, outcome))
        assert 0 < len(found) < len(whole)
        np.testing.assert_allclose(found, whole.loc[found.index], rtol=0.01, atol=0.02)


def test_a_wait_carries_both_readings_over_midnight_but_not_over_an_absent_day():
    rng = np.random.default_rng(1)
    centi_db = rng.integers(0, 900, 4 * DAY).astype(np.int16)
    centi_db[DAY - 500 : DAY + 700] = centi_db[2 * DAY : 3 * DAY] = MISSING
    least, most = centi_db.copy(), centi_db.copy()
    least[DAY - 500 : DAY + 700], most[DAY - 500 : DAY + 700] = 100, UNBOUNDED
    whole = Stretch(centi_db, np.zeros(4 * DAY, dtype=bool), Doubt(least, most))
    days = {day: whole.at(slice(day * DAY, (day + 1) * DAY)) for day in (0, 1, 3)}
    days[3] = days[3]._replace(readings=None)
    counted = [Splits.of_day(day, each, 0, None, NOTHING) for day, each in days.items()]
    stored = [Splits.from_arrays(iter(splits.as_arrays())) for splits in counted]
    for delay_s in DELAYS_S:
        for reading, counts in zip((least, most), Splits.summed(stored).parts[delay_s].both_readings(), strict=True):
            lesser = np.minimum(reading[:-delay_s], reading[delay_s:])
            assert counts.tolist() == [np.sum(lesser != MISSING), *(np.sum(lesser > round(100 * db)) for db in GRID_DB)]


def test_a_link_with_no_beacon_is_scaled_from_its_twin(truth, tmp_path):
    write_series(tmp_path / "raw" / "ka", truth["ka"], START, column="attenuation_db")
    others = [
        link(name, satellite=at).replace("ghz = 20", f"ghz = {ghz}")
        for name, at, ghz in (("up", -97, 30), ("aside", -90, 30), ("w", -97, 75))
    ]
    outcome = run(write_campaign(tmp_path, site(place=(30, LONGITUDE)), beacon_link("ka", 20), *others))
    rows = table(outcome, "quantiles", source="scaled")
    ka_db, low, high = quantiles(truth["ka"], rows["percent"]), 400 / 1.04, 900 / 1.09
    expected_db = ka_db * (high / low) ** (1 - 1.12e-3 * (high / low) ** 0.5 * (low * ka_db) ** 0.55)
    assert set(rows["name"]) == {"up"} and rows["attenuation_db"].tolist() == pytest.approx(expected_db, rel=1e-5)


@pytest.mark.parametrize("flatten", [lambda level: level.clip(0), lambda level: np.repeat(level[::10], 10)])
def test_a_flattened_level_gives_no_scintillation(flatten):
    level, flags = np.random.default_rng(0).normal(0, 20, DAY).round().astype(np.int16), np.zeros(DAY, np.uint8)
    assert count_sigmas(level, flags).sum() == 1440 and not count_sigmas(flatten(level), flags).sum()


def test_a_short_twin_neither_scales_a_link_nor_spoils_a_score(truth, tmp_path):
    """The middle band is exactly P.618's scaling of the low one, but saw only the first two days."""
    mid_db = p618.scaled_db(truth["ka"][: 2 * DAY].clip(0), 20, 30)
    for name, values in (("ka", truth["ka"]), ("mid", mid_db)):
        write_series(tmp_path / "raw" / name, values, START, column="attenuation_db")
    top = link("top", satellite=-97).replace("ghz = 20", "ghz = 40")
    links = beacon_link("ka", 20), beacon_link("mid", 30), top
    outcome = run(
        write_campaign(tmp_path, "[statistics]\nscore_max_percent = 5\n", site(place=(30, LONGITUDE)), *links)
    )
    score = table(outcome, "scores", name="mid", source="scaled").iloc[0]
    assert told(outcome, "top: scaled is what ka measured in its 6 days") and score["fair_rms"] < 0.005 < score["rms"]
