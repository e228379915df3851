"""`raindiv inspect`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Exit, Option

from raindiv.cli.console import REFUSED_STATUS
from raindiv.cli.options import AsJson

_ONLY_PRINTED = "Checked and printed; it acts in a run."
_NOT_KEYS = ("file", "draw", "as_json")
_LISTS_WITH_COMMAS = ("time_columns", "bad_flags", "must_fit")
_KEY_WIDTH = 15


def inspect(
    context: Context,
    file: Path,
    column: Annotated[str | None, Option(help="The column's name, or its number from 1.")] = None,
    timezone: Annotated[str | None, Option(help="As Europe/Athens or +02:00.")] = None,
    select: Annotated[str | None, Option(help="The station or channel, in a long table.")] = None,
    date_order: Annotated[str | None, Option(help="day-first, month-first or year-first.")] = None,
    unit: Annotated[str | None, Option(help="As mm, inch, tips or mm/h.")] = None,
    bucket_mm: Annotated[float | None, Option(help="The rain in one tip.")] = None,
    quantity: Annotated[str | None, Option(help="depth, rate, counter or rolling; level or attenuation.")] = None,
    wet_only: Annotated[bool | None, Option(help="Whether time between rows is dry.")] = None,
    encoding: Annotated[str | None, Option(help="As cp1253.")] = None,
    stamp: Annotated[str | None, Option(help="Whether a stamp marks its interval's start or end.")] = None,
    blank_is_dry: Annotated[bool | None, Option(help="Whether an empty cell is no rain.")] = None,
    select_column: Annotated[str | None, Option(help="The column that --select looks in.")] = None,
    time_columns: Annotated[list[str] | None, Option(help="Names or numbers, with commas between.")] = None,
    time_format: Annotated[str | None, Option(help='As "%Y %j %H%M", mjd or "seconds since 2000-01-01".')] = None,
    header_line: Annotated[int | None, Option(help="The line of names, from 1; 0 for none.")] = None,
    delimiter: Annotated[str | None, Option(help="The mark between cells.")] = None,
    flag_column: Annotated[str | None, Option(help="The column of quality flags.")] = None,
    bad_flags: Annotated[list[str] | None, Option(help="The flags of rows to leave out, with commas between.")] = None,
    missing_values: Annotated[list[float] | None, Option(help="A number that means no value.")] = None,
    format: Annotated[str | None, Option(help="The name of a plug-in's format.")] = None,
    dialect: Annotated[str | None, Option(help="plain, TOA5, WeatherLink, htimeseries or listed columns.")] = None,
    thousands: Annotated[str | None, Option(help="The mark between thousands.")] = None,
    zone_column: Annotated[str | None, Option(help="The column of each row's time zone.")] = None,
    clock_offset_s: Annotated[float | None, Option(help="How far the logger's clock is ahead.")] = None,
    max_bad_rows: Annotated[int | None, Option(help="How many unreadable rows to accept.")] = None,
    must_fit: Annotated[list[str] | None, Option(help="Keys that the file may not contradict.")] = None,
    counter_reset: Annotated[str | None, Option(help="As 09:00, hourly or a cron line.")] = None,
    counter_wraps_at: Annotated[float | None, Option(help="The count at which the register overflows.")] = None,
    window_s: Annotated[int | None, Option(help="The time that a rolling sum is over.")] = None,
    dry_step_s: Annotated[int | None, Option(help="The step of a logger that writes faster in rain.")] = None,
    scale: Annotated[str | None, Option(help='db, "0.1 db", "0.01 db", volts, power or amplitude.')] = None,
    db_per_volt: Annotated[float | None, Option(help="The receiver's slope.")] = None,
    quadrature_column: Annotated[str | None, Option(help="Q, where --column is I.")] = None,
    system_temperature_k: Annotated[float | None, Option(help="The receiver's, for a ratio to noise.")] = None,
    exclude: Annotated[list[str] | None, Option(help=_ONLY_PRINTED)] = None,
    retired: Annotated[bool | None, Option(help=_ONLY_PRINTED)] = None,
    dry_between_files: Annotated[bool | None, Option(help=_ONLY_PRINTED)] = None,
    conversion: Annotated[list[float] | None, Option(help=_ONLY_PRINTED)] = None,
    dynamic_range_db: Annotated[float | None, Option(help=_ONLY_PRINTED)] = None,
    floor_db: Annotated[float | None, Option(help=_ONLY_PRINTED)] = None,
    lowpass_hz: Annotated[float | None, Option(help=_ONLY_PRINTED)] = None,
    wet_antenna_db: Annotated[float | None, Option(help=_ONLY_PRINTED)] = None,
    marks: Annotated[str | None, Option(help=_ONLY_PRINTED)] = None,
    draw: Annotated[Path | None, Option(metavar="IMAGE", help="Draw the record, as a .png or .svg file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a file of data or of element sets is understood, and its recipe as lines for the campaign file."""
    from raindiv.intake.inspection import inspect_file

    facts = inspect_file(file, _given_keys(context.params), draw)
    if as_json:
        print(json.dumps(facts, indent=1))
    else:
        _print_facts(facts)
    raise Exit(REFUSED_STATUS if facts["bad_rows"] > (max_bad_rows or 0) else 0)


def _given_keys(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given. Each is the campaign file's key of the same name."""
    keys = {}
    for key, value in options.items():
        if key in _NOT_KEYS or value in (None, (), []):
            continue
        if key in _LISTS_WITH_COMMAS:
            keys[key] = [item.strip() for text in value for item in text.split(",")]
        else:
            keys[key] = list(value) if isinstance(value, tuple) else value
    return keys


def _print_facts(facts: Mapping[str, Any]) -> None:
    for key, value in facts.items():
        if key in ("campaign_lines", "recipe"):
            continue
        if isinstance(value, list):
            between = "\n" + " " * _KEY_WIDTH if key == "doubts" else ", "
            value = between.join(value) or "none"
        print(f"{key:<{_KEY_WIDTH}}{value}")
    print("\nFor the campaign file:\n" + "\n".join(facts["campaign_lines"]))
