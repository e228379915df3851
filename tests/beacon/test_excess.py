"""Level to attenuation, one fault at a time, on days whose truth is known."""

import numpy as np
import pytest
from builders import fade

from raindiv.beacon.episodes.evidence import GaugeRecord, Receiver
from raindiv.beacon.excess import Site
from raindiv.beacon.flags import Flag, Mark
from raindiv.beacon.grid import BeaconDay, merge, native_step_s, to_centi_db, to_days, to_db
from raindiv.beacon.outline import outline
from raindiv.campaign.schema import Beacon
from raindiv.quantities.geometry import Look

DAY, HOUR = 86_400, 3600
WEEK = 7 * DAY
NOON = 3 * DAY + 12 * HOUR


def clear_sky(seed=0):
    days = np.arange(WEEK) / DAY
    pattern = 0.7 * np.sin(2 * np.pi * days + seed) + 0.25 * np.sin(4 * np.pi * days)
    return -40 + pattern + 0.05 * days + np.random.default_rng(seed).normal(0, 0.08, WEEK)


def whole_day(level_db, day=3, marks=(), wet=None, step_s=1, beside_db=None, **settings):
    """One day, from a week's level. `wet` marks the 10-minute bins in which a gauge has rain.

    `beside_db` is the level of a link to another satellite.
    """
    levels_db = [level_db] if beside_db is None else [level_db, beside_db]
    days = {
        (link, n): outline(BeaconDay(to_centi_db(np.repeat(part[::step_s], step_s)), step_s), True)
        for link, week_db in enumerate(levels_db)
        for n, part in enumerate(week_db.reshape(7, DAY))
        if not np.isnan(part).all()
    }
    receivers = [Receiver(Beacon(files="*", **settings), Look(45, 180 + 25 * n)) for n in range(len(levels_db))]
    site = Site(receivers, lambda *key: days.get(key))
    rates = np.full(1008, np.nan) if wet is None else wet * 1.0
    gauge = GaugeRecord((day - 3) * DAY, np.pad(rates, 432, constant_values=np.nan)[144 * day :][:1008])
    return site.day(day, gauge, [marks, ()][: len(receivers)])[0]


def excess(*arguments, **options):
    found = whole_day(*arguments, **options)
    return to_db(found.attenuation), found.flags


def worst_error(attenuation_db, true_db, day=3):
    """Over 10-minute means, which take the noise out."""
    return np.abs(
        np.nan_to_num(attenuation_db - true_db[day * DAY : (day + 1) * DAY]).reshape(-1, 600).mean(axis=1)
    ).max()


def spell(start_s, hours, depth_db):
    t = (np.arange(WEEK) - start_s) / HOUR
    return depth_db * np.clip(np.minimum(t, hours - t), 0, 1)


@pytest.mark.parametrize(
    ("start_s", "hours", "day"),
    [(NOON - 8 * HOUR, 16, 3), (NOON, 30, 3), (NOON, 30, 4), (-2 * HOUR, 18, 0), (WEEK - 16 * HOUR, 18, 6)],
)
def test_long_light_rain_is_bridged(start_s, hours, day):
    true_db = spell(start_s, hours, 1.0) + fade(WEEK, start_s + 13 * HOUR, 600, 9)
    assert worst_error(excess(clear_sky() - true_db, day)[0], true_db, day) < 0.25


def test_a_gauge_reveals_drizzle_that_would_pass_for_drift():
    true_db = spell(NOON - 10 * HOUR, 20, 0.22)
    alone, helped = (
        excess(clear_sky() - true_db, wet=wet)[0][10 * HOUR : 14 * HOUR].mean() for wet in (None, true_db[::600] > 0)
    )
    assert alone < helped == pytest.approx(0.22, abs=0.06)


@pytest.mark.parametrize("size_db", [-8, -1, 0.6, 3])
@pytest.mark.parametrize("hidden", ["", "gap", "rain"])
def test_a_gain_step_is_not_rain(size_db, hidden):
    true_db = spell(NOON - 3 * HOUR, 6, 1.5) * (1 + 0.3 * np.sin(np.arange(WEEK) / 400)) * (hidden == "rain")
    level_db = clear_sky() - true_db
    level_db[NOON:] += size_db
    if hidden == "gap":
        level_db[NOON - 600 : NOON + 600] = np.nan
    attenuation_db, flags = excess(level_db)
    assert worst_error(attenuation_db, true_db) < 0.25 and (flags & Flag.gain_step).any()


def test_spikes_and_dropouts_are_flagged_and_a_sharp_shower_is_not():
    true_db = fade(WEEK, NOON, 60, 15)
    level_db = clear_sky() - true_db
    for at, length, size_db in ((1000, 1, 6), (5000, 8, -3), (9000, 45, -12), (20_000, 900, -25)):
        level_db[3 * DAY + at : 3 * DAY + at + length] += size_db
    attenuation_db, flags = excess(level_db)
    assert np.nanmax(np.abs(attenuation_db[: 11 * HOUR])) < 0.6
    assert (flags[[1000, 5003, 9020, 20_500]] & Flag.spike_or_dropout).all()
    assert np.nanmax(attenuation_db) == pytest.approx(15, abs=0.3) and not np.isnan(attenuation_db[11 * HOUR :]).any()


@pytest.mark.parametrize("configured", [{}, {"dynamic_range_db": 20}])
@pytest.mark.parametrize("centre_s", [NOON, 4 * DAY])
@pytest.mark.parametrize("logged", ["nothing", "-99.9", "0", "noise", "clipped"])
def test_loss_of_lock_counts_as_beyond_range(logged, centre_s, configured):
    true_db = fade(WEEK, centre_s, 900, 45)
    level_db, lost = clear_sky() - true_db, true_db > 20
    noise_db = np.random.default_rng(1).normal(-70, 1, WEEK)
    if logged == "clipped":
        level_db = np.maximum(level_db, level_db[lost].max())
    else:
        level_db[lost] = noise_db[lost] if logged == "noise" else np.nan if logged == "nothing" else float(logged)
    level_db[3 * DAY + HOUR : 3 * DAY + 3 * HOUR] = np.nan
    attenuation_db, flags = excess(level_db, **configured)
    beyond = (flags & Flag.beyond_range) > 0
    assert np.count_nonzero(beyond != lost[3 * DAY : 4 * DAY]) <= 30
    assert 19 < attenuation_db[beyond].min() <= attenuation_db[beyond].max() < 20.5
    assert (flags[HOUR : 3 * HOUR] & Flag.missing).all()


def test_a_soft_noise_floor_is_found_and_a_rounded_peak_is_not_one():
    for depth_db, floored in ((45, True), (12, False)):
        true_db = depth_db * np.exp(-(((np.arange(WEEK) - NOON) / 1200) ** 2))
        level_db = 10 * np.log10(10 ** ((clear_sky() - true_db) / 10) + 10**-6.5) + np.random.default_rng(2).normal(
            0, 0.1, WEEK
        )
        assert (excess(level_db)[1] & Flag.beyond_range).any() == floored


def test_a_power_cut_in_moderate_rain_is_missing():
    level_db = clear_sky() - fade(WEEK, NOON, 3000, 6) - fade(WEEK, NOON + DAY, 600, 18)
    level_db[NOON - 300 : NOON + 300] = np.nan
    assert not (excess(level_db)[1] & Flag.beyond_range).any()


def test_the_operator_has_the_last_word():
    level_db = clear_sky() - fade(WEEK, NOON, 300, 8) - fade(WEEK, NOON + 4 * HOUR, 300, 8)
    level_db[NOON - 4 * HOUR : NOON - 3 * HOUR] -= 7
    marks = (
        Mark(NOON - HOUR, NOON + HOUR, "clear"),
        Mark(NOON + 3 * HOUR, NOON + 5 * HOUR, "invalid"),
        Mark(NOON - 5 * HOUR, NOON - 2 * HOUR, "rain"),
    )
    assert not excess(level_db)[0][8 * HOUR + 1800] > 1
    attenuation_db, flags = excess(level_db, marks=marks)
    assert attenuation_db[12 * HOUR] == 0 and np.isnan(attenuation_db[16 * HOUR])
    assert attenuation_db[8 * HOUR + 1800] == pytest.approx(7, abs=0.4)
    assert np.count_nonzero(flags & Flag.marked) == 7 * HOUR


def test_the_low_pass_filter_is_3_db_down_at_its_cutoff():
    level_db = clear_sky() + 0.3 * np.sin(2 * np.pi * 0.025 * np.arange(WEEK))
    attenuation_db, flags = excess(level_db, lowpass_hz=0.025)
    assert attenuation_db.std() == pytest.approx(0.3 / 2, rel=0.05) and (flags & Flag.filtered).all()


@pytest.mark.parametrize(("step_ms", "jitter_ms"), [(100, 0), (1000, 400), (10_000, 900), (300_000, 0)])
def test_any_sampling_fills_the_grid_once(step_ms, jitter_ms):
    time_ms = np.arange(0, 2 * DAY * 1000, step_ms)
    time_ms[1:] += np.random.default_rng(0).integers(-jitter_ms, jitter_ms + 1, len(time_ms) - 1)
    step_s = native_step_s(np.diff(time_ms))
    grid_db = to_db(dict(to_days(time_ms, time_ms / 1e6, step_s))[1].centi_db)
    assert step_s == step_ms / 1000
    np.testing.assert_allclose(grid_db[:-1], (DAY + np.arange(DAY - 1)) / 1000, atol=0.01 + step_s / 800)


def test_two_files_of_one_day():
    first, second = (
        BeaconDay(to_centi_db(np.array(values)), 1) for values in ([1, 2, np.nan, np.nan], [1, 5, 3, np.nan])
    )
    merged = merge([first, second])
    np.testing.assert_allclose(to_db(merged.centi_db), [1, np.nan, 3, np.nan])
    assert merged.conflicts == 1


@pytest.mark.parametrize("step_s", [1, 10, 60])
def test_noise_in_dry_weather_is_missing_at_any_step(step_s):
    level_db = clear_sky()
    level_db[NOON : NOON + 8 * HOUR] = np.random.default_rng(0).normal(-75, 1, 8 * HOUR)
    attenuation_db, flags = excess(level_db, step_s=step_s)
    assert np.nanmax(attenuation_db) < 1 and np.count_nonzero(flags & Flag.missing) == pytest.approx(8 * HOUR, abs=120)


@pytest.mark.parametrize("step_s", [1, 10])
@pytest.mark.parametrize("kind", ["noisy floor", "held value"])
def test_rough_floors_and_held_values_are_beyond_range(step_s, kind):
    true_db = 45 * np.exp(-(((np.arange(WEEK) - NOON) / 1800) ** 2)) * (1 + 0.1 * np.sin(np.arange(WEEK) / 100))
    level_db = clear_sky() - true_db
    if kind == "noisy floor":
        level_db = 10 * np.log10(10 ** (level_db / 10) + 10**-6.2 * np.random.default_rng(0).gamma(20, 1 / 20, WEEK))
    else:
        level_db[true_db > 20] = level_db[np.argmax(true_db > 20) - 20]
    assert (excess(level_db, step_s=step_s)[1][true_db[3 * DAY : 4 * DAY] > 35] & Flag.beyond_range).astype(
        bool
    ).mean() > 0.9


@pytest.mark.parametrize("kind", ["tracking sawtooth", "whole decibels"])
def test_receivers_that_move_in_steps(kind):
    true_db = fade(WEEK, NOON + HOUR, 600, 12)
    level_db = clear_sky() - true_db
    level_db = np.round(level_db) if kind == "whole decibels" else level_db - 1.2 * (np.arange(WEEK) % 7200) / 7200
    attenuation_db, flags = excess(level_db)
    assert (
        worst_error(attenuation_db, true_db) < (1 if kind == "whole decibels" else 0.5)
        and np.count_nonzero(flags & Flag.missing) < 0.03 * DAY
    )


def slow_storm(seed, step_s, resolution_db, peak_db=16):
    """The true fade, and a modem's level with clear sky at 9.5 dB. Both are held for a sample."""
    minutes = np.random.default_rng(seed).normal(size=WEEK // 60)
    ragged = np.exp(0.1 * np.interp(np.arange(WEEK) / 60, np.arange(len(minutes)), minutes))
    true_db = np.repeat((fade(WEEK, NOON, 1500, peak_db) * ragged)[::step_s], step_s)
    return true_db, np.round((clear_sky(seed) + 49.5 - true_db) / resolution_db) * resolution_db


@pytest.mark.parametrize(("step_s", "resolution_db"), [(1, 0.01), (10, 0.1), (30, 0.1), (60, 0.25)])
@pytest.mark.parametrize("written", [0.0, 2.0, -10.0])
def test_a_sentinel_among_the_true_readings_is_no_reading(step_s, resolution_db, written):
    true_db, level_db = slow_storm(1, step_s, resolution_db, peak_db=24)
    level_db[true_db > 12.5] = written
    attenuation_db, flags = excess(level_db, step_s=step_s)
    deep = true_db[3 * DAY : 4 * DAY] > 15
    assert (flags[deep] & Flag.beyond_range).all() and 10 < attenuation_db[deep].min() <= attenuation_db[
        deep
    ].max() < 14


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("step_s", "resolution_db"), [(1, 0.1), (30, 0.1), (60, 0.3), (60, 1), (10, 0.5)])
def test_a_coarse_receiver_repeats_its_values_by_right(seed, step_s, resolution_db):
    assert not whole_day(slow_storm(seed, step_s, resolution_db)[1], step_s=step_s).episodes


def test_a_held_value_is_found_in_a_receiver_that_repeats_itself():
    level_db = slow_storm(0, 30, 0.1)[1]
    level_db[NOON - 5 * HOUR : NOON - 3 * HOUR] = level_db[NOON - 5 * HOUR]
    assert [episode.rule for episode in whole_day(level_db, step_s=30).episodes] == ["held_value"]


def test_three_equal_samples_set_no_range():
    level_db = slow_storm(0, 60, 0.1)[1]
    level_db[NOON - 60 : NOON + 120] = level_db.min() - 0.3
    assert not (excess(level_db, step_s=60)[1] & Flag.beyond_range).any()


@pytest.mark.parametrize("step_db", [3.0, 6.0])
def test_a_step_of_gain_among_small_teeth_is_no_tooth(step_db):
    """Taken for one, it would have a slide before it, which is then taken off the rain."""
    moves_s = np.cumsum(np.random.default_rng(3).integers(HOUR, 3 * HOUR, 90))
    moves_s = moves_s[np.abs(moves_s - NOON) > HOUR]
    tooth = np.searchsorted(moves_s, np.arange(WEEK), "right")
    edges_s = np.append(0, moves_s)
    slide_db = 0.4 * (np.arange(WEEK) - edges_s[tooth]) / np.diff(edges_s)[tooth]
    true_db = fade(WEEK, NOON - 2400, 300, 12)
    level_db = clear_sky() - true_db - slide_db + step_db * (np.arange(WEEK) >= NOON)
    assert worst_error(excess(level_db)[0], true_db) < 0.6
