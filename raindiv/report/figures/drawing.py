"""Have charts drawn as files. A chart that is the same as in the last run is taken from the index."""

from contextlib import closing
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from raindiv.report.figures import canvas, scales
from raindiv.report.figures.canvas import Chart
from raindiv.store.files import digest, fingerprint, sha256
from raindiv.store.index import Index, Record
from raindiv.workers.pool import Pool

_BETWEEN_SVG_AND_PNG = b"\0"  # in a figure's record; XML has no such byte


def draw_charts(charts: list[Chart], folder: Path, pool: Pool, index: Index) -> dict[str, bytes]:
    """Write each chart's SVG and PNG. Returns the SVGs by name."""
    folder.mkdir(parents=True, exist_ok=True)
    kept = index.read("figure")
    keys = {chart.name: fingerprint(_painter(), _plain(chart)) for chart in charts}
    drawings: dict[str, bytes] = {}

    def write(record: Record) -> None:
        svg, _, png = record.body.partition(_BETWEEN_SVG_AND_PNG)
        (folder / f"{record.name}.svg").write_bytes(svg)
        (folder / f"{record.name}.png").write_bytes(png)
        drawings[record.name] = svg

    def take(drawn: tuple[str, bytes, bytes]) -> None:
        name, svg, png = drawn
        record = Record("figure", name, keys[name], svg + _BETWEEN_SVG_AND_PNG + png)
        index.write([record])
        write(record)

    index.remove("figure", kept.keys() - keys.keys())
    for name, record in kept.items():
        if record.key == keys.get(name):
            write(record)
    changed = [chart for chart in charts if chart.name not in drawings]
    slowest_first = sorted(changed, key=lambda chart: len(chart.panels), reverse=True)
    pool.map(canvas.draw, slowest_first, take, "Drawing figures", local=True)
    return drawings


def write_charts(charts: list[Chart], folder: Path) -> None:
    """Draw a few charts in this process, and keep nothing."""
    with closing(Index()) as index:
        draw_charts(charts, folder, Pool(workers=1), index)


@cache
def _painter() -> str:
    """Stands for all that a figure depends on besides its chart."""
    return fingerprint(sha256(canvas.__file__), sha256(scales.__file__), version("matplotlib"), version("pillow"))


def _plain(part: object) -> object:
    """A chart, or a part of one, as JSON-like values."""
    if is_dataclass(part):
        return [_plain(getattr(part, field.name)) for field in fields(part)]
    if isinstance(part, list):
        return [_plain(each) for each in part]
    if isinstance(part, np.ndarray):
        return [part.shape, digest(part.astype(float))]
    return repr(part)
