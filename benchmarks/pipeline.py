"""raindiv from raw files to report, beside the plain pandas script, in one run.

    python benchmarks/pipeline.py [--baseline SCRIPT] [--tenfold] [--prefect] [--folder DIR]

A simulated year of two 1-s links takes 1.7 GB of disk, and --tenfold (5 years of 4 links) 19 GB more. Memory is the
peak of the summed resident sets of all processes. --folder keeps the simulated files for the next time.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import product
from pathlib import Path

import psutil

from raindiv.simulation.athens import Simulation

NIGHTS = 9  # "one more day" is the median of this many
BASELINE = Path(__file__).with_name("baseline.py")


def measure(*command):
    """Seconds and peak gigabytes."""
    os.sync()  # or the disk would still be writing the last run's files
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    with ThreadPoolExecutor(1) as thread:
        ended = thread.submit(lambda: (os.waitpid(process.pid, 0)[1], time.perf_counter()))
        while not wait([ended], 0.2).done:  # seldom, since looking takes time from a run that fills every core
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
    status, end = ended.result()
    assert status == 0, command
    return end - start, peak / 1e9


def median(measured):
    return sorted(measured)[len(measured) // 2]


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


class Campaign:
    """A simulated campaign whose last nights' files can be held back, to arrive one night at a time."""

    def __init__(self, folder, days, links):
        self.folder, self.processed, self.config = folder, folder / "processed", folder / "campaign.toml"
        self.title, self.found = f"{days} days of {links} links", defaultdict(list)
        if not self.config.exists():
            Simulation(days + NIGHTS, links=links).write(folder)
        shutil.rmtree(self.processed, ignore_errors=True)
        self.last = [sorted(link.glob("*.csv"))[-NIGHTS:] for link in folder.glob("raw/*/*sat")]
        newest = [max(rain.glob("*.txt")) for rain in folder.glob("raw/*/rain")]
        self.rain = {path: path.read_text().splitlines(True) for path in newest}

    def hold_back(self, nights):
        for paths in self.last:
            for ago, path in enumerate(reversed(paths)):
                now, then = (path, path.with_suffix(".later"))[:: 1 if ago < nights else -1]
                if now.exists():
                    now.rename(then)
        for path, lines in self.rain.items():
            path.write_text("".join(lines[: max(len(lines) - 144 * nights, 3)]))

    def run(self, label, direct=True):
        self.found[label].append(measure("-m", "raindiv", "run", self.config, *["--direct"] * direct))

    def run_cold(self):
        """Of the last run, only the sites' ITU values are kept."""
        kept = (self.processed / "store" / "itu.json").read_bytes()
        shutil.rmtree(self.processed)
        (self.processed / "store").mkdir(parents=True)
        (self.processed / "store" / "itu.json").write_bytes(kept)
        self.run("cold")

    def report(self, compare):
        print(f"{self.title}: the store is {size(self.processed) / size(self.folder / 'raw'):.3f} of the raw text")
        for label, measured in self.found.items():
            seconds, gb = median(measured)
            span = f"({min(measured)[0]:.1f} to {max(measured)[0]:.1f})" if len(measured) > 1 else ""
            print(f"  {label:<32}{seconds:6.1f} s {span:<15}{gb:5.2f} GB  {compare(label, seconds, gb)}")


def main(options, folder):
    year = Campaign(folder / "year", 365, 2)
    campaigns = [year, *([Campaign(folder / "tenfold", 1826, 4)] if options.tenfold else [])]
    try:
        for campaign in campaigns:
            campaign.hold_back(NIGHTS)
        year.run("cold, with the ITU maps to load")
        year.run_cold()
        peer_s, peer_gb = measure(options.baseline, *sorted(folder.glob("year/raw/ntua/*sat")))
        print(f"{'baseline':<34}{peer_s:6.1f} s {'':<15}{peer_gb:5.2f} GB")
        year.run_cold()
        for tenfold in campaigns[1:]:
            measure("-m", "raindiv", "predict", tenfold.config)
            tenfold.run_cold()
        year.run_cold()
        # The campaigns take turns, so that a slow spell of the machine falls on both.
        for left, campaign in product(reversed(range(NIGHTS)), campaigns):
            campaign.hold_back(left)
            campaign.run("one more day")
    finally:
        for campaign in campaigns:
            campaign.hold_back(0)
    for campaign in campaigns:
        campaign.run("nothing new")
    if options.prefect:
        year.run("nothing new, through Prefect", direct=False)

    def growth(label, seconds, gb):
        year_s, year_gb = median(year.found[label])
        return f"{seconds / year_s:.2f} times the year's time, {gb / year_gb:.2f} times its memory"

    year.report(lambda _, seconds, __: f"{peer_s / seconds:.1f} times as fast")
    for tenfold in campaigns[1:]:
        tenfold.report(growth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, default=BASELINE)
    parser.add_argument("--tenfold", action="store_true")
    parser.add_argument("--prefect", action="store_true")
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(options, options.folder or Path(scratch))
