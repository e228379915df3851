"""The simulated campaign of `raindiv demo`."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from raindiv.arrays import DAY_S
from raindiv.simulation.athens import LINKS, SimulatedDay, Simulation
from raindiv.workers.pool import progress_bar

_CUT_FADE_DB = (9, 16)  # the peak of the storm that the mains fail in: deep, but not the campaign's worst
_CUT_S = 420
_SNOW_FROM_DAY, _SNOW_DB = 40, 4.5
_SNOW_HOURS = (4, 7, 12, 14)  # it begins, lies, begins to melt and is gone


class Demo(Simulation):
    """With two mishaps at the first site for `raindiv review`: a power cut in a storm, and snow on the dishes."""

    def __iter__(self) -> Iterator[SimulatedDay]:
        links = [link.name for link in LINKS[: self.links] if link.site == LINKS[0].site]
        cut_due = snow_due = True
        for number, day in enumerate(super().__iter__()):
            true_db = day.true_db[links[0]]
            if cut_due and _CUT_FADE_DB[0] < true_db.max() < _CUT_FADE_DB[1] and true_db.argmax() > _CUT_S:
                cut_due, start = False, int(true_db.argmax()) - _CUT_S // 2
                for link in links:
                    day.level_db[link][start : start + _CUT_S] = np.nan
            elif snow_due and number >= _SNOW_FROM_DAY and true_db.max() < 0.2:
                snow_due, lying = False, np.interp(np.arange(DAY_S) / 3600, _SNOW_HOURS, [0, 1, 1, 0])
                for link in links:
                    day.level_db[link] -= _SNOW_DB * lying
            yield day


DEMO = Demo(96, links=3, rain="cells")  # moving showers, which are no model's own weather


def write_demo(folder: Path, progress: bool) -> Path:
    DEMO.check_free(folder)
    with progress_bar("Simulating", DEMO.days) if progress else nullcontext(lambda: None) as advance:
        return DEMO.write(folder, lambda _: advance())
