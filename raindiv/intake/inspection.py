"""Show how one data file is understood, and the lines that a campaign file needs for it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from raindiv.arrays import Bools, runs
from raindiv.campaign.schema import Beacon, Gauge, Reading
from raindiv.errors import CampaignError, DataError
from raindiv.rain.checks import impossible_rate
from raindiv.readers.beacon import beacon_samples
from raindiv.readers.readings import Kind, Readings
from raindiv.recipes.beacon import propose_beacon
from raindiv.recipes.columns import kind_of
from raindiv.recipes.files import read_alone
from raindiv.recipes.gauge import read_rain

_RAIN_KEYS = {"unit", "bucket_mm", "stamp", "wet_only", "blank_is_dry"}


def inspect_file(path: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """What `raindiv inspect` prints. `settings` are keys of a gauge or beacon table."""
    kind: Kind | None = None
    if settings.keys() & _RAIN_KEYS or settings.get("quantity") in ("depth", "rate", "counter"):
        kind = "gauge"
    elif "quantity" in settings:
        kind = "beacon"
    try:
        reading = Reading.model_validate({key: settings[key] for key in settings.keys() & Reading.model_fields})
        readings = read_alone(path, reading, kind)
        kind = kind or kind_of(readings)
        table = {"files": _files_line(path), **settings}
        facts = _rain(readings, Gauge(**table)) if kind == "gauge" else _level(readings, Beacon(**table))
    except DataError as error:
        raise error.in_file(str(path)) from None
    except ValidationError as error:
        raise CampaignError("; ".join(map(_option_fault, error.errors()))) from None
    except OSError as error:
        raise CampaignError(f"{path}: {error.strerror}") from None
    account = readings.account
    if account.first_bad:
        account.doubt(
            f"line {account.first_bad[0]}: {account.first_bad[1]}; {account.bad_rows:,} such rows are left out"
        )
    if account.column and len(account.columns) > 2 and account.columns.count(account.column) == 1:
        table.setdefault("column", account.column)
    if account.date_order:
        table.setdefault("date_order", account.date_order)
    if facts["quantity"] == "attenuation":
        table["quantity"] = "attenuation"
    heading = "[sites.NAME.gauge]" if kind == "gauge" else "[links.NAME.beacon]"
    return {
        "file": str(path),
        "kind": kind,
        "format": account.dialect,
        "encoding": account.encoding,
        "columns": account.columns,
        "column": account.column,
        "time": account.time_reading,
        "timezone": account.timezone,
        "start": _iso(readings.time_ms.min()),
        "end": _iso(readings.time_ms.max()),
        **facts,
        "bad_rows": account.bad_rows,
        "doubts": account.doubts,
        "campaign_lines": [
            heading,
            *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items()),
        ],
    }


def _files_line(path: Path) -> str:
    """The path from the folder `raw`, if the file is under one; else from the root, which works in any campaign."""
    path = path.absolute()
    raw = next((folder for folder in path.parents if folder.name == "raw"), None)
    return (path.relative_to(raw) if raw else path).as_posix().encode(errors="replace").decode()  # "?" if not UTF-8


def _option_fault(detail: ErrorDetails) -> str:
    if not detail["loc"]:
        return detail["msg"].removeprefix("Value error, ")
    return f"--{str(detail['loc'][0]).replace('_', '-')}: {detail['msg'].removeprefix('Value error, ')}"


def _rain(readings: Readings, gauge: Gauge) -> dict[str, Any]:
    series, _ = read_rain([readings], gauge)
    readings.account.doubts += [*series.doubts, *series.notes]
    impossible = impossible_rate(series.depth_mm, series.step_s)
    if impossible.any():
        readings.account.doubt(f"{impossible.sum()} intervals hold an impossible rate and are left out")
    missing = np.isnan(series.depth_mm) | impossible
    return {
        "step_s": series.step_s,
        "valid_samples": int(np.count_nonzero(~missing)),
        **_gaps(missing, series.step_s),
        "quantity": series.form,
        "total_mm": round(series.total_mm - float(series.depth_mm[impossible].sum()), 3),
        "unplaced_mm": round(float(series.unplaced_mm.sum()), 3),
    }


def _level(readings: Readings, beacon: Beacon) -> dict[str, Any]:
    beacon = propose_beacon(readings, beacon, takes_attenuation=True).recipe
    time_ms, value, step_s = beacon_samples(readings, beacon)
    known = ~np.isnan(value)
    apart_s = np.diff(time_ms[known]) / 1000
    gaps_s = apart_s[apart_s >= 1.9 * step_s] - step_s
    spread = np.percentile(value[known], [0, 50, 100]).round(2).tolist() if known.any() else [None] * 3
    return {
        "step_s": int(step_s) if step_s.is_integer() else step_s,
        "valid_samples": int(known.sum()),
        "gaps": len(gaps_s),
        "longest_gap_s": float(gaps_s.max(initial=0)),
        "quantity": beacon.quantity,
        **dict(zip(("min_db", "median_db", "max_db"), spread, strict=True)),
    }


def _gaps(missing: Bools, step_s: int) -> dict[str, Any]:
    starts, stops = runs(missing)
    return {"gaps": len(starts), "longest_gap_s": float((stops - starts).max(initial=0) * step_s)}


def _iso(time_ms: int) -> str:
    return f"{np.datetime64(round(int(time_ms) / 1000), 's')}+00:00"
