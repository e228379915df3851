"""What the first rows of a file are taken for."""

import pandas as pd
import pytest

import raindiv

STAMPS = pd.date_range("2022-05-13 10:00", periods=60, freq="min", tz="UTC")
TEXTS = list(STAMPS.strftime("%Y-%m-%d %H:%M:%S"))


@pytest.mark.parametrize("first", [":022-05-13 10:00:00,5.2", "2022-05-13 10:00:00T5.2", "x022-05-13T10:00:00,5.2"])
def test_a_damaged_first_row_is_named(tmp_path, first):
    rows = [f"{text},{0.2 * (n % 3):.1f}" for n, text in enumerate(TEXTS[1:])]
    (tmp_path / "r.csv").write_text("\n".join(["time,rain (mm)", first, *rows, ""]))
    with pytest.warns(Warning, match="line 2"):
        raindiv.read_gauge(tmp_path / "r.csv")
