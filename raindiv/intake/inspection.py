"""Show how one data file is understood, and the lines that a campaign file needs for it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from raindiv.campaign.loading import fault_text
from raindiv.campaign.schema import Beacon, Gauge, Source
from raindiv.intake.element_sets import inspect_elements
from raindiv.intake.lines import line, recipe_lines
from raindiv.intake.record_charts import rain_panels, value_panels, write_chart
from raindiv.messages.errors import CampaignError, DataError
from raindiv.quantities.arrays import Bools, runs
from raindiv.rain.checks import impossible_rate
from raindiv.readers.beacon import beacon_samples, stated_range
from raindiv.readers.elements.files import holds_elements
from raindiv.readers.readings import Readings
from raindiv.recipes.beacon import propose_beacon
from raindiv.recipes.files import read_alone, read_either, read_level
from raindiv.recipes.gauge import read_rain
from raindiv.recipes.rain_meaning import check_fit
from raindiv.recipes.whole import whole_recipe
from raindiv.report.figures.canvas import Panel

_ONLY_FOR = {
    "gauge": Gauge.model_fields.keys() - Beacon.model_fields.keys(),
    "beacon": Beacon.model_fields.keys() - Gauge.model_fields.keys(),
}
_GAP_STEPS = 1.9  # samples that are so many steps apart have lost one between them


class _Shown(NamedTuple):
    facts: dict[str, Any]
    panels: Callable[[], list[Panel]]


def inspect_file(path: Path, settings: dict[str, Any], drawing: Path | None = None) -> dict[str, Any]:
    """What `raindiv inspect` prints. `settings` are keys of a gauge or beacon table."""
    try:
        if holds_elements(path):
            if settings or drawing:
                raise CampaignError(f"{path} holds element sets, which take no option but --json")
            return inspect_elements(path)
        given, readings = _read(path, {"files": _files_line(path), **settings})
        shown = _rain(readings, given) if isinstance(given, Gauge) else _level(readings, given)
    except DataError as error:
        raise error.in_file(str(path)) from None
    except ValidationError as error:
        raise CampaignError("; ".join(map(_option_fault, error.errors()))) from None
    except OSError as error:
        raise CampaignError(f"{path}: {error.strerror}") from None
    account = readings.account
    is_gauge = isinstance(given, Gauge)
    if drawing:
        if drawing.suffix.lower() not in (".png", ".svg") or drawing.resolve() == path.resolve():
            raise CampaignError(f"--draw: {drawing} must be a new file whose name ends in .png or .svg")
        write_chart(drawing, f"{path.name}: {account.column or 'tips'}", shown.panels(), account.says_simulated)
    if account.first_bad:
        number, cause = account.first_bad
        account.doubt(f"line {number}: {cause}; {account.bad_rows:,} such rows are left out")
    recipe = whole_recipe(given, [account.recipe])
    return {
        "file": str(path),
        "kind": "gauge" if is_gauge else "beacon",
        "format": account.dialect,
        "encoding": account.encoding,
        "columns": account.columns,
        "column": account.column,
        "time": account.time_reading,
        "timezone": account.timezone,
        "start": _iso(readings.time_ms.min()),
        "end": _iso(readings.time_ms.max()),
        **shown.facts,
        "bad_rows": account.bad_rows,
        "doubts": account.doubts,
        "recipe": recipe,
        "campaign_lines": [
            "[sites.NAME.gauge]" if is_gauge else "[links.NAME.beacon]",
            line("files", _files_line(path)),
            *(line(key, settings[key]) for key in ("exclude", "retired") if key in settings),
            *recipe_lines(recipe),
        ],
    }


def _read(path: Path, keys: dict[str, Any]) -> tuple[Gauge | Beacon, Readings]:
    """The keys say whether it is rain or a beacon, or else the file does."""
    if keys.keys() & _ONLY_FOR["gauge"] or keys.get("quantity") in ("depth", "rate", "counter", "rolling"):
        gauge = Gauge.model_validate(keys)
        return gauge, read_alone(path, gauge, "gauge")
    if keys.keys() & _ONLY_FOR["beacon"] or "quantity" in keys:
        beacon = Beacon.model_validate(keys)
        return beacon, read_level(path, beacon, alone=True)
    kind, readings = read_either(path, Source.model_validate(keys))
    given = Gauge.model_validate(keys) if kind == "gauge" else Beacon.model_validate(keys)
    return given, readings


def _files_line(path: Path) -> str:
    """The path from the folder `raw`, if the file is under one; else from the root, which works in any campaign."""
    path = path.absolute()
    raw = next((folder for folder in path.parents if folder.name == "raw"), None)
    return (path.relative_to(raw) if raw else path).as_posix().encode(errors="replace").decode()  # "?" if not UTF-8


def _option_fault(detail: ErrorDetails) -> str:
    if not detail["loc"]:
        return fault_text(detail)
    fault = "does not go with a gauge's keys" if detail["type"] == "extra_forbidden" else fault_text(detail)
    return f"--{str(detail['loc'][0]).replace('_', '-')}: {fault}"


def _rain(readings: Readings, gauge: Gauge) -> _Shown:
    check_fit(readings, gauge)
    series, proposal = read_rain([readings], gauge)
    readings.account.recipe |= proposal.parts
    readings.account.doubts += [*series.doubts, *series.notes]
    impossible = impossible_rate(series.depth_mm, series.step_s)
    if impossible.any():
        readings.account.doubt(f"{impossible.sum()} intervals hold an impossible rate and are left out")
    missing = np.isnan(series.depth_mm) | impossible
    facts = {
        "step_s": series.step_s,
        "valid_samples": int(np.count_nonzero(~missing)),
        **_gaps(missing, series.step_s),
        "quantity": series.form,
        "total_mm": round(series.total_mm - float(series.depth_mm[impossible].sum()), 3),
        "unplaced_mm": round(float(series.unplaced_mm.sum()), 3),
    }
    return _Shown(facts, lambda: rain_panels(series))


def _level(readings: Readings, beacon: Beacon) -> _Shown:
    beacon = propose_beacon(readings, beacon, takes_attenuation=True).recipe
    time_ms, value, step_s = beacon_samples(readings, beacon)
    known = ~np.isnan(value)
    apart_s = np.diff(time_ms[known]) / 1000
    gaps_s = apart_s[apart_s >= _GAP_STEPS * step_s] - step_s
    min_db = median_db = max_db = None
    if known.any():
        min_db, median_db, max_db = np.percentile(value[known], [0, 50, 100]).round(2).tolist()
    facts = {
        "step_s": int(step_s) if step_s.is_integer() else step_s,
        "valid_samples": int(known.sum()),
        "gaps": len(gaps_s),
        "longest_gap_s": float(gaps_s.max(initial=0)),
        "quantity": beacon.quantity,
        "min_db": min_db,
        "median_db": median_db,
        "max_db": max_db,
        **stated_range(readings.account, beacon),
    }
    return _Shown(facts, lambda: value_panels(time_ms, value, f"{beacon.quantity.capitalize()}, dB"))


def _gaps(missing: Bools, step_s: int) -> dict[str, Any]:
    starts, stops = runs(missing)
    return {"gaps": len(starts), "longest_gap_s": float((stops - starts).max(initial=0) * step_s)}


def _iso(time_ms: int) -> str:
    return f"{np.datetime64(round(int(time_ms) / 1000), 's')}+00:00"
