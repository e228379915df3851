"""The commands as Python functions that return xarray objects."""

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

# A plan's tables in its Dataset: the axis of each gain curve, and the prefix and the axes of each other table.
_GAIN_CURVES = {
    "gain_by_distance": "distance_km",
    "gain_by_separation": "separation_deg",
    "gain_by_antennas": "antennas",
}
_PLAN_TABLES = {
    "spares": ("spares", ["spares"]),
    "sky": ("sky", ["name"]),
    "elevations": ("elevations", ["name", "antenna", "elevation_deg"]),
    "in_view": ("in_view", ["name", "satellites"]),
    "assumed": ("links", ["name"]),
}


def run(
    config: str | Path,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    direct: bool = True,
    scheduler: str | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Process a campaign from its raw files, and write its result files and its report.

    Only what has changed since the last run is done again.

    Parameters
    ----------
    config
        The campaign file's path, or that of the folder with a `campaign.toml`.
    start, end
        The first and the last day of a period, in UTC, as dates or as "2023-07-01". By default, the whole record.
    direct
        Whether to call the steps in turn. With False they run as a Prefect flow.
    scheduler
        The address of a dask cluster, as "tcp://127.0.0.1:8786". By default the workers are local.
    progress
        Whether to show progress bars on standard error.

    Returns
    -------
    xarray.Dataset
        Each column of each result table as the variable `<table>_<column>`, whose name ends in its unit.
        `attrs["report"]` is the report's path, and `attrs["refused"]` lists the input that was left out.
    """
    outcome = run_once(_from_file(config), Period.between(start, end), direct, scheduler, progress)
    return _with_notices(_statistics(outcome.results), outcome.notices)


def open_results(config: str | Path, *, start: date | str | None = None, end: date | str | None = None) -> xr.Dataset:
    """Open the results of the last run, without running.

    Parameters
    ----------
    config
        The campaign file's path, or that of the folder with a `campaign.toml`.
    start, end
        The days that `run` was given, to open a period's results.

    Returns
    -------
    xarray.Dataset
        What `run` returned. Its warnings are raised again.

    Examples
    --------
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
    """Predict the rain outage and margin of every link and group, by each model that applies.

    It needs no measurements. The manual's page on the models has each one's reference.

    Parameters
    ----------
    config
        The campaign file's path, or a dict of the same tables.
    margins_db
        Fade margins in dB, for which to give the outage. By default, a range of usual ones.
    calibration
        The path of a run's `calibration.json`, which adds the `calibrated` model.
    availability
        In % of the year, such as 99.99: give the margin for this, in place of those for the standard percentages.
    total
        Whether to add the margin with gas, cloud and scintillation, and its parts.
    risk
        The % of years, from 1 to 50, that may be worse than the answer. By default it is for the average year.
    dynamics
        Whether to add switching and the lengths of outages, from simulated fades.

    Returns
    -------
    xarray.Dataset
        The models' tables, under the names that `run` gives them. `exceedance_percent` is the outage in % of the
        year, on `name`, `source` and `attenuation_db`. `quantiles_attenuation_db` is the margin in dB, on `name`,
        `source` and `percent`. A value that a model cannot give is NaN.

    Examples
    --------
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
    """Rank combinations of a campaign's links by the margin that they need.

    Parameters
    ----------
    config
        The campaign file's path, or a dict of the same tables.
    availability
        The target, in % of the year, from 90 to 99.999999.
    model
        The model to rank by. By default it is "calibrated" if there is a calibration, and else "rainfield".
    worst_month
        Whether the target is for the worst month, by ITU-R P.841.
    calibration
        The path of a run's `calibration.json`, which adds the `calibrated` model.
    total
        Whether to rank by the margin with gas, cloud and scintillation.
    size
        The number of links in a network. By default, every combination of up to three is ranked.
    needed
        How many of a network's links must be up.
    include
        The names of links or sites that every network must have.
    top
        How many of the best networks of a `size` to give.
    risk
        The % of years, from 1 to 50, that may be worse than the answer. By default it is for the average year.

    Returns
    -------
    xarray.Dataset
        The ranking along `links`, best first: `margin_db` for rain alone, `total_db` with gas and cloud, `trust` and
        `why`. With no `size` it also has `gain_by_distance_db` and `gain_by_separation_db`; with one,
        `spares_margin_db` and `spares_total_db` along `spares`. Under a constellation it has
        `gain_by_antennas_margin_db`, `gain_by_distance_margin_db` and `sky_no_satellite_percent`, among others.
        `attrs["exhaustive"]` is 1 if no better network exists.
    """
    scenario = set_up(campaign_from(config), Path(calibration) if calibration else None, risk)
    owned = [include] if isinstance(include, str) else list(include)
    made = ranking.plan(scenario, ranking.Question(availability, model, worst_month, total, size, needed, owned, top))
    return _with_notices(_plan_as_dataset(made), scenario.findings.notices)


def _plan_as_dataset(made: ranking.Plan) -> xr.Dataset:
    """The ranking's columns keep their names, and those of the other tables get a prefix."""

    def along(table: str, axes: list[str]) -> xr.Dataset:
        rows = made.tables[table]
        with_plain_text = rows.astype(dict.fromkeys(rows.select_dtypes("str"), object))
        return xr.Dataset.from_dataframe(with_plain_text.set_index(axes))

    parts = [along("ranking", ["links"])]
    for table, axis in _GAIN_CURVES.items():
        if table in made.tables:
            curve = along(table, ["source", axis]).drop_vars("name")
            names = {column: f"{table}_{column}" for column in curve.data_vars} | {"gain_db": f"{table}_db"}
            parts.append(curve.rename(names))
    for table, (prefix, axes) in _PLAN_TABLES.items():
        if table in made.tables:
            part = along(table, axes)
            parts.append(part.rename({column: f"{prefix}_{column}" for column in part.data_vars}))
    merged = xr.merge(parts, join="outer", compat="no_conflicts")
    return merged.assign_attrs(target=made.target, exhaustive=int(made.exhaustive))


def init(folder: str | Path = ".", *, raw: str | Path | None = None) -> Path:
    """Write a new campaign file. One that exists is never replaced.

    Parameters
    ----------
    folder
        Where to write `campaign.toml`.
    raw
        A folder of logger files, which are sorted into instruments and only read. Without it, the campaign file is a
        commented one to start from.

    Returns
    -------
    pathlib.Path
        The campaign file's path.
    """
    return write_starter(Path(folder)) if raw is None else write_from_folder(Path(folder), Path(raw))


def demo(folder: str | Path = "raindiv-demo", *, progress: bool = False) -> xr.Dataset:
    """Write the simulated Athens campaign, and run it.

    Parameters
    ----------
    folder
        Where to write it. It takes about 1 GB.
    progress
        Whether to show progress bars on standard error.

    Returns
    -------
    xarray.Dataset
        What `run` returns.
    """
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
    """Write the raw files and the `campaign.toml` of a simulated campaign, whose truth is known.

    Its weather is far wetter than that of Athens, so that a short record has deep fades.

    Parameters
    ----------
    folder
        Where to write it.
    days
        The length of the record.
    seed
        The same seed gives the same files.
    links
        How many beacons, from 1 to 4. The first two are at one site, and the others at a second.
    rain
        "lognormal" for the rain of `synthesize`, or "cells" for moving showers over long light spells.

    Returns
    -------
    xarray.DataArray
        The true attenuation of each second in dB, on `name` and `time`.
    """
    from raindiv.simulation.athens import LINKS, Simulation

    has_days = isinstance(days, Integral) and days >= 1
    has_links = isinstance(links, Integral) and 1 <= links <= len(LINKS)
    if not (has_days and has_links and rain in ("lognormal", "cells")):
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
    lines = [f"{notice.kind}: {notice}" for notice in notices]
    codes = [notice.code for notice in notices]
    return dataset.assign_attrs(notices=lines, codes=codes, refused=refused)
