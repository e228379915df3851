"""The rows of `time_diversity`: the margin that is needed if a transfer can wait and try again."""

from collections.abc import Mapping
from contextlib import suppress

from raindiv.days.records import MeasuredRecord
from raindiv.messages.errors import NotApplicableError
from raindiv.models import rainfield, waiting
from raindiv.models.moving.paths import AnyPath
from raindiv.models.paths import SlantPath
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.results.findings import Findings
from raindiv.results.predicted import Curve
from raindiv.statistics.splits import DELAYS_S


def add_measured_waits(name: str, record: MeasuredRecord, findings: Findings) -> None:
    """Time that the storm check doubts is taken to gain nothing from a wait."""
    curves = {
        delay_s: record.exceedance_of(record.splits.parts[delay_s], record.in_storms)
        for delay_s in DELAYS_S
        if delay_s >= record.step_s
    }
    _add_waits(name, "measured", record.overall, curves, findings)


def add_predicted_waits(paths: Mapping[str, AnyPath], findings: Findings) -> None:
    """For single links in the rain. One that `rainfield` cannot rate has been told of with its other predictions."""
    for name, path in paths.items():
        if not isinstance(path, SlantPath):
            findings.tell("note", "not_applicable", name, "time diversity is predicted only for fixed links")
        elif path.rain_depth_km > 0:
            with suppress(NotApplicableError):
                curves = {delay_s: waiting.outage(path, delay_s) for delay_s in DELAYS_S}
                _add_waits(name, "rainfield", rainfield.outage([path]), curves, findings)


def _add_waits(name: str, source: str, alone: Curve, by_delay_s: Mapping[int, Curve], findings: Findings) -> None:
    alone_db = alone.attenuation_db(STANDARD_PERCENTS)
    for delay_s, curve in by_delay_s.items():
        waited_db = curve.attenuation_db(STANDARD_PERCENTS)
        label = {"name": name, "source": source, "delay_s": delay_s, "percent": STANDARD_PERCENTS}
        findings.add(
            "time_diversity", "attenuation_db", **label, attenuation_db=waited_db, gain_db=alone_db - waited_db
        )
