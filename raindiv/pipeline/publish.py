"""Write the result files into a fresh folder, which then replaces the old set at once."""

import platform
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from raindiv.days.stale import PROCESSING_VERSION
from raindiv.ingest.raw_files import READER_VERSION
from raindiv.messages.notices import Notice
from raindiv.pipeline.handover import Files, Run
from raindiv.quantities.periods import iso
from raindiv.report.figures.canvas import Chart
from raindiv.report.figures.drawing import draw_charts
from raindiv.report.page import render_page
from raindiv.report.questions import answers
from raindiv.report.sections import Content, Section, headline
from raindiv.results.findings import TABLE_KEYS
from raindiv.store import files
from raindiv.store.calibration_file import write_calibration
from raindiv.store.folders import replacing_folder
from raindiv.store.instrument_files import global_attributes
from raindiv.store.result_files import as_csv, gridded, write_statistics
from raindiv.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "netCDF4", "xarray", "dask", "itur", "pyproj", "sgp4")


def manifest_of(run: Run, found: Files, notices: list[Notice]) -> dict[str, Any]:
    """It holds no time of day and no machine's path, so equal inputs give an equal one, but for notices of silence."""
    campaign = run.campaign
    own = {"raindiv": __version__, "reader": READER_VERSION, "processing": PROCESSING_VERSION}
    return {
        "campaign": campaign.name,
        "simulated": campaign.simulated,
        "period": [None if day is None else iso(day) for day in (run.period.first, run.period.last)],
        "versions": own | {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        "seeds": {"resampling": campaign.statistics.seed},
        "configuration": campaign.model_dump(mode="json"),
        "look_angles": {name: campaign.look(name)._asdict() for name in campaign.fixed_links},
        "inputs": {str(instrument): {file.name: file.sha256 for file in raw} for instrument, raw in found.raw.items()},
        "side_files": found.side.sha256,
        "notices": [asdict(notice) for notice in notices],
    }


def publish(run: Run, content: Content, notices: list[Notice], manifest: dict[str, Any]) -> Path:
    """Returns the results' folder."""
    simulated = run.campaign.simulated
    results = run.workspace.layout.results(run.period.first, run.period.last)
    questions = {question: _with_distinct_names(sections) for question, sections in answers(content).items()}
    first = headline(content)
    every = [first, *(chart for sections in questions.values() for section in sections for chart in section.charts)]
    charts = [replace(chart, simulated=simulated) for chart in every if chart]
    with replacing_folder(results) as folder:
        with ThreadPoolExecutor(1) as thread:  # this process has little to do while the workers draw
            tables = thread.submit(_write_tables, folder, content)
            drawings = draw_charts(charts, folder / "figures", run.pool, run.workspace.index)
            tables.result()
        page = render_page(content, first, questions, drawings, notices, manifest)
        (folder / "report.html").write_bytes(page.encode(errors="backslashreplace"))
        written = sorted(filter(Path.is_file, folder.rglob("*")))
        outputs = {path.relative_to(folder).as_posix(): files.sha256(path) for path in written}
        files.write_json(folder / "manifest.json", manifest | {"outputs": outputs})
    return results


def _write_tables(folder: Path, content: Content) -> None:
    campaign = content.campaign
    for name, table in content.tables.items():
        (folder / f"{name}.csv").write_bytes(as_csv(table, campaign.simulated).encode())
    if content.calibration:
        write_calibration(folder / "calibration.json", content.calibration)
    attributes = global_attributes(f"Statistics of {campaign.name}", campaign.simulated)
    write_statistics(folder / "statistics.nc", gridded(content.tables, TABLE_KEYS), attributes)


def _with_distinct_names(sections: list[Section]) -> list[Section]:
    """Charts whose names differ only by case would share a file on some systems."""
    alike = files.same_but_for_case(chart.name for section in sections for chart in section.charts if chart)

    def distinct(chart: Chart | None) -> Chart | None:
        if chart and chart.name in alike:
            return replace(chart, name=files.slug(chart.name, even_by_case=True))
        return chart

    return [replace(section, charts=[distinct(chart) for chart in section.charts]) for section in sections]
