"""Gas, cloud and scintillation, against ITU-R Study Group 3's validation tables."""

import numpy as np
import pandas as pd
import pytest
from builders import ATHENS, path

from raindiv.models import rainfield
from raindiv.models.itu.itu_maps import look_up_air
from raindiv.models.total import Air, scintillation_sigma_db, total_margin_db
from raindiv.quantities.geometry import displaced, look_angles, skew_deg


def rows(shared, name):
    return pd.read_csv(shared / "data" / "itu" / f"{name}.csv").itertuples()


def test_scintillation(shared):
    for row in rows(shared, "p618_14_scintillation"):
        wet = look_up_air(row.latitude_deg, row.longitude_deg, 0, 20).wet_refractivity
        sigma_db = scintillation_sigma_db(
            wet, row.frequency_ghz, row.elevation_deg, row.diameter_m, row.efficiency_fraction
        )
        assert Air(0, 0, sigma_db).scintillation_db(row.exceedance_percent) == pytest.approx(
            row.scintillation_db, rel=1e-3
        )


def test_the_combination_of_the_tables_own_parts(shared):
    for row in rows(shared, "p618_14_total_attenuation"):
        percent = row.exceedance_percent
        air = Air(row.gas_db, row.cloud_db, row.scintillation_db / Air(0, 0, 1).scintillation_db(percent))
        assert air.total_db(row.rain_db, percent) == pytest.approx(row.total_db, rel=1e-3)
        assert air.left_for_rain_db(row.total_db, percent) == pytest.approx(row.rain_db, rel=1e-3, abs=1e-5)


def test_gas_and_cloud_are_those_of_p676_12_and_p840_8(shared):
    """That workbook's totals give both at 1 %."""
    for row in rows(shared, "p618_13_total_attenuation"):
        air = look_up_air(row.latitude_deg, row.longitude_deg, row.altitude_km, row.frequency_ghz, 1)
        along_db = np.array([air.zenith_gas_db, air.zenith_cloud_db]) / np.sin(np.radians(row.elevation_deg))
        assert along_db == pytest.approx([row.gas_at_1_percent_db, row.cloud_at_1_percent_db], rel=1e-3)


def test_the_distance_from_the_current_editions_is_as_the_docs_say(shared):
    ratios = []
    for row in rows(shared, "p618_14_total_attenuation"):
        if row.exceedance_percent <= 5:
            found = look_up_air(row.latitude_deg, row.longitude_deg, row.altitude_km, row.frequency_ghz)
            gas_db, cloud_db = np.array([found.zenith_gas_db, found.zenith_cloud_db]) / np.sin(
                np.radians(row.elevation_deg)
            )
            total_db = gas_db + np.hypot(row.rain_db + cloud_db, row.scintillation_db)
            ratios.append((gas_db / row.gas_db, cloud_db / row.cloud_db, total_db / row.total_db))
    assert (np.min(ratios, axis=0) >= [0.97, 1.8, 1]).all() and (np.max(ratios, axis=0) <= [1.21, 11, 1.28]).all()


def test_a_groups_total_leaves_each_link_its_own_rain_margin():
    outage = rainfield.outage([path(frequency=40), path(displaced(ATHENS, 90, 30), 25, frequency=40)])
    airs = [Air(0.6, 0.9, 0.1), Air(1.2, 2.0, 0.2)]
    total_db = total_margin_db(outage, airs, 0.01, outage.attenuation_db(0.01)[0])
    left_db = [np.sqrt((total_db - air.gas_db) ** 2 - (7.196 * air.sigma_db) ** 2) - air.cloud_db for air in airs]
    assert outage.at(np.array([left_db]))[0] == pytest.approx(0.01, rel=2e-3)


@pytest.mark.parametrize(
    ("place", "satellite", "tilt"), [(ATHENS, 25, 88), ((40.4, -3.7), 25, 60), ((1.35, 103.8), 143, 2)]
)
def test_the_tilt_at_which_a_satellites_vertical_arrives(place, satellite, tilt):
    assert 90 - abs(skew_deg(place[0], look_angles(*place, 0, satellite))) == pytest.approx(tilt, abs=1)
