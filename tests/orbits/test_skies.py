"""Where satellites are, against skyfield, brute force and other people's snapshots."""

import made_orbits
import numpy as np
import pandas as pd
import pytest
from builders import ATHENS
from sgp4.api import Satrec

from raindiv.orbits.elements import ElementFleet, Satellite, fly, middle_epoch_jd
from raindiv.orbits.sky import Batch, Station, skies
from raindiv.orbits.walker import Shell
from raindiv.quantities.geometry import look_angles

MOLNIYA = {"MEAN_MOTION": 2.006, "ECCENTRICITY": 0.72, "ARG_OF_PERICENTER": 270}
MIXED = [
    *made_orbits.shell(53, 60, 10, 1, 400),
    *made_orbits.shell(98, 12, 3, 1, 1200, first=100),
    *made_orbits.shell(0.1, 5, 1, 0, 8062, first=200),
    made_orbits.record(300, inclination=63.4, **MOLNIYA),
    made_orbits.geostationary(25, 301),
]


def pairs(text):
    lines = text.splitlines()
    return list(zip(lines[1::3], lines[2::3], strict=True))


def satellites_of(text):
    return [Satellite("", int(one[2:7]), Satrec.twoline2rv(one, two)) for one, two in pairs(text)]


def fleet_of(records):
    satellites = satellites_of(made_orbits.as_tle(records))
    return ElementFleet(satellites, middle_epoch_jd(satellites))


class Given:
    """A fleet from positions by snapshot and satellite, none of which may be passed over."""

    def __init__(self, positions_km):
        self.positions_km = positions_km

    def batches(self, snapshots, seed):
        anywhere = np.full(self.positions_km.shape[1], np.inf)
        yield Batch(np.arange(snapshots), self.positions_km[0], anywhere, lambda some: self.positions_km[:, some])


@pytest.mark.parametrize("place", [ATHENS, (-53.2, -70.9), (78.2, 195.4), (0, 0)])
@pytest.mark.parametrize("source", ["made", "oneweb.tle", "o3b.tle", "alphasat.tle", "starlink_sample.tle"])
def test_look_angles_agree_with_skyfield(place, source, request):
    from skyfield.api import EarthSatellite, load, wgs84

    if source == "made":
        text = made_orbits.as_tle(MIXED[::-4])
    else:
        text = (request.getfixturevalue("shared") / "data" / "orbits" / source).read_text()
    satellites, after_s = satellites_of(text)[:20], np.linspace(-86_000, 86_000, 150)
    epoch_jd, scale = middle_epoch_jd(satellites), load.timescale(builtin=True)
    times = scale.utc(2000, 1, 1, 12, 0, (epoch_jd - 2_451_545) * 86_400 + after_s + 5)  # five leap seconds since
    for satellite, lines in zip(satellites, pairs(text), strict=False):
        seen = (EarthSatellite(*lines, ts=scale) - wgs84.latlon(*place, 1500)).at(times).altaz()
        (sky,) = skies([Given(fly([satellite], epoch_jd, after_s)[0])], [Station(place, 1.5, -90)], len(after_s))
        up = seen[0].degrees > 0
        turn_deg = (sky.azimuth_deg[:, 0] - seen[1].degrees + 180) % 360 - 180
        assert sky.elevation_deg[up, 0] == pytest.approx(seen[0].degrees[up], abs=0.01)
        assert (turn_deg * np.cos(seen[0].radians))[up] == pytest.approx(0, abs=0.01)
        assert sky.range_km[:, 0] == pytest.approx(seen[2].km, abs=0.2)


def test_a_geostationary_satellite_stands_where_a_fixed_link_looks():
    (sky,) = skies([fleet_of([made_orbits.geostationary(9)])], [Station(ATHENS, 0.2, 10)], 512)
    look = look_angles(*ATHENS, 200, 9)
    assert sky.elevation_deg == pytest.approx(look.elevation_deg, abs=0.05)
    assert sky.azimuth_deg == pytest.approx(look.azimuth_deg, abs=0.05)


@pytest.mark.parametrize(
    "make",
    [
        lambda: fleet_of(MIXED),
        lambda: Shell(53, 360, 18, 5, 550),
        lambda: Shell(86.4, 66, 6, 2, 780, is_star=True),
        lambda: Shell(140, 40, 40, 7, 2000),
        lambda: Shell(0, 1, 1, 0, 8062),
    ],
)
def test_following_only_the_near_satellites_misses_none(make):
    fleet, stations = make(), [Station(ATHENS, 0, 25), Station((-5, 300), 3, 0), Station((63, 10), 0, 60)]
    every = np.full((2048, len(fleet.heights_km), 3), np.nan)
    for batch in fleet.batches(2048, 3):
        every[batch.snapshots] = batch.positions_km(np.arange(every.shape[1]))
        assert (np.linalg.norm(every[batch.snapshots] - batch.middle_km, axis=-1) <= batch.drift_km).all()
    for found, whole in zip(skies([fleet], stations, 2048, 3), skies([Given(every)], stations, 2048), strict=True):
        np.testing.assert_array_equal(found.in_view, whole.in_view)
        np.testing.assert_allclose(found.elevation_deg, whole.elevation_deg, atol=1e-4)
        assert not (np.diff(found.elevation_deg, axis=1) > 1e-4).any()


@pytest.mark.parametrize(
    ("name", "shell", "mask_deg"),
    [
        ("leo53", Shell(53, 1584, 72, 39, 550), 25),
        ("polar", Shell(87.9, 588, 12, 6, 1200, is_star=True), 25),
        ("meo", Shell(0, 20, 1, 0, 8062), 10),
    ],
)
def test_each_reference_snapshot_is_among_those_of_its_shell(shared, name, shell, mask_deg):
    rows = pd.read_csv(shared / "data" / "orbits" / "skies.csv.gz").query("sky == @name and site_km == 0")
    (sky,) = skies([shell], [Station((38, 23.8), 0, mask_deg)], 32_768)
    assert sky.in_view.mean() == pytest.approx(len(rows) / 128, rel=0.03)
    ours = np.stack((sky.elevation_deg[:, :4], sky.range_km[:, :4] / 50), axis=-1)
    for _, highest in rows[rows["rank"] <= 4].groupby("snapshot"):
        theirs = highest[["elevation_deg", "range_km"]].to_numpy() / (1, 50)
        assert np.nanmin(np.abs(ours - theirs).max(axis=(1, 2))) < 1  # a star's points lie that far apart


def test_a_shell_is_its_satellites_flown_one_by_one():
    station = Station(ATHENS, 0, 25)
    (drawn,), (flown,) = (
        skies([fleet], [station], 8192)
        for fleet in (Shell(55, 120, 12, 5, 1100), fleet_of(made_orbits.shell(55, 120, 12, 5, 1100)))
    )
    assert np.bincount(drawn.in_view, minlength=6) / 8192 == pytest.approx(
        np.bincount(flown.in_view, minlength=6) / 8192, abs=0.015
    )


def test_shells_drift_past_one_another():
    shells, station = [Shell(50, 30, 5, 1, 1000), Shell(50, 30, 5, 1, 1001)], Station(ATHENS, 0, 20)
    one, other, both = (skies(some, [station], 8192)[0].in_view for some in (shells[:1], shells[1:], shells))
    np.testing.assert_array_equal(both, one + other)
    assert np.mean(both == 0) == pytest.approx(np.mean(one == 0) * np.mean(other == 0), abs=0.015)


def test_satellites_that_fail_or_run_away_are_left_out(shared):
    satellites = satellites_of((shared / "data" / "orbits" / "starlink_sample.tle").read_text())
    epoch_jd = middle_epoch_jd(satellites)
    assert not ElementFleet(satellites, epoch_jd).astray
    assert {45564, 45568, 45569} <= {each.number for each in ElementFleet(satellites, epoch_jd + 30).astray}
    assert {45564, 45780, 47731} <= {each.number for each in ElementFleet(satellites, epoch_jd + 90).astray}


def test_snapshots_lie_where_sgp4_puts_them():
    fleet, every = fleet_of(MIXED), np.arange(len(MIXED))
    span_s, jitter = 2 * 86_164.0905, np.random.default_rng(5).random(2048)
    for batch in list(fleet.batches(2048, 5))[::40]:
        after_s = span_s * ((batch.snapshots + jitter[batch.snapshots]) / 2048 - 0.5)
        assert batch.positions_km(every) == pytest.approx(fly(fleet.satellites, fleet.epoch_jd, after_s)[0], abs=0.005)
