"""The simulated campaign of `raindiv demo`: a wet season at Athens, on sound instruments, with two mishaps."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from datetime import date
from pathlib import Path

import numpy as np

from raindiv.quantities.arrays import DAY_S
from raindiv.simulation.athens import LINKS, SimulatedDay, SimulatedLink, Simulation
from raindiv.simulation.spells import Spell, winter_spells
from raindiv.workers.pool import progress_bar

MISHAPS = "a power cut in a storm, and snow on the dishes"
_Q_BAND = SimulatedLink("alphasat_q", "NTUA", 25.0, 39.402, 45.0, 40.0, "noise", twinkle=2 ** (7 / 12))
_CUT_FROM_DB, _CUT_TO_DB = 7, 10  # the peak of the storm that the mains fail in: deep, but not the campaign's worst
_CUT_S = 420
_SNOW_FROM = date(2024, 1, 15)
_SNOW_DB_AT_20_GHZ, _SNOW_POWER = 2.8, 1.7  # wet snow's loss grows with this power of the frequency, much as rain's
_SNOW_HOURS = (4, 7, 12, 14)  # it begins, lies, begins to melt and is gone


class Demo(Simulation):
    """Its mishaps are at the first site, for `raindiv review`."""

    @property
    def chosen_links(self) -> Sequence[SimulatedLink]:
        return *LINKS[:3], _Q_BAND

    def spells(self, stations_km: np.ndarray, rng: np.random.Generator) -> list[Spell]:
        return winter_spells(self.days, stations_km, rng)

    def __iter__(self) -> Iterator[SimulatedDay]:
        links = [link for link in self.chosen_links if link.site == LINKS[0].site]
        cut_due = snow_due = True
        for day in super().__iter__():
            true_db = day.true_db[links[0].name]
            if cut_due and _CUT_FROM_DB < true_db.max() < _CUT_TO_DB and true_db.argmax() > _CUT_S:
                cut_due = False
                start = int(true_db.argmax()) - _CUT_S // 2
                for link in links:
                    day.level_db[link.name][start : start + _CUT_S] = np.nan
            elif snow_due and day.day >= _SNOW_FROM and not true_db.any():
                snow_due = False
                lying = np.interp(np.arange(DAY_S) / 3600, _SNOW_HOURS, [0, 1, 1, 0])
                for link in links:
                    day.level_db[link.name] -= _SNOW_DB_AT_20_GHZ * (link.frequency_ghz / 20) ** _SNOW_POWER * lying
            yield day


# Moving showers are no model's own weather. Of the seasons that they give, this seed's is near the climate's mean.
DEMO = Demo(days=92, seed=4, start=date(2023, 11, 1), rain="cells", faults=False)


def write_demo(folder: Path, progress: bool) -> Path:
    """Write the demo's files into a folder that has nobody else's. Returns the campaign file."""
    DEMO.check_free(folder)
    with progress_bar("Simulating", DEMO.days) if progress else nullcontext(lambda: None) as advance:
        return DEMO.write(folder, lambda _: advance())
