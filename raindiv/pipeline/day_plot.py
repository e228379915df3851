"""`raindiv plot`: one stored day as a figure."""

from pathlib import Path

from raindiv.campaign.schema import Campaign
from raindiv.messages.errors import RaindivError
from raindiv.quantities.periods import as_date, day_number
from raindiv.report.figures.drawing import write_charts
from raindiv.report.figures.events import day_chart
from raindiv.store.instrument_files import read_gauge
from raindiv.store.workspace import Layout


def plot_day(campaign: Campaign, day: str, out: Path | None) -> list[Path]:
    """Draw one stored day as PNG and SVG."""
    layout = Layout.of(campaign)
    layout.check_format()
    stored = {site: layout.root / layout.gauge(site) for site in campaign.gauges}
    chart = day_chart(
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
