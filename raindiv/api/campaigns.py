"""The commands as Python functions that return xarray objects. docs/api.md has examples."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from raindiv.api.passing_on import warn_of
from raindiv.campaign.loading import campaign_from, load_campaign
from raindiv.campaign.schema import Campaign
from raindiv.guards.netcdf_lock import NETCDF_LOCK
from raindiv.intake.from_folder import write_from_folder
from raindiv.intake.starter import write_starter
from raindiv.messages.errors import CampaignError
from raindiv.messages.notices import Notice, notices_in
from raindiv.orchestration.once import run_once
from raindiv.planning import outages, ranking
from raindiv.planning.scenario import set_up
from raindiv.quantities.periods import Period
from raindiv.results.findings import TABLE_KEYS
from raindiv.store.files import read_json
from raindiv.store.instrument_files import open_netcdf
from raindiv.store.result_files import gridded
from raindiv.store.workspace import Layout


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
    outcome = run_once(_from_file(config), Period.between(start, end), direct, scheduler, progress)
    return _with_notices(_statistics(outcome.results), outcome.notices)


def open_results(config: str | Path, *, start: date | str | None = None, end: date | str | None = None) -> xr.Dataset:
    """What `run` returned last, with its warnings, without running. `start` and `end` open a period's results.

    >>> made = run(config := init(folder))
    >>> open_results(config).identical(made)
    True
    """
    campaign, period = _from_file(config), Period.between(start, end)
    results = Layout.of(campaign).results(period.first, period.last)
    manifest = read_json(results / "manifest.json")
    if not manifest or not (results / "statistics.nc").is_file():
        raise CampaignError(f"{results} holds no results; `raindiv.run` makes them")
    return _with_notices(_statistics(results), notices_in(manifest))


def _from_file(config: object) -> Campaign:
    if not isinstance(config, str | os.PathLike):
        raise CampaignError(f"the campaign must be its file's path, not {type(config).__name__}")
    return load_campaign(Path(config))


def _statistics(results: Path) -> xr.Dataset:
    with NETCDF_LOCK:
        store = xr.backends.NetCDF4DataStore(open_netcdf(results / "statistics.nc"))  # type: ignore[no-untyped-call]
        dataset = xr.load_dataset(store, decode_timedelta=False)
    labels = {name.removesuffix("_label"): name for name in map(str, dataset.variables) if name.endswith("_label")}
    dataset = dataset.assign_coords({axis: dataset[name].values for axis, name in labels.items()})
    return dataset.drop_vars(labels.values()).assign_attrs(report=str(results / "report.html"))


def predict(
    config: str | Path | Mapping[str, Any],
    margins_db: Sequence[float] | None = None,
    *,
    calibration: str | Path | None = None,
    availability: float | None = None,
    total: bool = False,
    risk: float | None = None,
    dynamics: bool = False,
) -> xr.Dataset:
    """The models alone, for every link and group, under the same names as `run` gives them.

    `config` is the campaign file's path, or a dict of the same tables. Margins are in dB, and outages in %.
    With `risk` they are those that so many % of years exceed. `dynamics` adds switching and the lengths of outages,
    from simulated fades. docs/models.md has each model's reference.

    >>> site = {"latitude": 38, "longitude": 24, "altitude_m": 0, "rain": {"median_mm_h": 0.02, "sigma": 2}}
    >>> link = {"site": "A", "satellite_longitude": 25, "frequency_ghz": 20, "polarization": "vertical"}
    >>> found = predict({"model": {"rain_height_km": 3}, "sites": {"A": site}, "links": {"a": link}}, [10])
    >>> round(found["exceedance_percent"].sel(source="p618").item(), 3)
    0.022
    """
    scenario = set_up(campaign_from(config), Path(calibration) if calibration else None, risk)
    findings = outages.predict(scenario, margins_db, availability, total, dynamics)
    return _with_notices(xr.Dataset(gridded(findings.tables(), TABLE_KEYS)), findings.notices)


def plan(
    config: str | Path | Mapping[str, Any],
    availability: float = 99.99,
    *,
    model: str | None = None,
    worst_month: bool = False,
    calibration: str | Path | None = None,
    total: bool = False,
    size: int | None = None,
    needed: int = 1,
    include: Sequence[str] = (),
    top: int = 5,
    risk: float | None = None,
) -> xr.Dataset:
    """The margin in dB that each combination of links needs for an availability in %, best first along `links`.

    With no `size` it has all of up to three links, and the gain curves. With one it has the `top` networks of that size
    of which `needed` must be up, and the margins along `spares`. With `risk`, the margin may fail in so many % of
    years. docs/planning.md has the method.
    """
    scenario = set_up(campaign_from(config), Path(calibration) if calibration else None, risk)
    owned = [include] if isinstance(include, str) else list(include)
    made = ranking.plan(scenario, ranking.Question(availability, model, worst_month, total, size, needed, owned, top))

    def along(table: str, *axes: str) -> xr.Dataset:
        rows = made.tables[table]
        return xr.Dataset.from_dataframe(
            rows.astype(dict.fromkeys(rows.select_dtypes("str"), object)).set_index(list(axes))
        )

    parts = [along("ranking", "links")]
    curves = {"gain_by_distance": "distance_km", "gain_by_separation": "separation_deg", "gain_by_antennas": "antennas"}
    for name in (name for name in curves if name in made.tables):
        curve = along(name, "source", curves[name])
        names = {column: f"{name}_{column}" for column in curve.data_vars} | {"gain_db": f"{name}_db"}
        parts.append(curve.rename(names).drop_vars(f"{name}_name"))
    prefixes_and_axes = {
        "spares": ("spares", ["spares"]),
        "sky": ("sky", ["name"]),
        "elevations": ("elevations", ["name", "antenna", "elevation_deg"]),
        "in_view": ("in_view", ["name", "satellites"]),
        "assumed": ("links", ["name"]),
    }
    for name, (prefix, axes) in prefixes_and_axes.items():
        if name in made.tables:
            part = along(name, *axes)
            parts.append(part.rename({column: f"{prefix}_{column}" for column in part.data_vars}))
    dataset = xr.merge(parts, join="outer", compat="no_conflicts").assign_attrs(
        target=made.target, exhaustive=int(made.exhaustive)
    )
    return _with_notices(dataset, scenario.findings.notices)


def init(folder: str | Path = ".", *, raw: str | Path | None = None) -> Path:
    """Write a campaign file, and return its path: for the logger files in `raw`, or a commented one to start from."""
    return write_starter(Path(folder)) if raw is None else write_from_folder(Path(folder), Path(raw))


def demo(folder: str | Path = "raindiv-demo", *, progress: bool = False) -> xr.Dataset:
    """Write the simulated Athens campaign and `run` it."""
    from raindiv.simulation.demo import write_demo

    return run(write_demo(Path(folder), progress), progress=progress)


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

    if (
        not isinstance(days, Integral)
        or days < 1
        or not isinstance(links, Integral)
        or not 1 <= links <= len(LINKS)
        or rain not in ("lognormal", "cells")
    ):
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
    warn_of(notices, calls_deep=2)
    refused = [str(notice) for notice in notices if notice.kind == "refused"]
    lines, codes = [f"{notice.kind}: {notice}" for notice in notices], [notice.code for notice in notices]
    return dataset.assign_attrs(notices=lines, codes=codes, refused=refused)
