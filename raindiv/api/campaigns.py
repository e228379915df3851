"""The commands as Python functions that return xarray objects. docs/api.md has examples."""

import warnings
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from raindiv import commands
from raindiv.errors import CampaignError, RaindivWarning
from raindiv.netcdf_lock import NETCDF_LOCK
from raindiv.notices import Notice
from raindiv.store.result_files import gridded


def run(
    config: str | Path,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    direct: bool = True,
    scheduler: str | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Process a campaign, write its result files and return `statistics.nc`. With `direct=False`, as a Prefect flow.

    `attrs["report"]` is the report's path, and `attrs["refused"]` lists the input that was left out.
    """
    outcome = commands.run(Path(config), start, end, direct, scheduler, progress, lambda _: None)
    with NETCDF_LOCK:
        dataset = xr.load_dataset(outcome.results / "statistics.nc", decode_timedelta=False)
    labels = {name.removesuffix("_label"): name for name in map(str, dataset.variables) if name.endswith("_label")}
    dataset = dataset.assign_coords({axis: dataset[name].values for axis, name in labels.items()}).drop_vars(
        labels.values()
    )
    return _with_notices(dataset, outcome.notices).assign_attrs(report=str(outcome.results / "report.html"))


def predict(
    config: str | Path, margins_db: Sequence[float] | None = None, *, calibration: str | Path | None = None
) -> xr.Dataset:
    """The models alone, for every link and group, under the same names as `run` gives them."""
    findings = commands.predict(Path(config), margins_db, Path(calibration) if calibration else None)
    return _with_notices(xr.Dataset(gridded(findings.tables())), findings.notices)


def plan(
    config: str | Path,
    availability: float = 99.99,
    *,
    model: str | None = None,
    worst_month: bool = False,
    calibration: str | Path | None = None,
) -> xr.Dataset:
    """The margin that each combination of up to three links needs, best first along `links`; and the gain curves."""
    made, findings = commands.plan(
        Path(config), availability, model, worst_month, Path(calibration) if calibration else None
    )
    dataset = xr.Dataset.from_dataframe(made.ranking.astype({"links": object, "model": object}).set_index("links"))
    for name, axis in (("gain_by_distance", "distance_km"), ("gain_by_separation", "separation_deg")):
        curves = made.tables[name].astype({"source": object}).set_index(["source", axis])["gain_db"]
        dataset = dataset.merge(curves.to_xarray().rename(f"{name}_db"), join="outer")
    return _with_notices(dataset, findings.notices)


def init(folder: str | Path = ".") -> Path:
    """Write a commented campaign file to start from, and return its path."""
    return commands.init(Path(folder))


def demo(folder: str | Path = "raindiv-demo", *, progress: bool = False) -> xr.Dataset:
    """Write the simulated Athens campaign and `run` it."""
    return run(commands.write_demo(Path(folder), progress), progress=progress)


def simulate(
    folder: str | Path,
    *,
    days: int = 30,
    seed: int = 0,
    links: int = 2,
    rain: Literal["lognormal", "cells"] = "lognormal",
) -> xr.DataArray:
    """Write a simulated campaign of 1 to 4 links as `folder/campaign.toml`.

    Returns the true attenuation of each second.
    """
    from raindiv.simulation.athens import LINKS, Simulation

    if days < 1 or not 1 <= links <= len(LINKS) or rain not in ("lognormal", "cells"):
        raise CampaignError(
            f'a simulation takes a day or more, 1 to {len(LINKS)} links, and rain "lognormal" or "cells"'
        )
    simulation, truth = Simulation(days, seed, links=links, rain=rain), []
    simulation.check_free(Path(folder))
    simulation.write(folder, lambda day: truth.append(np.array(list(day.true_db.values()), dtype=np.float32)))
    true_db = np.hstack(truth)
    time = np.datetime64(simulation.start, "s") + np.arange(true_db.shape[1])
    coordinates = {"name": [link.name for link in LINKS[:links]], "time": time}
    return xr.DataArray(true_db, coordinates, name="attenuation_db", attrs={"source": "simulated"})


def _with_notices(dataset: xr.Dataset, notices: list[Notice]) -> xr.Dataset:
    for notice in notices:
        if notice.kind != "note":
            warnings.warn(f"{'refused ' * (notice.kind == 'refused')}{notice}", RaindivWarning, stacklevel=3)
    refused = [str(notice) for notice in notices if notice.kind == "refused"]
    lines, codes = [f"{notice.kind}: {notice}" for notice in notices], [notice.code for notice in notices]
    return dataset.assign_attrs(notices=lines, codes=codes, refused=refused)
