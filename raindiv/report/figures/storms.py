"""Each storm's fade against its rain, for one link. Each point leads to its storm."""

import numpy as np
import pandas as pd

from raindiv.quantities.arrays import Floats
from raindiv.report.figures.canvas import Chart, Line, Panel, Spot
from raindiv.report.figures.curves import values
from raindiv.store.files import readable_slug

_AXES = ("rain_mm", "Rain (mm)"), ("fade_db_h", "Fade (dB hours)")
_AXES_WITH_NO_GAUGE = ("expected_db", "Expected peak (dB)"), ("peak_db", "Peak (dB)")
_LEAST = 0.1  # less is drawn here, since the axes are logarithmic
_ROOM = 1.4  # around the points, as a factor
# Each kind of point: its label, its statuses, its colour and its marker.
_KINDS: tuple[tuple[str, tuple[str, ...], int | str, str], ...] = (
    ("agrees", ("agrees",), 0, "o"),
    ("beyond range", ("beyond_range",), 2, "^"),
    ("unchecked", ("unchecked", "marked"), "#999999", "o"),
    ("edited", ("edited",), 4, "s"),
    ("in doubt", ("too_shallow", "no_data", "unwatched", "repeated", "dry_fade"), "#b00020", "D"),
)


def storms_chart(link: str, rows: pd.DataFrame) -> Chart | None:
    """`rows` are the link's in `storms`, with an `anchor` where the report lists the storm.

    The fade is summed over the storm, as the rain is, so a sound link's storms lie near one line. With no gauge, the
    peak is drawn against the one that other links lead one to expect.
    """
    (x_name, x_label), (y_name, y_label) = _AXES if rows["rain_mm"].notna().any() else _AXES_WITH_NO_GAUGE
    rows = rows.dropna(subset=x_name)
    if not len(rows):
        return None
    x, y = (np.fmax(values(rows, name), _LEAST) for name in (x_name, y_name))
    lines = []
    for label, statuses, colour, marker in _KINDS:
        chosen = rows["status"].isin(statuses).to_numpy()
        if chosen.any():
            lines.append(Line(label, x[chosen], y[chosen], colour, marker))
    panel = Panel(x_label, y_label, lines, log_x=True, log_y=True, x_limits=_limits(x), y_limits=_limits(y))
    spots = [
        Spot(float(at), float(depth), row["anchor"], f"{_to_the_minute(row['start'])}: {row['reason']}")
        for at, depth, row in zip(x, y, rows.to_dict("records"), strict=True)
        if row["anchor"]
    ]
    return Chart(f"storms_{readable_slug(link)}", f"{link}: each storm's fade and rain", [panel], spots=spots)


def _to_the_minute(iso_time: str) -> str:
    return iso_time[: len("YYYY-MM-DDThh:mm")].replace("T", " ")


def _limits(positive: Floats) -> tuple[float, float]:
    return float(positive.min() / _ROOM), float(positive.max() * _ROOM)
