"""The command line of a benchmark that has several parts."""

import argparse
from pathlib import Path


def run_parts(description, parts):
    """Call the parts that the command line names, or else all, each with the folder of the data."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    parser.add_argument("parts", nargs="*")
    options = parser.parse_args()
    for part in parts:
        if not options.parts or part.__name__ in options.parts:
            part(options.data)
