"""A group's measured switching and outages beside those of synthetic fades."""

import pandas as pd

from raindiv.quantities.percentages import MINUTES_A_YEAR
from raindiv.report.cells import Table, pivot
from raindiv.report.figures.curves import Tables, rows_of

_PERCENTS = [1, 0.1, 0.01]
_DURATIONS_S = [60, 300, 1200, 3600]
_SYNTHESIZED = "synthesized"


def beside_simulated(tables: Tables) -> list[Table | None]:
    """The tables on switching and on outages, for whichever of them was simulated."""
    switching = _switching(tables) if "simulated_switching" in tables else []
    outages = _outages(tables) if "simulated_outages" in tables else None
    return [*switching, outages]


def _switching(tables: Tables) -> list[Table | None]:
    hours = rows_of(tables["availability"], kind="group", period="all").set_index("name")["valid_hours"]
    measured = tables["switching"].assign(
        source="measured",
        cost_db=lambda rows: rows["switched_db"] - rows["ideal_db"],
        switches_a_year=lambda rows: rows["switches"] / rows["name"].map(hours) * MINUTES_A_YEAR / 60,
    )
    rows = pd.concat([measured, tables["simulated_switching"].assign(source=_SYNTHESIZED)])
    costs = rows[rows["percent"].isin(_PERCENTS)].sort_values("name", kind="stable")
    return [
        pivot("What the switch costs in dB", costs, ["name", "source"], "percent", "cost_db", " %"),
        pivot("Switches, as a yearly rate", rows, ["name"], "source", "switches_a_year"),
    ]


def _outages(tables: Tables) -> Table | None:
    """At the thresholds that have both."""
    keys = ["name", "threshold_db"]
    simulated = tables["simulated_outages"].assign(source=_SYNTHESIZED)
    rows = pd.concat([rows_of(tables["fade_duration"], source="measured"), simulated])
    has_both = rows.groupby(keys)["source"].transform("nunique") == 2
    rows = rows[rows["duration_s"].isin(_DURATIONS_S) & has_both]
    title = "The % of a group's time out that is in longer outages"
    return pivot(title, rows.sort_values(keys, kind="stable"), [*keys, "source"], "duration_s", "time_percent", " s")
