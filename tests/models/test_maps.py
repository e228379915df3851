"""The maps as raindiv reads them, beside itur's own reading of the same files."""

import warnings

import numpy as np
import pytest

from raindiv.models.itu import itu_maps
from raindiv.quantities.percentages import STANDARD_PERCENTS

# The edges of the maps, of their bands and of the day; a desert, and the wettest coast, where a month is capped.
EDGES = [(90, 0), (-89.9, 10), (0, 180), (0, -180), (45, 360), (44.875, -1e-18), (-15, 179.95), (23, 25), (-50, -75)]


def test_the_maps_are_read_as_itur_reads_them():
    rng = np.random.default_rng(0)
    places = [*EDGES, *zip(rng.uniform(-60, 60, 12).tolist(), rng.uniform(-180, 360, 12).tolist(), strict=True)]
    with np.errstate(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from itur.models import itu453, itu837, itu839

        for place in places:
            found = itu_maps.look_up(*place)
            rates_mm_h = [float(itu837.rainfall_rate(*place, float(p)).value) for p in STANDARD_PERCENTS[1::5]]
            assert found.rates_mm_h[1::5] == pytest.approx(rates_mm_h, rel=1e-9, abs=1e-9), place
            assert found.rain_probability_percent == pytest.approx(itu837.rainfall_probability(*place).value, rel=1e-9)
            assert found.rain_height_km == pytest.approx(itu839.rain_height(*place).value, rel=1e-9)
            wet = itu453.map_wet_term_radio_refractivity(*place, 50).value
            assert itu_maps.look_up_refractivity(*place).wet == pytest.approx(wet, rel=1e-9), place
