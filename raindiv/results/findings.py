"""The result tables, and the notices that go with them. docs/results.md describes each column."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raindiv.beacon.flags import Flag
from raindiv.messages.notices import Code, Notice, Severity


class Schema(NamedTuple):
    """A table's columns, in two texts of names with spaces between them."""

    keys: str  # the columns that tell rows apart
    values: str

    @property
    def columns(self) -> list[str]:
        return f"{self.keys} {self.values}".split()


SCORE = "levels mean std rms"
FLAG_COLUMNS = [f"{flag}_s" for flag in Flag.__members__]  # of `days`: the seconds that carry each flag
TABLES = {
    "rain": Schema("site percent", "measured_mm_h one_minute_mm_h fitted_mm_h p837_mm_h"),
    "sites": Schema("site", "rain_source median_mm_h sigma r001_mm_h rain_probability_percent rain_height_km total_mm"),
    "links": Schema(
        "name",
        "site nearest_site_km elevation_deg azimuth_deg angles_from tilt_deg r001_mm_h rain_from rain_height_km "
        "height_from",
    ),
    "exceedance": Schema("name source attenuation_db", "percent"),
    "quantiles": Schema("name source percent", "attenuation_db low_db high_db events"),
    "scores": Schema("name source", f"{SCORE} banded_levels levels_in_band fair_levels fair_mean fair_rms"),
    "held_out": Schema("name source", SCORE),
    "gain": Schema("name source percent", "reference_db joint_db gain_db"),
    "improvement": Schema("name source attenuation_db", "reference_percent joint_percent improvement_percent factor"),
    "margins": Schema("name source", "percent minutes_a_year"),
    "periods": Schema("name period percent", "attenuation_db"),
    "worst_month": Schema("name source threshold_db", "percent month months mean_percent mean_most_percent years"),
    "years": Schema(
        "name year percent",
        "attenuation_db low_db high_db events spread_low_db spread_high_db whole_years valid_percent",
    ),
    "seasons": Schema("name part percent", "attenuation_db valid_hours"),
    "time_diversity": Schema("name source delay_s percent", "attenuation_db gain_db"),
    "scaling": Schema("name percent", "twin twin_db attenuation_db ratio p618_ratio concurrent"),
    "scaling_by_second": Schema("name twin_db", "twin seconds ratio low_ratio high_ratio p618_ratio"),
    "scintillation": Schema("name source period", "sigma_db minutes"),
    "availability": Schema("kind name period", "valid_hours percent of_period_percent"),
    "limits": Schema("name", "limit_db basis beyond_range_s"),
    "days": Schema("name date", "valid_percent peak_db " + " ".join(FLAG_COLUMNS)),
    "fade_duration": Schema("name source threshold_db duration_s", "fades time_percent complete_fades"),
    "interfade": Schema("name source threshold_db duration_s", "intervals"),
    "fade_slope": Schema("name source threshold_db slope_db_s", "percent"),
    "switching": Schema("name percent", "ideal_db switched_db switches"),
    "joint_rain": Schema("source rate_mm_h from_km", "to_km distance_km pairs joint_samples percent ratio"),
    "recipes": Schema("", "kind name key value basis ground"),
    "gauge_flags": Schema("", "site flag start end"),
    "episodes": Schema("", "name start end verdict reason sure peak_db rule"),
    "doubt": Schema("name percent", "least_db most_db withheld at_worst_db"),
    "storms": Schema(
        "",
        "site start end name rain_mm peak_db expected_db valid_percent status reason "
        "fade_db_h doubt_start doubt_end stake_db stake_percent review",
    ),
}
# These come only when they are asked for, or when the campaign has what they are about.
_ON_REQUEST = {
    "total": Schema("name source percent", "rain_db gas_db cloud_db scintillation_db total_db"),
    "simulated_switching": Schema("name percent", "ideal_db switched_db cost_db delay_db switches_a_year years"),
    "simulated_outages": Schema("name threshold_db duration_s", "outages_a_year time_percent years"),
    "sky": Schema(
        "name",
        "constellation satellites antennas min_elevation_deg reference_range_km no_satellite_percent in_view_least "
        "in_view_mean in_view_most highest_least_deg highest_median_deg used_least_deg "
        "used_nearest_km used_farthest_km",
    ),
    "outage_parts": Schema("name source attenuation_db", "no_satellite_percent rain_percent rain_in_view_percent"),
}
TABLE_KEYS = {name: schema.keys.split() for name, schema in (TABLES | _ON_REQUEST).items()}


@dataclass
class Findings:
    """Rows for the result tables, and notices. Each step of a run fills one of its own."""

    notices: list[Notice] = field(default_factory=list)
    simulated: bool = False
    _parts: dict[str, list[dict[str, np.ndarray]]] = field(default_factory=lambda: defaultdict(list))

    def tell(self, kind: Severity, code: Code, subject: object, text: str, storm: str = "") -> None:
        """Add a notice, unless the very same is there already."""
        notice = Notice(kind, code, str(subject), text, storm)
        if notice not in self.notices:
            self.notices.append(notice)

    def add(self, table: str, needs: str = "", /, **columns: Any) -> None:
        """Add rows from arrays and single values. Where the column `needs` has no value, there is no row."""
        of_one_shape = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
        arrays = dict(zip(columns, of_one_shape, strict=True))
        if needs:
            keep = np.isfinite(arrays[needs])
            arrays = {name: values[keep] for name, values in arrays.items()}
        self._parts[table].append(arrays)

    @classmethod
    def joined(cls, several: Sequence["Findings"]) -> "Findings":
        """The rows and notices of several steps, in their order."""
        whole = cls(list(dict.fromkeys(notice for each in several for notice in each.notices)))
        for each in several:
            for table, parts in each._parts.items():
                whole._parts[table] += parts
        return whole

    def table(self, name: str) -> pd.DataFrame:
        """All rows so far. A column that some of them lack is empty there."""
        parts = [part for part in self._parts[name] if _length(part)]
        columns = {}
        for column in (TABLES | _ON_REQUEST)[name].columns:
            is_text = any(_is_text(part[column]) for part in parts if column in part)
            blank = "" if is_text else np.nan
            pieces = [part.get(column, np.full(_length(part), blank)) for part in parts]
            values = np.concatenate(pieces) if pieces else np.zeros(0, dtype=object)
            # Rows are picked out some hundred times for a report, which is slow with pandas' own string type.
            columns[column] = pd.Series(values, dtype=object) if is_text else values
        return pd.DataFrame(columns)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of `TABLES`, even if it is empty, and those of the others that were added to."""
        requested = [name for name in _ON_REQUEST if self._parts[name]]
        return {name: self.table(name) for name in (*TABLES, *requested)}


def _is_text(values: np.ndarray) -> bool:
    return values.dtype.kind in "UO"  # numpy's own strings, or Python's


def _length(part: dict[str, np.ndarray]) -> int:
    """The number of rows, which all columns share."""
    return len(next(iter(part.values())))
