"""raindiv from raw files to report, beside the plain pandas script, in one run.

    python benchmarks/pipeline.py [--baseline SCRIPT] [--release COMMIT] [--tenfold] [--prefect] [--folder DIR]

A simulated year of two 1-s links takes 1.7 GB of disk, and --tenfold (5 years of 4 links) 19 GB more. Memory is the
peak of the summed resident sets of all processes. --release also times an earlier commit of raindiv on the year, turn
by turn with this one. --folder keeps the simulated files for the next time.
"""

import argparse
import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import psutil

from raindiv.simulation.athens import Simulation

NIGHTS = 9  # "one more day" is the median of this many
FIRST_RUNS = 5
GAUGE_ROWS_A_DAY = 144
CHECKOUT = Path(__file__).parents[1]
BASELINE = Path(__file__).with_name("baseline.py")


def measure(*command, source=CHECKOUT):
    """Seconds and peak gigabytes of a Python command, with the raindiv in the folder `source`."""
    os.sync()  # or the disk would still be writing the last run's files
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, *map(str, command)], cwd=source, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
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


def span_of(measured):
    return f"({min(measured)[0]:.1f} to {max(measured)[0]:.1f})" if len(measured) > 1 else ""


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def check_out(commit, folder):
    """The source of an earlier commit. It runs with this environment's libraries."""
    archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


class Record:
    """Simulated raw files, of which the last nights' can be held back, to arrive one night at a time."""

    def __init__(self, folder, days, links):
        self.folder, self.title = folder, f"{days} days of {links} links"
        if not (folder / "campaign.toml").exists():
            Simulation(days + NIGHTS, links=links).write(folder)
        self.last = [sorted(link.glob("*.csv"))[-NIGHTS:] for link in folder.glob("raw/*/*sat")]
        newest = [max(rain.glob("*.txt")) for rain in folder.glob("raw/*/rain")]
        self.rain = {path: path.read_text().splitlines(True) for path in newest}

    def load(self):
        """Into the system's cache, where the baseline finds them too."""
        for path in self.folder.glob("raw/*/*/*"):
            path.read_bytes()

    def hold_back(self, nights):
        for paths in self.last:
            for ago, path in enumerate(reversed(paths)):
                held = path.with_suffix(".later")
                if ago < nights and path.exists():
                    path.rename(held)
                elif ago >= nights and held.exists():
                    held.rename(path)
        for path, lines in self.rain.items():
            path.write_text("".join(lines[: max(len(lines) - GAUGE_ROWS_A_DAY * nights, 3)]))


class Campaign:
    """One raindiv's runs on a record, with a store of their own in `folder`."""

    def __init__(self, record, folder, source=CHECKOUT):
        self.record, self.folder, self.source = record, folder, source
        self.found = defaultdict(list)
        folder.mkdir()
        raw = (record.folder / "raw").resolve().as_posix()
        settings = (record.folder / "campaign.toml").read_text()
        (folder / "campaign.toml").write_text(settings.replace('raw = "raw"', f"raw = '{raw}'"))
        compileall.compile_dir(source / "raindiv", quiet=1)  # as an installed package is

    def run(self, label, *options):
        command = ["-m", "raindiv", "run", self.folder / "campaign.toml", *options]
        self.found[label].append(measure(*command, source=self.source))

    def run_first(self):
        """From raw files alone, so that the ITU maps are read too."""
        shutil.rmtree(self.folder / "processed", ignore_errors=True)
        self.run("first run", "--direct")

    def report(self, title, compare):
        share = size(self.folder / "processed") / size(self.record.folder / "raw")
        print(f"{self.record.title}{title}: the store is {share:.3f} of the raw text")
        for label, measured in self.found.items():
            seconds, gb = median(measured)[0], max(gb for _, gb in measured)
            print(f"  {label:<32}{seconds:6.1f} s {span_of(measured):<15}{gb:5.2f} GB  {compare(label, seconds, gb)}")


def main(options, scratch):
    folder = (options.folder or scratch).resolve()
    year = Campaign(Record(folder / "year", 365, 2), scratch / "of-the-year")
    release = tenfold = None
    if options.release:
        release = Campaign(year.record, scratch / "of-the-release", check_out(options.release, scratch / "release"))
    if options.tenfold:
        tenfold = Campaign(Record(folder / "tenfold", 1826, 4), scratch / "of-the-tenfold")
    campaigns = list(filter(None, (year, release, tenfold)))
    records = {campaign.record for campaign in campaigns}

    # The campaigns take turns, so that a slow spell of the machine falls on all.
    peers = []
    try:
        for record in records:
            record.hold_back(NIGHTS)
        for turn in range(FIRST_RUNS):
            rivals = list(filter(None, (year, release)))
            for campaign in reversed(rivals) if turn % 2 else rivals:  # the one that goes first finds colder caches
                year.record.load()
                campaign.run_first()
            if turn % 2 == 0:
                peers.append(measure(options.baseline.resolve(), *sorted(folder.glob("year/raw/ntua/*sat"))))
        if tenfold:
            tenfold.run_first()
        for left in reversed(range(NIGHTS)):
            for record in records:
                record.hold_back(left)
            for campaign in campaigns:
                campaign.run("one more day", "--direct")
    finally:
        for record in records:
            record.hold_back(0)
    for campaign in campaigns:
        campaign.run("nothing new", "--direct")
    if options.prefect:
        year.run("nothing new, through Prefect")

    peer_s, peer_gb = median(peers)

    def beside_the_baseline(label, seconds, gb):
        return f"{peer_s / seconds:.1f} times as fast"

    def beside_the_year(label, seconds, gb):
        year_s, year_gb = median(year.found[label])[0], max(gb for _, gb in year.found[label])
        return f"{seconds / year_s:.2f} times the year's time, {gb / year_gb:.2f} times its memory"

    print(f"{'baseline':<34}{peer_s:6.1f} s {span_of(peers):<15}{peer_gb:5.2f} GB")
    year.report("", beside_the_baseline)
    if release:
        release.report(f", by {options.release}", beside_the_baseline)
    if tenfold:
        tenfold.report("", beside_the_year)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, default=BASELINE)
    parser.add_argument("--release")
    parser.add_argument("--tenfold", action="store_true")
    parser.add_argument("--prefect", action="store_true")
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(options, Path(scratch))
