"""The arguments and options that several commands share."""

from collections.abc import Collection
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


Config = Annotated[Path, Argument(metavar="CONFIG", help="The campaign file, or the folder that has it.")]
Start = Annotated[str | None, Option("--from", metavar="DATE", help="The period's first day, as 2023-07-01 (UTC).")]
End = Annotated[str | None, Option("--to", metavar="DATE", help="The period's last day, which is included.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A dask cluster, as tcp://127.0.0.1:8786.")]
Notify = Annotated[
    str | None, Option(metavar="COMMAND", help="Run with a summary as its input, if a run fails or needs attention.")
]
Direct = Annotated[bool, Option("--direct", help="Run the same steps without Prefect.")]
Calibration = Annotated[Path | None, Option(metavar="FILE", help="A run's calibration.json, for the calibrated model.")]
Output = Annotated[Format, Option("--format")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]


def names_in(options: list[str] | None, known: Collection[str]) -> list[str]:
    """Each option is one name, or several with commas between. A known name may have a comma itself."""
    return [name.strip() for given in options or () for name in ([given] if given in known else given.split(","))]
