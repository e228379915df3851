"""The simulated campaign of `raindiv demo`."""

from contextlib import nullcontext
from pathlib import Path

from raindiv.simulation.athens import Simulation
from raindiv.workers.pool import progress_bar

DEMO = Simulation(96, links=3, rain="cells")  # moving showers, which are no model's own weather


def write_demo(folder: Path, progress: bool) -> Path:
    DEMO.check_free(folder)
    with progress_bar("Simulating", DEMO.days) if progress else nullcontext(lambda: None) as advance:
        return DEMO.write(folder, lambda _: advance())
