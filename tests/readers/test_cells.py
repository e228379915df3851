"""Cells that are not quite numbers: traces, marks for no value, and readings beyond a receiver's range."""

import numpy as np
import pandas as pd
import pytest
from builders import fade, link, run, site, table, write_campaign

import raindiv
from raindiv.messages.errors import DataError
from raindiv.readers.marks import read_marks


def write(path, name, cells, step="10min"):
    times = pd.date_range("2023-07-13", periods=len(cells), freq=step)
    path.parent.mkdir(exist_ok=True)
    pd.Series(cells, times.rename("time"), name=name).to_csv(path, sep=";")
    return path


@pytest.mark.parametrize("trace", ["T", "tr", "Trace", "<0.1", "< 0,05"])
@pytest.mark.parametrize("nothing", ["/", "////////", "****", "Unavailable", "no data"])
def test_a_trace_is_dry_time_and_a_mark_is_missing_time(tmp_path, trace, nothing):
    depth_mm = raindiv.read_gauge(write(tmp_path / "g", "rain_mm", [0, trace, 0.4, nothing, 0.1, 0]))
    np.testing.assert_array_equal(depth_mm, [0, 0, 0.4, np.nan, 0.1, 0])


@pytest.mark.parametrize("quantity", ["level", "attenuation"])
def test_half_a_minute_past_the_stated_range_is_beyond_it(tmp_path, quantity):
    true_db = fade(86_400, 40_000, 600, 12) + np.random.default_rng(0).normal(0, 0.03, 86_400)
    past = true_db > 11.96
    cells = np.char.mod("%.2f", true_db if quantity == "attenuation" else -70 - true_db)
    path = write(
        tmp_path / "raw" / "b", "dB", np.where(past, ">11.96" if quantity != "level" else "<-81.96", cells), "s"
    )
    config = write_campaign(tmp_path, site(), link("a", f'beacon = {{ files = "b", quantity = "{quantity}" }}'))
    (limit,) = table(run(config), "limits").to_dict("records")
    assert past.sum() <= limit["beyond_range_s"] < 2 * past.sum() < 120
    assert 11 < limit["limit_db"] < 12
    with pytest.warns(raindiv.RaindivWarning, match="beyond the receiver's range"):
        raindiv.excess_attenuation(raindiv.read_beacon(path, quantity=quantity), quantity=quantity)


def test_one_mark_proves_the_order_of_the_others(tmp_path):
    (path := tmp_path / "m").write_text("from,to,kind\n03/04/2022,03/05/2022,rain\n03/25/2022 9:00,03/25/2022,dry\n")
    assert read_marks(path, None)[0].start_s == pd.Timestamp("2022-03-04").timestamp()
    path.write_text(path.read_text() + "26/03/2022,26/03/2022,rain\n")
    with pytest.raises(DataError, match="more than one way"):
        read_marks(path, None)
