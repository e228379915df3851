"""The rows of `time_diversity`: the margin that is needed if a transfer can wait and try again."""

from collections.abc import Mapping

from raindiv.days.records import MeasuredRecord
from raindiv.errors import NotApplicableError
from raindiv.models import rainfield, waiting
from raindiv.models.paths import SlantPath
from raindiv.models.spares import needing
from raindiv.percentages import STANDARD_PERCENTS
from raindiv.results.findings import Findings
from raindiv.statistics.splits import DELAYS_S


def add_measured_waits(name: str, record: MeasuredRecord, findings: Findings) -> None:
    """Time that the storm check doubts is taken to gain nothing from a wait."""
    alone_db = record.overall.attenuation_db(STANDARD_PERCENTS)
    for delay_s in (delay_s for delay_s in DELAYS_S if delay_s >= record.step_s):
        curve = record.exceedance_of(record.splits.parts[delay_s], record.in_storms)
        waited_db = curve.attenuation_db(STANDARD_PERCENTS)
        label = {"name": name, "source": "measured", "delay_s": delay_s, "percent": STANDARD_PERCENTS}
        findings.add(
            "time_diversity", "attenuation_db", **label, attenuation_db=waited_db, gain_db=alone_db - waited_db
        )


def add_predicted_waits(paths: Mapping[str, SlantPath], findings: Findings) -> None:
    """For single links. One that `rainfield` cannot rate has been told of with its other predictions."""
    for name, path in paths.items():
        try:
            alone_db = needing(rainfield.outage, [path], 1).attenuation_db(STANDARD_PERCENTS)
        except NotApplicableError:
            continue
        for delay_s in DELAYS_S if path.rain_depth_km > 0 else ():
            waited_db = waiting.outage(path, delay_s).attenuation_db(STANDARD_PERCENTS)
            label = {"name": name, "source": "rainfield", "delay_s": delay_s, "percent": STANDARD_PERCENTS}
            findings.add(
                "time_diversity", "attenuation_db", **label, attenuation_db=waited_db, gain_db=alone_db - waited_db
            )
