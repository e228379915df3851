"""Moving satellites: the model against radar rain, its scatter over snapshots, and a plan's time beside a fixed one's.

    python benchmarks/orbits.py [--data ../shared/data] [radar] [scatter] [speed]

A radar score is the model's time out over the radar's, each as a share of that of the highest satellite alone, and
pooled by fade time. No constant was fitted to these cases.
"""

import re
import sys
import tempfile
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from parts import run_parts
from pipeline import measure
from rain_evidence import Link, paths_of
from rainfield import pooled

from raindiv.campaign.loading import campaign_from
from raindiv.models.catalogue import Models
from raindiv.models.moving.paths import MovingPath, Snapshots
from raindiv.models.raincell import Cell
from raindiv.planning.scenario import set_up
from raindiv.quantities.geometry import displaced

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
import made_orbits  # noqa: E402

EXAMPLE = (ROOT / "configs" / "leo-gateway.toml").read_text()
SHELL = re.search(r"^walker = .*\naltitude_km = .*\n", EXAMPLE, re.M)[0]
SEEDS = 6


def seen_from(sky, station, km, antennas, range_loss):
    """A link on the snapshots that the radar was counted on, at a site so far north of the first."""
    by_rank = sky[(sky["site_km"] == km) & (sky["rank"] <= antennas)].pivot(index="snapshot", columns="rank")
    elevation, azimuth, loss_db = (by_rank[key].to_numpy() for key in ("elevation_deg", "azimuth_deg", "range_loss_db"))
    snapshots = Snapshots(elevation, azimuth, loss_db * range_loss, np.full(len(by_rank), 1 / len(by_rank)), 10)
    return MovingPath(replace(station, place=displaced(station.place, 0, km)) if km else station, snapshots)


def radar_cases(data):
    """`best_all` is left out, since a link has eight antennas at most."""
    cases = pd.read_csv(data / "orbits" / "radar_policies.csv").query("policy != 'best_all'")
    skies = dict(iter(pd.read_csv(data / "orbits" / "skies.csv.gz").groupby("sky")))
    places = pd.read_csv(data / "radar" / "joint_fades.csv").groupby("set")[["latitude", "longitude"]].first()
    models, parts = Models(Cell()), []
    for (period, ghz, sky, range_loss, policy), rows in cases.groupby(
        ["set", "frequency_ghz", "sky", "range_loss", "policy"]
    ):
        (station,) = paths_of((Link(),), tuple(places.loc[period]), ghz)
        kind, number = policy.split("_")
        sites = [(0, int(number))] if kind == "best" else [(0, 1), (int(number), 1)]
        alone, *links = (seen_from(skies[sky], station, *site, range_loss) for site in [(0, 1), *sites])
        first, joint = (models.outage("rainfield", each).percent(rows["margin_db"]) for each in ([alone], links))
        parts.append(rows.assign(predicted=joint / first, measured=rows["ratio"]))
    return pd.concat(parts)


def radar(data):
    cases = radar_cases(data)
    weight = cases["first_km2_maps"]
    print(pooled(cases, ["sky", "range_loss", "policy"], weight).unstack().sort_index().round(2).to_string())
    print(pooled(cases, ["frequency_ghz", "margin_db", "policy"], weight).unstack().sort_index().round(2).to_string())
    elsewhere = weight * (cases["set"] != "au_brisbane")
    by_depth = pooled(cases, ["frequency_ghz", "margin_db", "policy"], elsewhere).unstack().sort_index()
    print("Without Brisbane", by_depth.filter(like="sites").round(2).to_string(), sep="\n")


def scatter(data):
    """The example's first link, its near pair and all three, at 3, 10 and 20 dB."""
    constellations = {
        "53:1584/72/39": {"walker": "53:1584/72/39", "altitude_km": 550},
        "87.9:588/12/6": {"walker": "87.9:588/12/6", "altitude_km": 1200, "pattern": "star"},
        "55:120/12/5, with gaps": {"walker": "55:120/12/5", "altitude_km": 1100},
        "OneWeb": {"elements": str(data / "orbits" / "oneweb.tle")},
        "O3b": {"elements": str(data / "orbits" / "o3b.tle")},
    }
    for name, constellation in constellations.items():
        config, found = tomllib.loads(EXAMPLE) | {"constellations": {"shell": constellation}}, []
        del config["processed"]
        for link in config["links"].values():
            link["reference_range_km"] = {"OneWeb": 1200, "O3b": 10_000}.get(name) or constellation["altitude_km"]
        for seed in range(SEEDS):
            scenario = set_up(campaign_from(config | {"statistics": {"seed": seed}}))
            paths = list(scenario.paths.values())
            found.append([scenario.models.outage("rainfield", paths[:n]).percent([3, 10, 20]) for n in (1, 2, 3)])
        widest = (np.ptp(found, axis=0) / np.mean(found, axis=0)).max(axis=1)
        print(f"{name}: over {SEEDS} seeds one, two and three sites span {np.round(100 * widest, 1)} %", flush=True)


def speed(_):
    shells = [(53, 4032, 72, 39, 480), (43, 3360, 56, 17, 490), (53.2, 1584, 72, 17, 540), (97.6, 1044, 12, 5, 560)]
    records = [each for n, shell in enumerate(shells) for each in made_orbits.shell(*shell, first=1 + 10_000 * n)]
    elements = EXAMPLE.replace(SHELL, 'elements = "many.tle"\n')
    fixed = re.sub(r"^(min_elev|antennas|reference).*\n", "", EXAMPLE, flags=re.M)
    configs = {
        "fixed links": fixed.replace('constellation = "shell"', "satellite_longitude = 25"),
        "a shell of 1,584": EXAMPLE,
        f"{len(records):,} element sets": elements,
        "the same with gaps, under a mask of 65°": elements.replace("elevation_deg = 25", "elevation_deg = 65"),
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "many.tle").write_text(made_orbits.as_tle(records))
        config, fixed_s = Path(folder, "campaign.toml"), None
        for n, (name, text) in enumerate([("loading the maps", configs["fixed links"]), *configs.items()]):
            config.write_text(text.replace("../processed", "processed"))
            seconds, gigabytes = measure("-m", "raindiv", "plan", config)
            fixed_s = seconds if n <= 1 else fixed_s
            print(f"{name}: {seconds:.1f} s, {seconds / fixed_s:.1f} times; {gigabytes:.2f} GB", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, (radar, scatter, speed))
