"""raindiv from raw files to report, beside the plain pandas script, in one run.

    python benchmarks/pipeline.py [--baseline ../shared/baseline.py] [--tenfold] [--prefect] [--folder DIR]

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
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import chain
from pathlib import Path

import psutil

from raindiv.simulation.campaign import Simulation

NIGHTS = 5  # "one more day" is the median of this many
BASELINE = Path(__file__).resolve().parents[2] / "shared" / "baseline.py"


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


def from_nothing(processed, run):
    """A cold run: of the last one, only the sites' ITU values are kept."""
    kept = (processed / "store" / "itu.json").read_bytes()
    shutil.rmtree(processed)
    (processed / "store").mkdir(parents=True)
    (processed / "store" / "itu.json").write_bytes(kept)
    return measure(*run, "--direct")


def median(measured):
    return sorted(measured)[len(measured) // 2]


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def campaign(folder, days, links, prefect):
    config, processed = folder / "campaign.toml", folder / "processed"
    if not config.exists():
        Simulation(days + NIGHTS, links=links).write(folder)
    shutil.rmtree(processed, ignore_errors=True)
    run, found = ["-m", "raindiv", "run", config], {}
    nights = list(zip(*(sorted(link.glob("*.csv"))[-NIGHTS:] for link in folder.glob("raw/*/*sat")), strict=True))
    for path in chain(*nights):
        path.rename(path.with_suffix(".later"))
    gauges = {
        (path := max(rain.glob("*.txt"))): path.read_text().splitlines(True) for rain in folder.glob("raw/*/rain")
    }

    def hold_back_rain(days):
        for path, lines in gauges.items():
            path.write_text("".join(lines[: max(len(lines) - 144 * days, 3)]))

    try:
        hold_back_rain(NIGHTS)
        if links == 2:
            found["cold, with the ITU maps to load"] = measure(*run, "--direct")
        else:
            measure("-m", "raindiv", "predict", config)
        found["cold"] = median([from_nothing(processed, run) for _ in range(3 if links == 2 else 1)])
        each = []
        for left, night in zip(reversed(range(NIGHTS)), nights, strict=True):
            hold_back_rain(left)
            for path in night:
                path.with_suffix(".later").rename(path)
            each.append(measure(*run, "--direct"))
    finally:
        hold_back_rain(0)
        for path in folder.rglob("*.later"):
            path.rename(path.with_suffix(".csv"))
    found["one more day"] = median(each)
    found["nothing new"] = measure(*run, "--direct")
    if prefect:
        found["nothing new, through Prefect"] = measure(*run)
    print(f"{days} days of {links} links: the store is {size(processed) / size(folder / 'raw'):.3f} of the raw text")
    return found


def main(options, folder):
    year = campaign(folder / "year", 365, 2, options.prefect)
    peer_s = None
    if options.baseline.exists():
        peer_s, peer_gb = measure(
            options.baseline, *(folder / "year/raw/ntua" / name for name in ("alphasat", "kasat"))
        )
        print(f"{'baseline':<34}{peer_s:7.1f} s {peer_gb:5.2f} GB")
    else:
        print(f"No ratios: the baseline script is not at {options.baseline}")
    for name, (seconds, gb) in year.items():
        print(f"{name:<34}{seconds:7.1f} s {gb:5.2f} GB", f"{peer_s / seconds:5.1f} times as fast" if peer_s else "")
    if options.tenfold:
        for name, (seconds, gb) in campaign(folder / "tenfold", 1826, 4, False).items():
            growth = f"{seconds / year[name][0]:.2f} times the year's time, {gb / year[name][1]:.2f} times its memory"
            print(f"{name:<34}{seconds:7.1f} s {gb:5.2f} GB  {growth}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, default=BASELINE)
    parser.add_argument("--tenfold", action="store_true")
    parser.add_argument("--prefect", action="store_true")
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(options, options.folder or Path(scratch))
