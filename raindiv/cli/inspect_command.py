"""`raindiv inspect`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Context, Exit, Option

from raindiv.cli.options import AsJson


def inspect(
    context: Context,
    file: Path,
    column: Annotated[str | None, Option(help="The column's name, or its number from 1.")] = None,
    timezone: Annotated[str | None, Option(help="As Europe/Athens or +02:00.")] = None,
    select: Annotated[str | None, Option(help="The station or channel, in a long table.")] = None,
    date_order: Annotated[str | None, Option(help="day-first, month-first or year-first.")] = None,
    unit: Annotated[str | None, Option(help="As mm, inch, tips or mm/h.")] = None,
    bucket_mm: Annotated[float | None, Option(help="The rain in one tip.")] = None,
    quantity: Annotated[str | None, Option(help="depth, rate or counter; level or attenuation.")] = None,
    wet_only: Annotated[bool | None, Option(help="Whether time between rows is dry.")] = None,
    encoding: Annotated[str | None, Option(help="As cp1253.")] = None,
    stamp: Annotated[str | None, Option(help="Whether a stamp marks its interval's start or end.")] = None,
    blank_is_dry: Annotated[bool | None, Option(help="Whether an empty cell is no rain.")] = None,
    select_column: Annotated[str | None, Option(help="The column that --select looks in.")] = None,
    time_columns: Annotated[list[str] | None, Option(help="Names or numbers, with commas between.")] = None,
    time_format: Annotated[str | None, Option(help='Of the time columns, as "%Y %j %H%M".')] = None,
    header_line: Annotated[int | None, Option(help="The line of names, from 1; 0 for none.")] = None,
    delimiter: Annotated[str | None, Option(help="The mark between cells.")] = None,
    flag_column: Annotated[str | None, Option(help="The column of quality flags.")] = None,
    bad_flags: Annotated[list[str] | None, Option(help="The flags of rows to leave out, with commas between.")] = None,
    missing_values: Annotated[list[float] | None, Option(help="A number that means no value.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a data file is understood, and the lines for the campaign file."""
    from raindiv.intake.inspection import inspect_file

    # Each option is the campaign file's key of the same name.
    keys = {key: value for key, value in context.params.items() if key not in ("file", "as_json")}
    keys = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in keys.items()
        if value not in (None, (), [])
    }
    for key in keys.keys() & {"time_columns", "bad_flags"}:
        keys[key] = [item.strip() for text in keys[key] for item in text.split(",")]
    facts = inspect_file(file, keys)
    if as_json:
        print(json.dumps(facts, indent=1))
    else:
        lines = facts.pop("campaign_lines")
        for key, value in facts.items():
            joined = (
                ("\n" + " " * 15 if key == "doubts" else ", ").join(value) or "none"
                if isinstance(value, list)
                else value
            )
            print(f"{key:<15}{joined}")
        print("\nFor the campaign file:\n" + "\n".join(lines))
    raise Exit(3 if facts["bad_rows"] else 0)
