"""From stored days and gauges to the result tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from raindiv.campaign import Campaign
from raindiv.findings import Findings
from raindiv.models.calibrated import Calibration
from raindiv.models.catalogue import Models
from raindiv.models.paths import SlantPath
from raindiv.models.raincell import Cell
from raindiv.pipeline import quality
from raindiv.pipeline.calibration import calibrate
from raindiv.pipeline.climate import Maps, slant_paths
from raindiv.pipeline.gauges import CheckedGauge, cross_check
from raindiv.pipeline.joint_rain import add_joint_rain
from raindiv.pipeline.measurements import add_measurements, add_scores
from raindiv.pipeline.predictions import THRESHOLDS_DB, add_predictions
from raindiv.pipeline.records import MeasuredRecord
from raindiv.pipeline.side_files import SideFiles

_MARGINS_DB = np.concatenate((np.arange(0.5, 10, 0.5), np.arange(10, 51)))


@dataclass(frozen=True)
class Analysis:
    paths: dict[str, SlantPath]
    gauges: dict[str, CheckedGauge]
    calibration: Calibration | None


def analyse(
    campaign: Campaign,
    records: Mapping[str, MeasuredRecord],
    gauges: Mapping[str, CheckedGauge],
    side: SideFiles,
    maps: Maps,
    findings: Findings,
) -> Analysis:
    cell = Cell(campaign.model.cell_scale_km, campaign.model.cell_diameter_km)
    paths = slant_paths(campaign, {site: gauge.series for site, gauge in gauges.items()}, maps, findings)
    quality.check_beacons(campaign, records, paths, findings)
    records = quality.believable(campaign, records, findings)
    gauges = cross_check(campaign, gauges, quality.implied_rain(campaign, gauges, records, paths))
    quality.check_gauges(campaign, gauges, findings)
    measured = add_measurements(campaign, records, side.distributions, paths, findings)

    def paths_in(half: int | None) -> dict[str, SlantPath]:
        if half is None:
            return paths
        return slant_paths(campaign, {site: gauge.in_half(half) for site, gauge in gauges.items()}, maps, Findings())

    law = add_joint_rain(campaign, gauges, cell, findings)
    calibration = calibrate(campaign, records, paths_in, cell, law, findings)
    predicted = add_predictions(campaign, paths, Models(cell, calibration), _MARGINS_DB, THRESHOLDS_DB, findings)
    if calibration and calibration.rain_height_km:  # it has seen these beacons, and was scored on held-out weeks
        predicted = {
            (name, source): db
            for (name, source), db in predicted.items()
            if source != "calibrated" or name not in records
        }
    add_scores(campaign.statistics, measured, predicted, findings)
    return Analysis(paths, gauges, calibration)
