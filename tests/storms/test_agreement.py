"""The storm check on bins whose truth is known."""

import numpy as np
import pytest

from raindiv.beacon.fingerprints import find_repeats, fingerprints
from raindiv.beacon.grid import to_centi_db
from raindiv.statistics.doubt import GRID_DB
from raindiv.storms import added_time
from raindiv.storms.agreement import (
    GAUGE,
    LINK,
    OTHER_RAIN,
    SAME_FADE,
    SAME_PATH,
    Shown,
    Witness,
    agreement,
    share_if_always_shallow,
)
from raindiv.storms.spans import Storms

STORMS, BINS = 12, 48
ALL = Storms(100 * np.arange(STORMS), 100 * np.arange(STORMS) + BINS)


def weather(seed, scatter):
    """What a witness and a sound link see, with some scatter from hour to hour and as much from storm to storm."""
    rng = np.random.default_rng(seed)
    seen_db = np.pad(np.exp(rng.normal(0.5, 0.7, (STORMS, BINS - 6))), ((0, 0), (3, 3))).ravel()
    noise = np.repeat(rng.normal(size=STORMS * BINS // 6), 6) + np.repeat(rng.normal(size=STORMS), BINS)
    return seen_db, 1.3 * seen_db * np.exp(scatter * noise)


def doubted(own_db, seen_db, standing=GAUGE):
    most_db = agreement(Shown(own_db, own_db), Witness("w", standing, seen_db, seen_db), ALL).most_db
    return set(ALL.of_bin[~np.isnan(most_db)].tolist()), most_db


@pytest.mark.parametrize("seed", range(5))
def test_storms_are_the_wet_spells_that_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    wet = rng.random(2000) < 0.08
    notable, values = wet & (rng.random(2000) < 0.3), rng.random(2000)
    spells = np.split(np.flatnonzero(wet), np.flatnonzero(np.diff(np.flatnonzero(wet)) > 7) + 1)
    spans = [(max(spell[0] - 3, 0), min(spell[-1] + 4, 2000)) for spell in spells if notable[spell].any()]
    storms = Storms.around(wet, notable)
    assert list(zip(storms.starts, storms.stops, strict=True)) == spans
    assert storms.sums(values[storms.bins]) == pytest.approx([values[a:b].sum() for a, b in spans])
    assert storms.peaks(values[storms.bins]).tolist() == [values[a:b].max() for a, b in spans]


@pytest.mark.parametrize(("scatter", "share"), [(0.05, 0.5), (0.2, 0.15), (0.4, 0.02)])
def test_how_shallow_is_too_shallow_follows_the_records_own_scatter(scatter, share):
    held = []
    for seed in range(10):
        seen_db, true_db = weather(seed, scatter)
        assert not doubted(true_db, seen_db)[0]
        storms, most_db = doubted(np.where(ALL.of_bin == 4, share * true_db, true_db), seen_db)
        assert storms == {4}
        held.append((most_db >= 0.9 * true_db)[(ALL.of_bin == 4) & (seen_db > 0)])
    assert np.mean(held) >= 0.85


@pytest.mark.parametrize("standing", [GAUGE, LINK])
def test_one_lost_burst_is_found_in_a_long_storm(standing):
    seen_db, true_db = weather(0, 0.05)
    seen_db[120], true_db[117:124] = 20, 1.5
    most_db = doubted(true_db, seen_db, standing)[1]
    assert 3 <= np.count_nonzero(~np.isnan(most_db)) < BINS / 2 and most_db[120] > 25
    assert not doubted(true_db, seen_db, OTHER_RAIN)[0]


def test_a_link_that_is_always_shallow_has_no_storm_that_stands_out():
    seen_db, true_db = weather(0, 0.1)
    witness = Witness("w", GAUGE, seen_db, seen_db)
    assert not doubted(seen_db / 5, seen_db)[0] and share_if_always_shallow(true_db, witness) is None
    assert share_if_always_shallow(seen_db / 5, witness) == pytest.approx(0.2)


def test_a_link_with_half_the_fade_of_its_twin_is_always_shallow():
    seen_db, true_db = weather(0, 0.05)
    twin, elsewhere = (Witness("w", standing, seen_db, seen_db) for standing in (SAME_FADE, SAME_PATH))
    assert share_if_always_shallow(0.45 * seen_db, twin) == pytest.approx(0.45)
    assert share_if_always_shallow(0.45 * seen_db, elsewhere) is None  # sound ones in another band come near that
    assert share_if_always_shallow(true_db / 2, twin) is None  # 0.65 of it


def test_one_clear_link_settles_a_groups_doubt():
    def bounds(counted_s, counted_db, peak_db, shallow_db, lost_db):
        return added_time.Bounds(*map(np.atleast_1d, (counted_s, counted_db, peak_db, shallow_db, lost_db)))

    # The lost link may have faded just when the other had its peak, so that counts, and not its mean.
    lost, faded = bounds(0, np.nan, np.nan, 0, 20.0), bounds(600, 2.0, 6.0, 0, 0)
    for needed, most_db in ((1, 6), (2, 20)):
        added = added_time.in_storms(bounds(0, np.nan, np.nan, *added_time.of_group([lost, faded], needed)), 0)
        assert added.seconds.tolist() == [600] and added.above_s.tolist() == [(600 * (most_db > GRID_DB)).tolist()]


@pytest.mark.parametrize(("step_s", "resolution_db"), [(1, 0.01), (1, 0.1), (30, 0.1), (60, 0.3), (10, 0.5), (30, 1)])
def test_a_copy_is_found_wherever_it_was_put(step_s, resolution_db):
    def prints(samples_db):
        return fingerprints(to_centi_db(np.repeat(samples_db, step_s)), step_s)

    rng, hour = np.random.default_rng(step_s), 3600 // step_s
    first, second = resolution_db * np.round(rng.normal(0, max(0.15 / resolution_db, 0.45), (2, 24 * hour)))
    assert not find_repeats([prints(first), prints(second)])
    second[7 + 12 * hour : 7 + 18 * hour] = first[2 * hour : 8 * hour] - 21.5
    (found,) = find_repeats([prints(first), prints(second)])
    assert (found.link, found.other, found.lag_s) == (0, 1, 10 * 3600 + 7 * step_s)
    assert 2 * 3600 <= found.start_s < found.stop_s - 2 * 3600 <= 6 * 3600


@pytest.mark.parametrize("seed", range(5))
def test_a_fault_in_half_the_storms_neither_hides_in_their_scatter_nor_blames_the_sound_link(seed):
    seen_db, true_db = weather(seed, 0.07)
    faulty_db = np.where(ALL.of_bin >= STORMS // 2, 0.45, 1) * true_db / 1.3
    assert doubted(faulty_db, seen_db, LINK)[0] == set(range(STORMS // 2, STORMS))
    assert not doubted(seen_db, faulty_db, LINK)[0]


def test_a_near_site_speaks_against_a_link_only_after_hours_of_rain():
    seen_db, true_db = weather(0, 0.05)
    true_db[ALL.of_bin == 4] = 0
    assert doubted(true_db, seen_db, OTHER_RAIN)[0] == {4}
    seen_db[ALL.of_bin == 4] = np.pad([9, 30, 9], (20, BINS - 23))
    assert not doubted(true_db, seen_db, OTHER_RAIN)[0]


def test_a_copied_day_is_found_however_seldom_its_level_changes():
    def prints(seed):
        lengths = np.random.default_rng(seed).multinomial(1440, np.full(20, 1 / 20))
        return fingerprints(to_centi_db(np.repeat(np.arange(20.0) % 2, 60 * lengths)), 60)

    assert not find_repeats([prints(0), prints(1)]) and find_repeats([prints(0), prints(0)])[0].stop_s > 80_000


@pytest.mark.parametrize("seed", range(5))
def test_a_buffer_that_loops_is_found(seed):
    samples_db = np.random.default_rng(seed).normal(0, 0.1, 2880)
    samples_db[1000:1240] = np.tile(samples_db[990:1000], 24)
    assert find_repeats([fingerprints(to_centi_db(np.repeat(samples_db, 30)), 30)])[0].lag_s == 300


def test_a_storm_that_fades_as_the_formula_says_is_not_blamed_for_deeper_ones():
    seen_db, true_db = weather(0, 0.05)
    assert not doubted(np.where(ALL.of_bin == 4, seen_db, 2 * true_db), seen_db)[0]


@pytest.mark.parametrize(("count", "scatter", "share"), [(8, 0.03, 0.2), (30, 0.03, 0.4), (30, 0.5, 0.02)])
def test_storms_too_short_to_show_an_hourly_scatter_still_tighten_the_limit(count, scatter, share):
    storms = Storms(96 * np.arange(count), 96 * np.arange(count) + 12)
    seen_db = np.tile([0, 0, 1, 3, 6, 9, 9, 6, 3, 1, 0, 0.0], count)
    for seed in range(10):
        own_db = seen_db * np.exp(np.random.default_rng(seed).normal(0, scatter, count))[storms.of_bin]
        own_db[storms.of_bin == 4] *= share
        most_db = agreement(Shown(own_db, own_db), Witness("w", GAUGE, seen_db, seen_db), storms).most_db
        assert set(storms.of_bin[~np.isnan(most_db)].tolist()) == {4}


def test_gaps_in_other_storms_do_not_excuse_a_flat_one():
    storms = Storms(1000 * np.arange(8), 1000 * np.arange(8) + 12)
    seen_db = np.tile(np.pad(np.full(6, 10.0), 3), 8)
    own_db = np.where(storms.of_bin == 4, 0, seen_db)
    is_gap = (storms.of_bin != 4) & (seen_db == 0)
    hourly = Witness("w", GAUGE, seen_db, seen_db, lag_bins=7)
    most_db = agreement(Shown(own_db, np.where(is_gap, np.inf, own_db)), hourly, storms).most_db
    assert set(storms.of_bin[most_db >= 10].tolist()) == {4}
