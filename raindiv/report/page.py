"""The report as one HTML file, which has no script and loads nothing."""

import base64
from collections.abc import Mapping
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from raindiv.messages.notices import Notice, grouped
from raindiv.report import summary
from raindiv.report.figures.canvas import Chart, placed_spots
from raindiv.report.links import anchor_of, listed_storms
from raindiv.report.sections import Content, Section
from raindiv.store.files import fingerprint


def render_page(
    content: Content,
    headline: Chart | None,
    questions: Mapping[str, list[Section]],
    drawings: Mapping[str, bytes],
    notices: list[Notice],
    manifest: Mapping[str, Any],
) -> str:
    """`drawings` are the SVGs of the sections' charts, by name."""
    environment = Environment(
        loader=PackageLoader("raindiv.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    campaign, tables = content.campaign, content.tables
    return environment.get_template("report.html").render(
        campaign=campaign,
        coverage=f"{summary.coverage(tables)} {content.newest_data}",
        availabilities=summary.AVAILABILITIES,
        margins=summary.margins(campaign, tables),
        verdicts=summary.verdicts(campaign, tables),
        attention=sorted(grouped(notices, ("refused", "warning")), key=_is_a_standing_limit),
        notes=grouped(notices, ("note",)),
        anchor_of=partial(anchor_of, listed=set(listed_storms(tables["storms"])["anchor"])),
        placed_spots=placed_spots,
        headline=headline,
        questions=questions,
        images={name: base64.b64encode(svg).decode() for name, svg in drawings.items()},
        manifest=manifest,
        inputs={name: (len(found), fingerprint(found)[:12]) for name, found in manifest["inputs"].items()},
    )


def _is_a_standing_limit(notice: Notice) -> bool:
    """Every short record has these and nobody can mend them, so they go below what needs a decision."""
    return notice.code in ("partial_year", "short_rain_record")
