"""Fades and the time between them, against a count second by second."""

from itertools import groupby

import numpy as np
import pytest
from builders import fade, link, run, site, table, told, write_campaign, write_series

from raindiv.beacon.grid import MISSING
from raindiv.statistics import spells

DAY = 86_400


def brute_force(states):
    """`states` has a letter a second: c for clear, f for faded and u for unknown."""
    runs = [(state, len(list(seconds))) for state, seconds in groupby("u" * 99 + states + "u" * 99)]
    bridged = "".join(
        (runs[n - 1][0] if state == "u" and length <= 30 and runs[n - 1][0] == runs[n + 1][0] else state) * length
        for n, (state, length) in enumerate(runs)
    )
    runs = [(state, len(list(seconds))) for state, seconds in groupby(bridged)]
    whole = [runs[n] for n in range(1, len(runs) - 1) if "u" not in (runs[n - 1][0], runs[n + 1][0])]
    return [
        [length for state, length in some if state == kind] for some, kind in ((runs, "f"), (whole, "f"), (whole, "c"))
    ]


@pytest.mark.parametrize("seed", range(4))
def test_spells_over_midnights_gaps_and_absent_days(seed):
    rng = np.random.default_rng(seed)
    levels = rng.choice([0, 0, 0, 400, 400, 1200, MISSING], 4000)
    centi_db = np.repeat(levels, rng.choice([1, 5, 30, 31, 500, 3000], 4000))[: 7 * DAY].astype(np.int16)
    centi_db[DAY - 100 : 2 * DAY + 100] = 400
    centi_db[2 * DAY - 10 : 2 * DAY + 10 + 20 * (seed % 2)] = centi_db[4 * DAY : 5 * DAY] = MISSING
    most = centi_db.copy()
    most[5 * DAY + 5000 : 5 * DAY + 9000] = 1500
    days = [0, 1, 2, 3, 5, 6]
    by_day = [spells.count_changes(centi_db.reshape(7, DAY)[day], most.reshape(7, DAY)[day]) for day in days]
    changes = np.vstack([np.insert(rows, 0, 20_000 + day, axis=1) for day, rows in zip(days, by_day, strict=True)])
    for threshold_db in (3, 10):
        unknown = (centi_db == MISSING) | (most > 100 * threshold_db)
        states = "".join(np.where(centi_db > 100 * threshold_db, "f", np.where(unknown, "u", "c")))
        found = spells.spells(changes, threshold_db, np.zeros(0, dtype=int))
        assert [lengths.tolist() for lengths in found] == brute_force(states) and len(found.complete_intervals_s) > 5


def test_an_interval_is_cut_by_a_storm_that_the_link_may_have_missed():
    centi_db = np.where(np.arange(DAY) % 20_000 > 19_000, 500, 0).astype(np.int16)
    changes = np.insert(spells.count_changes(centi_db, centi_db), 0, 0, axis=1)
    assert [len(spells.spells(changes, 3, np.array(bins, int)).complete_intervals_s) for bins in ([], [50])] == [3, 2]


def test_the_tables_tell_cut_fades_from_complete_ones_and_name_a_filter(tmp_path):
    true_db = sum(fade(3 * DAY, at, 2000, 33) for at in (30_000, DAY, 200_000))
    true_db[201_700:201_800] = np.nan
    write_series(tmp_path / "raw" / "a", true_db)
    beacon = 'beacon = { files = "a", quantity = "attenuation", lowpass_hz = 0.025 }'
    outcome = run(write_campaign(tmp_path, site(), link("a", beacon)))
    fades = table(outcome, "fade_duration", source="measured", threshold_db=5, duration_s=60)
    intervals = table(outcome, "interfade", threshold_db=25).set_index("duration_s")["intervals"]
    assert fades[["fades", "complete_fades"]].values.tolist() == [[4, 2]]
    assert intervals[[28_800, DAY]].tolist() == [2, 1] and told(outcome, "removes short fades")
