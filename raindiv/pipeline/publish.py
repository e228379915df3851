"""Write the result files into a fresh folder, which then replaces the old set at once."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from raindiv.campaign.schema import Campaign
from raindiv.days.stale import PROCESSING_VERSION
from raindiv.ingest.raw_files import READER_VERSION
from raindiv.periods import Period, iso
from raindiv.pipeline.analysis import Analysis
from raindiv.report.figures.drawing import drawing
from raindiv.report.figures.selection import report_charts
from raindiv.report.page import lay_out_page
from raindiv.results.findings import Findings
from raindiv.store import files
from raindiv.store.calibration_file import write_calibration
from raindiv.store.instrument_files import global_attributes
from raindiv.store.result_files import as_csv, gridded, write_statistics
from raindiv.store.workspace import Workspace
from raindiv.version import __version__
from raindiv.workers.pool import Pool

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "netCDF4", "xarray", "dask", "itur", "pyproj")


def publish(
    campaign: Campaign,
    period: Period,
    workspace: Workspace,
    analysis: Analysis,
    findings: Findings,
    inputs: Mapping[str, Mapping[str, str]],
    side_files: Mapping[str, str],
    pool: Pool,
) -> Path:
    """The manifest holds no time of day and no machine's path, so equal inputs give an equal one."""
    tables = findings.tables()
    manifest: dict[str, Any] = {
        "campaign": campaign.name,
        "simulated": campaign.simulated,
        "period": [None if day is None else iso(day) for day in (period.first, period.last)],
        "versions": versions(),
        "seeds": {"resampling": campaign.statistics.seed},
        "configuration": campaign.model_dump(mode="json"),
        "look_angles": {name: campaign.look(name)._asdict() for name in campaign.links},
        "inputs": inputs,
        "side_files": side_files,
        "notices": [asdict(notice) for notice in findings.notices],
    }
    results = workspace.layout.results(period.first, period.last)
    charts = report_charts(
        campaign, tables, analysis.paths, {site: g.series for site, g in analysis.gauges.items()}, workspace.layout
    )
    every_chart = [chart for section in charts.values() for chart in section]
    with files.replacing_folder(results) as folder:
        with drawing(every_chart, folder / "figures", pool, workspace.index) as drawings:
            for name, table in tables.items():
                (folder / f"{name}.csv").write_bytes(as_csv(table, campaign.simulated).encode())
            if analysis.calibration:
                write_calibration(folder / "calibration.json", analysis.calibration)
            attributes = global_attributes(f"Statistics of {campaign.name}", campaign.simulated)
            write_statistics(folder / "statistics.nc", gridded(tables), attributes)
            page = lay_out_page(
                campaign, tables, findings.notices, charts, analysis.paths, analysis.calibration, manifest
            )
        (folder / "report.html").write_bytes(page(drawings).encode(errors="backslashreplace"))
        manifest["outputs"] = {path.name: files.sha256(path) for path in sorted(folder.iterdir()) if path.is_file()}
        files.write_json(folder / "manifest.json", manifest)
    return results


def versions() -> dict[str, str | int]:
    own: dict[str, str | int] = {"raindiv": __version__, "reader": READER_VERSION, "processing": PROCESSING_VERSION}
    return own | {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
