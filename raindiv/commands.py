"""The work behind the commands that the command line and the Python API share. Imports wait until they are needed."""

from collections.abc import Callable, Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from raindiv.errors import CampaignError, RaindivError

if TYPE_CHECKING:
    from raindiv.pipeline.session import Outcome
    from raindiv.planning.ranking import Plan
    from raindiv.results.findings import Findings

Say = Callable[[str], None]
DEMO_DAYS = 96


def run(
    config: Path,
    start: date | str | None,
    end: date | str | None,
    direct: bool,
    scheduler: str | None,
    progress: bool,
    say: Say,
) -> "Outcome":
    from raindiv.campaign.loading import load_campaign
    from raindiv.periods import Period
    from raindiv.pipeline.session import open_run

    with open_run(load_campaign(config), Period.between(start, end), scheduler, progress, say) as opened:
        if direct:
            return opened.execute()
        from raindiv.orchestration.launch import run_with_prefect

        say("Starting the Prefect flow (--direct runs the same stages without Prefect).")
        return run_with_prefect(opened)


def predict(config: Path, margins_db: Sequence[float] | None, calibration: Path | None) -> "Findings":
    import numpy as np

    from raindiv.campaign.loading import load_campaign
    from raindiv.planning.scenario import forecast
    from raindiv.results.predicted import THRESHOLDS_DB, add_predictions

    margins = THRESHOLDS_DB if margins_db is None else np.unique(np.asarray(margins_db, dtype=float))
    if not len(margins) or not (np.isfinite(margins) & (margins > 0)).all():
        raise CampaignError("margins must be numbers of dB above zero, as in 3,10,20")
    campaign = load_campaign(config)
    setup = forecast(campaign, calibration)
    add_predictions(campaign, setup.paths, setup.models, margins, margins, setup.findings)
    return setup.findings


def plan(
    config: Path, availability: float, model: str | None, worst_month: bool, calibration: Path | None
) -> tuple["Plan", "Findings"]:
    from raindiv.campaign.loading import load_campaign
    from raindiv.planning import ranking
    from raindiv.planning.scenario import forecast

    campaign = load_campaign(config)
    setup = forecast(campaign, calibration)
    return ranking.plan(
        campaign, setup, availability, model or ("calibrated" if setup.models.calibration else "raincell"), worst_month
    ), setup.findings


def save_plan(config: Path, made: "Plan") -> Path:
    """Write the plan's tables and figures to `<processed>/plan`."""
    from dataclasses import replace

    from raindiv.campaign.loading import load_campaign
    from raindiv.report.figures.curves import planning_charts
    from raindiv.report.figures.drawing import write_charts
    from raindiv.store.files import replacing_folder
    from raindiv.store.result_files import as_csv

    campaign = load_campaign(config)
    path = campaign.resolve(campaign.processed) / "plan"
    with replacing_folder(path) as folder:
        for name, table in made.tables.items():
            (folder / f"{name}.csv").write_bytes(as_csv(table, campaign.simulated).encode())
        charts = planning_charts(made.by_distance, made.by_separation, made.percent)
        write_charts([replace(chart, simulated=campaign.simulated) for chart in charts], folder)
    return path


def plot(config: Path, day: str, out: Path | None) -> list[Path]:
    """Draw one stored day as PNG and SVG."""
    from raindiv.campaign.loading import load_campaign
    from raindiv.periods import as_date, day_number
    from raindiv.report.figures.drawing import write_charts
    from raindiv.report.figures.selection import stored_day_chart
    from raindiv.store.instrument_files import read_gauge
    from raindiv.store.workspace import Layout

    campaign = load_campaign(config)
    layout = Layout(campaign.resolve(campaign.processed))
    layout.check_format()
    stored = {site: layout.root / layout.gauge(site) for site in campaign.gauges}
    chart = stored_day_chart(
        campaign,
        day_number(as_date(day)),
        {site: read_gauge(path) for site, path in stored.items() if path.exists()},
        layout,
    )
    if not chart.panels:
        raise RaindivError(
            f"nothing is stored for {day}; `raindiv run` takes in raw files, and `raindiv status` shows what it has"
        )
    folder = out or layout.root / "plots"
    write_charts([chart], folder)
    return [folder / f"{chart.name}.{ending}" for ending in ("png", "svg")]


def init(folder: Path) -> Path:
    path = folder / "campaign.toml"
    if path.exists():
        raise CampaignError(f"{path} exists, and is left as it is; give another folder")
    (folder / "raw").mkdir(parents=True, exist_ok=True)
    path.write_bytes(files("raindiv.campaign").joinpath("starter.toml").read_bytes())
    return path


def write_demo(folder: Path, progress: bool) -> Path:
    from contextlib import nullcontext

    from raindiv.simulation.athens import Simulation
    from raindiv.workers.pool import progress_bar

    simulation = Simulation(DEMO_DAYS, links=3)
    simulation.check_free(folder)
    with progress_bar("Simulating", simulation.days) if progress else nullcontext(lambda: None) as advance:
        return simulation.write(folder, lambda _: advance())
