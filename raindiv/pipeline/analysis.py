"""From stored days and gauges to the result tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from raindiv.arrays import Ints
from raindiv.campaign.schema import Campaign
from raindiv.days.records import PackedMonths, load_records
from raindiv.ingest.gauge_series import CheckedGauge, cross_check
from raindiv.ingest.side_files import SideFiles
from raindiv.models.calibrated import Calibration
from raindiv.models.catalogue import Models
from raindiv.models.paths import SlantPath
from raindiv.models.raincell import Cell
from raindiv.results import quality
from raindiv.results.climate import Maps, slant_paths
from raindiv.results.findings import Findings
from raindiv.results.joint_rain import add_joint_rain
from raindiv.results.measured import Quantiles, add_measurements, add_scores
from raindiv.results.model_fit import FadedDays, calibrate
from raindiv.results.predicted import THRESHOLDS_DB, add_predictions
from raindiv.workers.pool import Pool

_MARGINS_DB = np.concatenate((np.arange(0.5, 10, 0.5), np.arange(10, 51)))
_SECONDS_A_MONTH = 0.0012


@dataclass(frozen=True)
class Analysis:
    paths: dict[str, SlantPath]
    gauges: dict[str, CheckedGauge]
    calibration: Calibration | None


@dataclass(frozen=True)
class _Survey:
    """What the instruments tell by themselves. It is small, since it may have to come back from a worker."""

    findings: Findings
    quantiles: dict[str, Quantiles]
    faded_days: dict[str, FadedDays]
    gauge_flags: dict[str, Ints]


def analyse(
    campaign: Campaign,
    months: PackedMonths,
    gauges: Mapping[str, CheckedGauge],
    side: SideFiles,
    maps: Maps,
    findings: Findings,
    pool: Pool,
    meanwhile: Callable[[], object],
) -> Analysis:
    """A long record is surveyed in a worker, while this process sees to joint rain and to `meanwhile`."""
    cell = Cell(campaign.model.cell_scale_km, campaign.model.cell_diameter_km)
    paths = slant_paths(campaign, {site: gauge.series for site, gauge in gauges.items()}, maps, findings)
    surveys: list[_Survey] = []
    work = partial(_survey, campaign, gauges, side, paths)
    with pool.aside(work, [months], surveys.append, _SECONDS_A_MONTH * sum(map(len, months.values()))):
        law = add_joint_rain(campaign, gauges, cell, findings)
        meanwhile()
    (survey,) = surveys
    findings.extend(survey.findings)
    records = survey.faded_days

    def paths_in(half: int | None) -> dict[str, SlantPath]:
        if half is None:
            return paths
        return slant_paths(campaign, {site: gauge.in_half(half) for site, gauge in gauges.items()}, maps, Findings())

    calibration = calibrate(campaign, records, paths_in, cell, law, findings)
    predicted = add_predictions(campaign, paths, Models(cell, calibration), _MARGINS_DB, THRESHOLDS_DB, findings)
    if calibration and calibration.rain_height_km:  # it has seen these beacons, and was scored on held-out weeks
        predicted = {
            (name, source): db
            for (name, source), db in predicted.items()
            if source != "calibrated" or name not in records
        }
    add_scores(campaign.statistics, survey.quantiles, predicted, findings)
    checked = {site: CheckedGauge(gauge.series, survey.gauge_flags[site]) for site, gauge in gauges.items()}
    return Analysis(paths, checked, calibration)


def _survey(
    campaign: Campaign,
    gauges: Mapping[str, CheckedGauge],
    side: SideFiles,
    paths: Mapping[str, SlantPath],
    months: PackedMonths,
) -> _Survey:
    findings, records = Findings(), load_records(campaign, months)
    quality.check_beacons(campaign, records, paths, findings)
    records = quality.believable(campaign, records, findings)
    gauges = cross_check(campaign, gauges, quality.implied_rain(campaign, gauges, records, paths))
    quality.check_gauges(campaign, gauges, findings)
    return _Survey(
        findings,
        add_measurements(campaign, records, side.distributions, paths, findings),
        {name: FadedDays.of(record, campaign.statistics) for name, record in records.items()},
        {site: gauge.flags for site, gauge in gauges.items()},
    )
