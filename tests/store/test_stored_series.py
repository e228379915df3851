"""A link-day is written chunk by chunk, and must be an ordinary netCDF file to those who read it."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from raindiv.beacon.excess import Excess
from raindiv.store.instrument_files import write_link_day


@pytest.mark.parametrize(("seed", "link", "simulated"), [(0, "a", False), (1, "Αθήνα <Ka>", True)])
def test_any_values_come_back_through_netcdf(tmp_path, seed, link, simulated):
    rng, path = np.random.default_rng(seed), tmp_path / "day.nc"
    level, attenuation = rng.integers(-(2**15), 2**15, (2, 86_400), np.int16)  # noise, which does not compress
    level[:9] = -32_768
    flags, clear_db = rng.integers(0, 256, 86_400, np.uint8), rng.integers(-9000, 0, 1440) / 100
    write_link_day(path, link, 19_539, Excess(level, attenuation, flags, clear_db, 0.5), simulated)
    day = xr.load_dataset(path, engine="netcdf4")
    for name, centi_db in (("level_db", level), ("attenuation_db", attenuation), ("clear_sky_db", 100 * clear_db)):
        np.testing.assert_allclose(day[name], np.where(centi_db == -32_768, np.nan, centi_db / 100))
    np.testing.assert_array_equal(day["flags"], flags)
    assert day["time"][-1] == np.datetime64("2023-07-01T23:59:59")
    assert day["minute"][0] == np.datetime64("2023-07-01T00:00:30")
    assert day.attrs["title"] == f"Beacon {link}, 2023-07-01" + " (simulated)" * simulated
    assert (day.attrs["native_step_s"], "simulated" in day.attrs["source"]) == (0.5, simulated)
    with netCDF4.Dataset(path, "a") as file:  # users add to their copies
        file["flags"][0], file.comment = 7, "checked"
    assert xr.load_dataset(path, engine="netcdf4")["flags"][0] == 7
