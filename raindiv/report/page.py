"""The report as one HTML file, which has no script and loads nothing."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from raindiv.campaign.schema import Campaign
from raindiv.models.calibrated import Calibration
from raindiv.models.paths import SlantPath
from raindiv.notices import Notice, grouped
from raindiv.report import summary
from raindiv.report.figures.canvas import Chart
from raindiv.report.figures.curves import Tables, rows_of
from raindiv.store.files import fingerprint

_HEADINGS = {"percent": "% of time", "std": "st. dev.", "r001_mm_h": "R0.01 mm/h", "p837_mm_h": "P.837 mm/h"}
_UNITS = {
    "_db": " dB",
    "_mm_h": " mm/h",
    "_mm": " mm",
    "_km": " km",
    "_percent": " %",
    "_ghz": " GHz",
    "_deg": " °",
    "_s": " s",
}


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    folded: bool


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    text: str = ""
    why_empty: str = ""
    tables: list[Table | None] = field(default_factory=list)


def cell(value: object) -> str:
    """Three significant digits, which is as many as any of these figures deserves; large counts in full."""
    if not isinstance(value, float | int):
        return str(value)
    return "" if value != value else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def heading(column: object) -> str:
    name = _HEADINGS.get(str(column), str(column))
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    return name.removesuffix(ending).replace("_", " ") + _UNITS.get(ending, "")


def _table(title: str, rows: pd.DataFrame, folded: bool = False) -> Table | None:
    rows = rows.dropna(axis=1, how="all")
    cells = [list(map(cell, row)) for row in rows.to_numpy(dtype=object).tolist()]
    return Table(title, list(map(heading, rows.columns)), cells, folded or len(cells) > 24) if cells else None


def _pivot(
    title: str, rows: pd.DataFrame, index: list[str], across: str, value: str, suffix: str = "", folded: bool = False
) -> Table | None:
    wide: dict[tuple[object, ...], dict[str, object]] = {}
    for *key, column, entry in rows[[*index, across, value]].to_numpy(dtype=object).tolist():
        wide.setdefault(tuple(key), {})[cell(column) + suffix] = entry
    columns = list(dict.fromkeys(column for entries in wide.values() for column in entries))
    cells = [[*map(cell, key), *(cell(entries.get(column, "")) for column in columns)] for key, entries in wide.items()]
    return Table(title, [*map(heading, index), *columns], cells, folded or len(cells) > 24) if cells else None


def _levels(name: str, tables: Tables) -> Table | None:
    rows = rows_of(tables["quantiles"], name=name)
    measured = rows_of(rows, source="measured")
    parts = [
        measured.assign(source=label, attenuation_db=measured[column])
        for label, column in (
            ("measured", "attenuation_db"),
            ("band from", "low_db"),
            ("band to", "high_db"),
            ("events", "events"),
        )
    ]
    rows = (
        pd.concat([*parts, rows[rows["source"] != "measured"]])
        .dropna(subset="attenuation_db")
        .sort_values("percent", ascending=False, kind="stable")
    )
    return _pivot(
        f"{name}: attenuation in dB at the standard levels", rows, ["percent"], "source", "attenuation_db", folded=True
    )


def _calibration(calibration: Calibration | None) -> Table | None:
    if calibration is None:
        return None
    fitted = {"G, km": calibration.cell_scale_km, "Rain height, km": calibration.rain_height_km}
    rows = [[name, cell(e.value), f"{e.low:.2f} to {e.high:.2f}"] for name, e in fitted.items() if e]
    if law := calibration.law:
        formula = f"exp(−(d / D)^{law.shape:.2f}), D = {law.scale_km:.0f} exp(−{law.shrink:.2f} (u − 3)) km"
        rows.append([f"Correlation, {law.nearest_km:.0f} to {law.farthest_km:.0f} km", formula, ""])
    return Table(
        "Fitted to this campaign, and saved in calibration.json", ["what", "value", "95 % interval"], rows, False
    )


def _sections(
    campaign: Campaign, t: Tables, paths: Mapping[str, SlantPath], calibration: Calibration | None
) -> list[Section]:
    no_beacon = "No beacon has data in this period." if campaign.beacons else "The campaign has no beacon series."
    few_fades = no_beacon if not len(t["days"]) else "The beacons have too few fades, or too slow a sampling, for this."
    main = [1, 0.1, 0.01, 0.001]
    years = t["periods"][(t["periods"]["period"].astype(str).str.len() == 4) & t["periods"]["percent"].isin(main)]
    worst = t["worst_month"][t["worst_month"]["threshold_db"].isin([3, 5, 10, 20])]
    months = rows_of(worst, source="measured").drop(columns="source")
    switch = "; ".join(
        f"{name}: {g.switch_delay_s} s, {g.switch_hysteresis_db:g} dB" for name, g in campaign.beacon_groups.items()
    )
    geometry = pd.DataFrame(
        [
            (n, campaign.links[n].site, p.frequency_ghz, p.tilt_deg, p.elevation_deg, p.azimuth_deg, p.slant_length_km)
            for n, p in paths.items()
        ],
        columns=["link", "site", "frequency_ghz", "tilt_deg", "elevation_deg", "azimuth_deg", "path_in_rain_km"],
    )
    gains, switching = (t[name][t[name]["percent"].isin(main)] for name in ("gain", "switching"))
    ratios, settings = t["joint_rain"].dropna(subset="ratio"), campaign.statistics
    return [
        Section(
            "calendar",
            "Availability",
            "Missing time counts as neither clear nor faded. Time beyond a receiver's range counts as faded.",
            "The campaign has no raw data.",
            [
                _table("Whole record", rows_of(t["availability"], period="all").drop(columns="period")),
                _table("Receiver limits", t["limits"]),
                _table("Gauge flags", t["gauge_flags"], folded=True),
            ],
        ),
        Section(
            "rain",
            "Rain",
            "A gauge's rates are converted to 1 minute at equal probability, and fitted from 0.001 to 1 %.",
            tables=[_table("Sites", t["sites"])],
        ),
        Section(
            "exceedance",
            "Attenuation, measured and predicted",
            "A group's attenuation is the least of its links', on the seconds that all of them have. "
            "A band that runs off the plot has no known upper end.",
            "The campaign has no links.",
            [_levels(name, t) for name in campaign.members],
        ),
        Section(
            "gain",
            "Diversity gain",
            "Gain is the margin saved at equal availability. Outage avoided is the time saved at equal margin. "
            "Both are against the group's first link.",
            "The campaign has no diversity group.",
            [
                _pivot("Gain in dB", gains, ["name", "source"], "percent", "gain_db", " %"),
                _table("Outage with each link's own margin", t["margins"]),
            ],
        ),
        Section(
            "scores",
            "Scores",
            f"The ITU-R P.311 variable, from {settings.score_max_percent:g} to {settings.score_min_percent:g} %. "
            "An rms of 0.1 is an error of about 10 %, and a negative mean is too hopeful.",
            "Nothing was measured at the scored levels, so no model can be scored.",
            [_table("Whole record", summary.fixed_scores(campaign, t["scores"]))],
        ),
        Section(
            "calibration",
            "The calibrated model",
            "It is scored only on data that its fit did not see: alternate weeks for beacons, and the other half of "
            "the gauges or of the weeks for joint rain.",
            "The data supports no calibration. That takes 90 days of beacons with enough fades, or three gauges "
            "with enough joint rain.",
            [
                _calibration(calibration),
                _table("Each half of the weeks, predicted from the other", summary.distinct(campaign, t["held_out"])),
            ],
        ),
        Section(
            "periods",
            "Years and the worst month",
            "A measured worst month is the highest of those with 21 days of data. The models' is by ITU-R P.841.",
            "The campaign has no links.",
            [
                _pivot("Attenuation in dB, by year", years, ["name", "period"], "percent", "attenuation_db", " %"),
                _table("Worst measured month", months, folded=len(months) > 12),
                _pivot("Worst month, % of time", worst, ["name", "source"], "threshold_db", "percent", " dB", True),
            ],
        ),
        Section(
            "dynamics",
            "Fade dynamics and switching",
            f"The switch's delay and hysteresis, for {switch}." if switch else "",
            few_fades,
            [_table("A real switch beside the ideal minimum", switching)],
        ),
        Section(
            "events",
            "The largest events",
            "Levels are drawn about their clear-sky value, 3 dB apart, and cut off below." if len(t["days"]) else "",
            no_beacon,
        ),
        Section(
            "joint_rain",
            "Joint rain",
            "Each law is given the gauges' own measured exceedance, so only its correlation is on trial. "
            "These are points, not slant paths.",
            "This takes two gauges, at 10 minutes or finer, with rain in a common period.",
            [
                _pivot(
                    "Predicted over measured, from each distance",
                    ratios,
                    ["rate_mm_h", "source"],
                    "from_km",
                    "ratio",
                    " km",
                )
            ],
        ),
        Section("geometry", "Geometry", tables=[_table("Links", geometry)]),
    ]


def lay_out_page(
    campaign: Campaign,
    tables: Tables,
    notices: list[Notice],
    charts: Mapping[str, list[Chart]],
    paths: Mapping[str, SlantPath],
    calibration: Calibration | None,
    manifest: Mapping[str, Any],
) -> Callable[[Mapping[str, bytes]], str]:
    """All but the figures, which may still be being drawn. The result takes their SVGs by name, and gives the page."""
    environment = Environment(
        loader=PackageLoader("raindiv.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    render = partial(
        environment.get_template("report.html").render,
        campaign=campaign,
        coverage=summary.coverage(tables),
        availabilities=summary.AVAILABILITIES,
        margins=summary.margins(campaign, tables),
        verdicts=summary.verdicts(campaign, tables),
        attention=grouped(notices, ("refused", "warning")),
        notes=grouped(notices, ("note",)),
        sections=_sections(campaign, tables, paths, calibration),
        charts=charts,
        manifest=manifest,
        inputs={name: (len(found), fingerprint(found)[:12]) for name, found in manifest["inputs"].items()},
    )
    return lambda drawings: render(images={name: base64.b64encode(svg).decode() for name, svg in drawings.items()})
