"""What `raindiv inspect` shows of a file of element sets."""

from pathlib import Path
from typing import Any

import numpy as np

from raindiv.intake.lines import line
from raindiv.orbits.choosing import Choice, chosen_fleet, height_bands
from raindiv.readers.elements.files import read_elements


def inspect_elements(path: Path) -> dict[str, Any]:
    """Under the same names as a data file's facts, where they have a meaning."""
    found = read_elements(path)
    fleet, remarks = chosen_fleet(found.satellites, Choice(), found.repeats)
    inclinations_deg = np.degrees([satellite.orbit.inclo for satellite in found.satellites])
    return {
        "file": str(path),
        "kind": "elements",
        "format": found.form,
        "satellites": len(found.satellites),
        "start": min(found.satellites, key=lambda satellite: satellite.epoch_jd).epoch,
        "end": max(found.satellites, key=lambda satellite: satellite.epoch_jd).epoch,
        "heights": height_bands(np.array([satellite.height_km for satellite in found.satellites])),
        "inclinations": f"{inclinations_deg.min():.1f}° to {inclinations_deg.max():.1f}°",
        "usable": len(fleet.satellites) if fleet else 0,
        "bad_rows": len(found.faults),
        "doubts": [*map(str, found.faults), *(remark.text for remark in remarks)],
        "recipe": {},
        "campaign_lines": ["[constellations.NAME]", line("elements", path.absolute().as_posix())],
    }
