"""Against ITU-R Study Group 3's validation workbook."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import path

from raindiv.models.itu import itu_maps, p618, p838, p841, p1623
from raindiv.models.paths import Climate
from raindiv.quantities.geometry import look_angles
from raindiv.quantities.percentages import STANDARD_PERCENTS


@pytest.fixture
def rows(shared):
    return lambda name: list(pd.read_csv(shared / "data" / "itu" / f"{name}.csv").itertuples())


def from_maps(latitude, longitude, altitude_km, elevation, frequency, tilt):
    maps = itu_maps.look_up(latitude, longitude)
    r001 = maps.rates_mm_h[STANDARD_PERCENTS.tolist().index(0.01)]
    climate = Climate(maps.rain_height_km, None, r001, maps.rain_probability_percent)
    return replace(path((latitude, longitude), elevation, 180, frequency, tilt, altitude_km), climate=climate)


def test_p837(rows):
    for row in rows("p837_7_rain_rate"):
        if row.p_percent in STANDARD_PERCENTS:
            maps = itu_maps.look_up(row.lat_deg, row.lon_deg)
            assert maps.rates_mm_h[STANDARD_PERCENTS.tolist().index(row.p_percent)] == pytest.approx(
                row.rain_rate_mm_h, rel=1e-3
            )
            assert maps.rain_probability_percent == pytest.approx(row.p0_percent, rel=1e-3)
    for row in rows("p837_7_r001_map"):
        assert from_maps(row.lat_deg, row.lon_deg, 0, 45, 20, 0).climate.r001_mm_h == pytest.approx(
            row.r001_map_mm_h, rel=1e-3
        )


def test_p838(rows):
    for row in rows("p838_3_specific_attenuation"):
        assert p838.coefficients(row.f_ghz, row.elevation_deg, row.tilt_deg) == pytest.approx(
            (row.k, row.alpha), rel=1e-6
        )


def test_p839(rows):
    for row in rows("p839_4_rain_height"):
        assert itu_maps.look_up(row.lat_deg, row.lon_deg).rain_height_km == pytest.approx(row.rain_height_km, rel=1e-3)


def test_p618_one_link(rows):
    for row in rows("p618_14_rain_attenuation"):
        made = from_maps(row.lat_deg, row.lon_deg, row.hs_km, row.elevation_deg, row.f_ghz, row.tilt_deg)
        assert p618.attenuation_db(made, row.p_percent) == pytest.approx(row.attenuation_db, rel=1e-3)
        found_db = p618.outage([made]).attenuation_db(row.p_percent)[0]
        # In the tropics the formula turns back just before 0.001 %, where the product gives no number.
        assert found_db == pytest.approx(row.attenuation_db, rel=1e-3) or (
            np.isnan(found_db) and row.attenuation_db > 90
        )
        assert look_angles(row.lat_deg, row.lon_deg, 1000 * row.hs_km, row.sat_lon_deg)[0] == pytest.approx(
            row.elevation_deg, abs=0.06
        )


def test_p618_two_sites(rows):
    made = {}
    for row in rows("p618_14_site_diversity_joint"):
        first = made[row.site1, row.f_ghz] = from_maps(
            row.lat1_deg, row.lon1_deg, row.hs1_km, row.elevation1_deg, row.f_ghz, row.tilt_deg
        )
        second = made[row.site2, row.f_ghz] = from_maps(
            row.lat2_deg, row.lon2_deg, row.hs2_km, row.elevation2_deg, row.f_ghz, row.tilt_deg
        )
        assert p618.conditional_lognormal(first) == pytest.approx((row.m_ln_a1, row.sigma_ln_a1), rel=1e-3)
        assert p618.outage([first, second]).at(np.array([[row.a1_db, row.a2_db]], float))[0] == pytest.approx(
            row.joint_percent, rel=1e-3
        )
    for row in rows("p618_14_site_diversity_inputs"):
        assert p618.attenuation_db(made[row.site, row.f_ghz], row.p_percent) == pytest.approx(
            row.attenuation_db, rel=1e-3
        )


def test_p1623(rows):
    for row in rows("p1623_1_fade_duration") + rows("p1623_1_number_of_fades"):
        if 10 <= row.f_ghz <= 50:
            number, share = p1623.fades_longer(
                row.duration_s, row.threshold_db, row.elevation_deg, row.f_ghz, row.t_tot_s
            )
            assert number == pytest.approx(row.n_fades, rel=1e-4)
            assert share == pytest.approx(getattr(row, "f_time", share), rel=1e-4)
    for row in rows("p1623_1_fade_slope"):
        sigma = p1623.slope_sigma_db_s(row.threshold_db, row.cutoff_hz, row.delta_t_s)
        assert (sigma, p1623.steeper_share(row.slope_db_s, sigma)) == pytest.approx(
            (row.sigma_db_s, row.ccdf_abs), rel=1e-4
        )


def test_p841():
    worst = np.array([0.001, 0.01, 0.1, 1])
    np.testing.assert_allclose(p841.annual_percent(worst), 0.30 * worst**1.15, rtol=0.01)  # its rounded global form
    annual = np.geomspace(1e-7, 10, 30)
    np.testing.assert_allclose(p841.annual_percent(p841.worst_month_percent(annual)), annual)
    assert p841.worst_month_percent(100) == pytest.approx(100)
