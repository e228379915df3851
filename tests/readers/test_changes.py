"""A logger that is replaced or set anew: one recipe must not be stretched over two kinds of file in silence."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from raindiv.campaign.schema import Gauge
from raindiv.messages.errors import DataError
from raindiv.recipes.files import read_file
from raindiv.recipes.gauge import read_rain

TIPS = np.tile([0, 0, 0, 1, 4, 11, 3, 2, 0, 0, 0, 0, 1, 0, 2, 0, 0], 9)


@pytest.fixture
def doubts(tmp_path):
    """Of a gauge with a file for each month. A file is its header and its values."""

    def doubts(*months, **keys):
        gauge, files = Gauge(files=["*"], wet_only=False, **keys), []
        for month, (header, values) in enumerate(months, 1):
            times = pd.date_range(f"2022-{month}-14", periods=len(values), freq="10min")
            path = tmp_path / f"{month}.csv"
            path.write_text(f"{header}\n" + pd.Series(values, times).to_csv(header=False, float_format="%.6g"))
            files.append(read_file(path, gauge, "gauge"))
        return " ".join(read_rain(files, gauge)[0].doubts)

    return doubts


MM = ("time,rain (mm)", 0.2 * TIPS)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (MM, ("time,rain_in_sum", 0.01 * TIPS)),
        (MM, ("time,rain", 0.01 * TIPS)),
        (MM, ("time,rain (0.01 in)", TIPS)),
        (MM, ("time,rain (mm)", 0.01 * TIPS)),
        (MM, ("time,rain (mm)", TIPS)),
        (MM, ("time,total (mm)", 0.2 * TIPS.cumsum())),
        (("time,rain", 0.2 * TIPS), ("time,rain", 0.02 * TIPS)),
        (("time,rain (in)", 0.01 * TIPS), ("time,rain", 0.2 * TIPS)),
        (("time,rate (mm/h)", 1.2 * TIPS), ("time,rate (mm/h)", 0.06 * TIPS)),
        (("time,rate (mm/h)", 1.2 * TIPS), ("time,rain", 0.2 * TIPS)),
        (("# tip = 0.2 mm\ntime,tips", TIPS), ("# tip = 0.5 mm\ntime,tips", TIPS)),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_meaning_gives_a_warning(doubts, before, after, order):
    assert "right for all" in doubts(*(before, before, after)[::order])


CORRECTED = np.round(0.2 * TIPS * (1 + TIPS / 50), 2)  # for the water that a fast bucket spills


@pytest.mark.parametrize(
    "after",
    [
        ("time,Rain_mm_Tot", 0.1 * TIPS),
        ("time,rain", 0.254 * TIPS),
        ("time,rain", 0 * TIPS),
        ("time,rain", np.minimum(0.2 * TIPS, 0.2)),
        ("time,rain (mm)", CORRECTED),
    ],
)
def test_a_new_name_a_new_bucket_or_a_dry_month_does_not(doubts, after):
    assert not doubts(MM, after)


def test_a_unit_that_is_given_ends_the_warning(doubts):
    assert not doubts(MM, ("time,rain", 0.01 * TIPS), unit="mm")


def test_units_that_comments_declare_must_agree_too(doubts):
    with pytest.raises(DataError, match="declare different units"):
        doubts(("# rain: mm\ntime,rain", 0.2 * TIPS), ("# rain: inch\ntime,rain", 0.01 * TIPS))


def rows_of(day, values, more=""):
    times = pd.date_range(day, periods=len(values), freq="10min")
    return "".join(f"{time},{value:g}{more}\n" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize(("unit", "is_doubted"), [("inch", True), ("mm", False)])
def test_a_unit_that_changes_within_a_file_gives_a_warning(tmp_path, unit, is_doubted):
    with zipfile.ZipFile(tmp_path / "g.zip", "w") as archive:
        archive.writestr("a.csv", f"# rain: {unit}\ntime,rain\n" + rows_of("2022-05-01", 0.01 * TIPS))
        archive.writestr("b.csv", "# rain: mm\ntime,rain\n" + rows_of("2022-05-03", 0.2 * TIPS))
    by_row = rows_of("2022-05-01", 0.2 * TIPS, ",mm") + rows_of("2022-05-03", 0.01 * TIPS, f",{unit}")
    (tmp_path / "g.csv").write_text(f"time,rain,unit\n{by_row}")
    for name in ("g.zip", "g.csv"):
        doubts = read_file(tmp_path / name, Gauge(files=["*"]), "gauge").account.doubts
        assert any("read alike" in text for text in doubts) == is_doubted
