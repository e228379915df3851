"""Synthetic fades keep rainfield's statistics, and move as real ones do."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from builders import ATHENS, path

from raindiv.models import rainfield
from raindiv.models.total import Air
from raindiv.quantities.geometry import displaced
from raindiv.rain.lognormal import upper_quantile
from raindiv.synthesis import fades
from raindiv.synthesis.air import LinkAir
from raindiv.synthesis.noise import SmoothNoise, memory
from raindiv.synthesis.series import Series

PATHS = [path(), path(azimuth=120), path(displaced(ATHENS, 90, 10)), path(displaced(ATHENS, 30, 60), frequency=40)]


def whole(series):
    return np.hstack([piece.attenuation_db for piece in series.pieces()])


def test_noise_has_its_covariance_and_its_memory_in_any_pieces():
    def noise():
        return SmoothNoise(np.random.default_rng(1), np.array([[1, 0], [0.6, 0.8]]), 5)

    values, pieces = noise().take(1_000_000), noise()
    assert np.cov(values) == pytest.approx(np.array([[1, 0.6], [0.6, 1]]), abs=0.02)
    assert values.reshape(2, -1, 5).var(axis=1) == pytest.approx(1, abs=0.02)
    assert np.mean(values[0, 6:] * values[0, :-6]) == pytest.approx(np.exp(-((6 / memory(5)) ** 2)), abs=0.02)
    assert np.hstack([pieces.take(n) for n in (5, 0, 995)]) == pytest.approx(values[:, :1000], abs=1e-5)


def test_links_and_groups_are_out_as_often_as_rainfield_says():
    """`benchmarks/synthesis.py` has the rarer levels, which take centuries."""
    percents, groups = np.array([1, 0.1]), [[0], [3], [0, 1], [0, 2], [2, 3], [0, 4], [0, 1, 2]]
    paths = [*PATHS, path(displaced(ATHENS, 270, 10), frequency=40)]  # which is seldom the least of a pair
    blocks = list(islice(fades.blocks(paths, 0, least=0.3), 30 * 36))
    each_minute_db = np.hstack([block.values[:, block.may_rain, 5] for block in blocks])
    for group in groups:
        margins_db = rainfield.outage([paths[n] for n in group]).attenuation_db(percents)
        out = (each_minute_db[group].min(axis=0)[:, None] > margins_db).sum(axis=0)
        ratios = 100 * out / (len(blocks) * len(blocks[0].may_rain)) / percents
        low, high = (0.9, 1.1) if len(group) == 1 else (0.75, 1.35)
        assert ((low < ratios) & (ratios < high)).all(), (group, ratios)


def test_fades_last_as_those_at_real_gauges_do(shared):
    rows = pd.read_csv(shared / "data" / "statistics" / "time_persistence.csv")
    rows = rows[rows["data"].str.contains("gauges")]
    u = np.hstack([block.values[0, :, 0] for block in islice(fades.blocks([path()], 1, [lambda u: u], least=2), 2000)])
    high = np.flatnonzero(u[:-60] > 2)
    is_faded = u[high, None] > upper_quantile(rows["annual_percent"])
    is_still = is_faded & (u[high[:, None] + rows["lag_min"].to_numpy()] > upper_quantile(rows["annual_percent"]))
    ours, theirs = (np.log(each / rows["measured"]) for each in (is_still.sum(0) / is_faded.sum(0), rows["p1853_2"]))
    assert np.mean(ours**2) < np.mean(theirs**2) / 2


def test_fades_are_smooth_within_a_minute_and_over_midnight():
    series_db = whole(Series(PATHS[3:], 200, 1, 3))[0]
    faded = np.flatnonzero(series_db[:-60] > 3)
    assert 0.85 < np.mean(series_db[faded + 60] > 3) < 0.95  # P.1853-2 has 0.8 at this level
    wet = np.flatnonzero(series_db[:-1] > 1)
    assert np.abs(np.log(series_db[wet + 1] / series_db[wet])).max() < 0.06
    assert np.isin(86_399, wet % 86_400) and 0.6 < np.mean(series_db == 0) < 0.8


@pytest.mark.parametrize("step_s", [7, 60, 2.5, 86_400])
def test_the_rain_depends_on_neither_step_nor_length(step_s):
    fine_db, coarse_db = whole(Series(PATHS, 14, 1, 5)), whole(Series(PATHS, 12, step_s, 5))
    seconds = step_s * np.arange(np.ceil(12 * 86_400 / step_s))
    assert fine_db.max() > 1 and not np.array_equal(coarse_db, whole(Series(PATHS, 12, step_s, 6)))
    for fine, coarse in zip(fine_db, coarse_db, strict=True):
        np.testing.assert_allclose(coarse, np.interp(seconds, np.arange(len(fine)), fine), atol=1e-4)


def test_links_on_one_path_have_one_rain_and_a_peak_has_none():
    ka_db, q_db, peak_db = whole(Series([path(), path(frequency=40), path(altitude=4)], 60, 10, 0))
    rising = np.argsort(ka_db)
    assert np.diff(q_db[rising]).min() > -0.01 * q_db.max() and q_db.max() > 2.5 * ka_db.max() and not peak_db.any()


def test_scintillation_is_p618s_and_the_air_ends_at_its_5_percent():
    def total_db(gas_and_cloud_db, sigma_db):
        return whole(Series([path(altitude=4)], 1500, 60, 0, [LinkAir(np.array(gas_and_cloud_db), sigma_db)]))[0]

    percents = np.array([1, 0.1, 0.01])
    assert np.percentile(total_db([0] * 4, 0.1), 100 - percents) == pytest.approx(
        Air(0, 0, 0.1).scintillation_db(percents), rel=0.1
    )
    assert np.percentile(total_db([0.2, 0.3, 0.5, 1], 0), [5, 50, 80, 97]) == pytest.approx(
        [0.2, 0.3, 0.5, 1], abs=0.03
    )


def test_the_worst_events_are_those_of_the_whole_series():
    series = Series(PATHS[:3], 90, 5, 2)
    series_db, events = whole(series), series.worst_events(3, 7200, [0, 1, 2], 2)
    joint_db = np.sort(series_db, axis=0)[1]
    for event, piece in zip(events, series.cut_out(events), strict=True):
        span = slice(event.first, event.first + 1440)
        np.testing.assert_array_equal(piece.attenuation_db, series_db[:, span])
        assert event.peak_db == joint_db[span][720] == joint_db[span].max()
    assert events[0].peak_db == joint_db.max() > events[1].peak_db > events[2].peak_db


@pytest.mark.parametrize("step_s", [60, 600])
def test_no_deep_day_is_lost_to_a_long_event_or_a_coarse_step(step_s):
    series = Series(PATHS[:1], 100, step_s, 0)
    by_day_db, events = whole(series).reshape(100, -1), series.worst_events(25, 86_400, [0], 1)
    for day in np.flatnonzero(by_day_db.max(axis=1) > events[-1].peak_db):
        at = day * by_day_db.shape[1] + by_day_db[day].argmax()
        assert any(event.first <= at < event.first + event.samples for event in events)
    for event, piece in zip(events, series.cut_out(events), strict=True):
        assert event.peak_db in piece.attenuation_db


def test_links_on_one_path_gain_nothing_from_scintillation():
    air = LinkAir(np.zeros(4), 0.3)
    first_db, twin_db, other_db = whole(Series([path(), path(), path(azimuth=120)], 2, 10, 0, [air] * 3))
    assert np.abs(first_db - twin_db).max() < 0.01 and np.std(first_db - other_db) > 0.3
