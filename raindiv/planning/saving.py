"""A plan's tables and figures as files."""

from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from raindiv.campaign.schema import Campaign
from raindiv.planning.ranking import Plan
from raindiv.report.figures.curves import planning_charts, spares_chart
from raindiv.report.figures.drawing import write_charts
from raindiv.report.figures.maps import sites_chart
from raindiv.report.figures.sky import sky_charts
from raindiv.store.folders import replacing_folder
from raindiv.store.result_files import as_csv


def save_plan(campaign: Campaign, made: Plan) -> Path:
    """Write the plan's tables and figures to `<processed>/plan`. Plans that end together take turns."""
    path = campaign.resolve(campaign.processed) / "plan"
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(".plan.lock")), replacing_folder(path) as folder:
        for name, table in made.tables.items():
            (folder / f"{name}.csv").write_bytes(as_csv(table, campaign.simulated).encode())
        charts = sky_charts(made.tables, made.target) if "sky" in made.tables else []
        if "spares" in made.tables:
            charts += [
                spares_chart(made.tables["spares"], made.question.needed, made.target),
                sites_chart(campaign, made.best),
            ]
        if "gain_by_separation" in made.tables:
            charts += planning_charts(made.tables["gain_by_distance"], made.tables["gain_by_separation"], made.percent)
        write_charts([replace(chart, simulated=campaign.simulated) for chart in charts], folder)
    return path
