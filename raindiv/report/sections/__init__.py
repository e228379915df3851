"""The report's sections. Each is a function from `Content` to a `Section`, in the module of its subject.

`report/questions.py` has their order.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from raindiv.campaign.schema import Campaign
from raindiv.models.calibrated import Calibration
from raindiv.models.paths import SlantPath
from raindiv.rain.series import RainSeries
from raindiv.report.cells import Table
from raindiv.report.figures import curves
from raindiv.report.figures.canvas import Chart
from raindiv.report.figures.curves import Tables, rows_of
from raindiv.store.workspace import Layout

_MAIN_PERCENTS = [1, 0.1, 0.01, 0.001]


@dataclass(frozen=True)
class Content:
    """All that a section may draw on."""

    campaign: Campaign
    tables: Tables
    paths: Mapping[str, SlantPath]
    gauges: Mapping[str, RainSeries]
    calibration: Calibration | None
    layout: Layout
    newest_data: str = ""  # a sentence

    def at_main_percents(self, name: str) -> pd.DataFrame:
        """A table's rows at the few levels that the page has room for."""
        rows = self.tables[name]
        return rows[rows["percent"].isin(_MAIN_PERCENTS)]

    def if_measured(self, name: str, table: str, chart: Chart | None) -> Chart | None:
        """Where there are instruments, the models' curves alone could pass for their result."""
        has_beacons = all(link in self.campaign.beacons for link in self.campaign.members[name])
        if chart is None or not has_beacons:
            return chart
        if len(rows_of(self.tables[table], name=name, source="measured")):
            return chart
        return replace(chart, instead=f"Nothing was measured for this. The predictions are in {table}.csv.")

    @property
    def why_no_beacon(self) -> str:
        """The `why_empty` of a section that needs beacon data."""
        return "No beacon has data in this period." if self.campaign.beacons else "The campaign has no beacon series."


@dataclass(frozen=True)
class Section:
    """Charts and tables that are None have nothing to show. If all are, `why_empty` stands in their place."""

    key: str  # its anchor, to which `report/links.py` leads the notices
    title: str
    text: str = ""
    why_empty: str = ""
    charts: Sequence[Chart | None] = ()
    tables: Sequence[Table | None] = ()


def headline(c: Content) -> Chart | None:
    """The figure of the first screen."""
    return curves.diversity_chart({name: group.links[0] for name, group in c.campaign.diversity.items()}, c.tables)
