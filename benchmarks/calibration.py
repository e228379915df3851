"""What calibration buys on weeks that it did not see, through the whole pipeline, on simulated years.

    python benchmarks/calibration.py [YEARS]

The weather is lognormal, under a rain height of 4 km. The campaign file says 2.4, and has a gauge.
"""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

from raindiv.simulation.athens import Simulation


def year(seed):
    with tempfile.TemporaryDirectory() as folder:
        config = Simulation(365, seed, rain_height_km=4.0).write(folder)
        text = config.read_text().replace("rain_height_km = 4.0", "rain_height_km = 2.4")
        config.write_text(text + "[operations]\nworkers = 1\n")
        subprocess.run([sys.executable, "-m", "raindiv", "run", config, "--direct"], check=True, capture_output=True)
        results = config.parent / "processed" / "results"
        return json.loads((results / "calibration.json").read_text()), pd.read_csv(results / "held_out.csv")


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        fits, scores = zip(
            *pool.map(year, range(7000, 7000 + (int(sys.argv[1]) if len(sys.argv) > 1 else 6))), strict=True
        )
    for name in ("rain_height_km", "shower_scale_km"):
        print(name, *(np.round(list(fit[name].values()), 1) if fit[name] else "none" for fit in fits))
    print(pd.concat(scores).pivot_table("rms", "name", "source").round(2))
