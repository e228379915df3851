"""Small campaigns, files and calls that several test files need."""

import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from raindiv.campaign.loading import load_campaign
from raindiv.models.paths import Climate, SlantPath
from raindiv.orchestration.once import run_once
from raindiv.quantities.periods import Period
from raindiv.rain.lognormal import Lognormal

ROOT = Path(__file__).resolve().parents[1]
RAINDIV = [sys.executable, "-m", "raindiv"]
ATHENS = (37.9756, 23.785)
NO_FAULTS = {"partial_year", "short_rain_record", "rain_from_map", "mended_correlation"}  # warnings of any short record


def run(config, start=None, end=None, scheduler=None, figures=False):
    """`raindiv run --direct` in this process.

    Drawing takes most of a small run's time, so it is left to those who ask.
    """
    if figures:
        return run_once(load_campaign(config), Period.between(start, end), scheduler=scheduler, say=print)
    with mock.patch("raindiv.pipeline.publish.draw_charts", lambda charts, *_: {c.name: b"" for c in charts}):
        return run(config, start, end, scheduler, figures=True)


def cli(*arguments, **options):
    done = subprocess.run([*RAINDIV, *map(str, arguments)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def table(config_or_outcome, which, /, **equal):
    results = getattr(config_or_outcome, "results", None) or config_or_outcome.parent / "processed" / "results"
    rows = pd.read_csv(results / f"{which}.csv")
    for column, value in equal.items():
        rows = rows[rows[column] == value]
    return rows


def tables(config):
    return {path.name: path.read_bytes() for path in (config.parent / "processed" / "results").glob("*.csv")}


def told(outcome, words):
    return [notice for notice in outcome.notices if words in str(notice)]


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def site(name="A", place=ATHENS, rain="rain = { median_mm_h = 0.02, sigma = 2.0 }"):
    return f"[sites.{name}]\nlatitude = {place[0]}\nlongitude = {place[1]}\naltitude_m = 200\n{rain}\n"


def link(name, extra="", at="A", satellite=25):
    return (
        f'[links.{name}]\nsite = "{at}"\nsatellite_longitude = {satellite}\nfrequency_ghz = 20\n'
        f'polarization = "vertical"\n{extra}\n'
    )


def write_campaign(folder, *parts, raw="raw"):
    """A campaign with a known rain height, which needs no ITU map unless a site has no known rain."""
    folder.mkdir(exist_ok=True)
    head = f'name = "test"\nraw = "{raw}"\nprocessed = "processed"\n[model]\nrain_height_km = 3\n'
    (folder / "campaign.toml").write_text(head + "[operations]\nworkers = 1\n" + "".join(parts), encoding="utf-8")
    return folder / "campaign.toml"


def write_series(path, values, start="2023-07-01", step_s=1, column="level_db"):
    """A plain CSV file, with no row where a value is NaN."""
    path.parent.mkdir(parents=True, exist_ok=True)
    stamps = (np.datetime64(start, "s") + step_s * np.arange(len(values))).astype(str)
    rows = [
        f"{stamp},{value:.2f}\n"
        for stamp, value in zip(stamps.tolist(), np.asarray(values).tolist(), strict=True)
        if value == value
    ]
    path.write_text(f"time,{column}\n" + "".join(rows))
    return path


def path(place=ATHENS, elevation=45, azimuth=180, frequency=20, tilt=90, altitude=0.2, height=3, rain=(0.02, 2.0)):
    rain = Lognormal(*rain)
    return SlantPath(
        "link",
        place,
        altitude,
        elevation,
        azimuth,
        frequency,
        tilt,
        Climate(height, rain, float(rain.rate_mm_h(0.01)), 3.0),
    )


def fade(length, centre_s, width_s, depth_db):
    """A shower's attenuation over `length` seconds, with a pointed peak."""
    return depth_db * np.exp(1 - np.hypot(1, 2 * (np.arange(length) - centre_s) / width_s))


def watched(page):
    """What a browser's page complains of, and each address that it asks for."""
    complaints, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda found: complaints.append(found))
    page.on("request", lambda request: requests.append(request.url))
    return complaints, requests
