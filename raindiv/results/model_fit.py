"""Fit the calibrated model to a campaign, and score it on weeks that the fit did not see."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from raindiv.campaign.schema import Campaign, StatisticsSettings
from raindiv.days.records import MeasuredRecord
from raindiv.messages.errors import NotApplicableError
from raindiv.models import calibrated
from raindiv.models.calibrated import Calibration, Evidence
from raindiv.models.catalogue import Models
from raindiv.models.paths import Outage, SlantPath
from raindiv.models.raincell import Cell
from raindiv.quantities.arrays import DAY_S, Bools, Floats, Ints
from raindiv.quantities.percentages import STANDARD_PERCENTS
from raindiv.rain.pairs import CorrelationLaw
from raindiv.results.comparison import scored_levels
from raindiv.results.findings import Findings
from raindiv.statistics.bands import day_weights
from raindiv.statistics.doubt import GRID_DB
from raindiv.statistics.months import half_of
from raindiv.statistics.p311 import score

MIN_DAYS = 90
# Thresholds that are clear of scintillation and of errors in the clear-sky level.
_COLUMNS = np.searchsorted(GRID_DB, [1.5, 2.5, 4, 6.5, 10])
_THRESHOLDS_DB = GRID_DB[_COLUMNS]
_MIN_FADED_DAYS = 6
_RESAMPLES = 200


@dataclass(frozen=True)
class _FadedDays:
    """All that a fit and its scores need of a record."""

    days: Ints
    valid_s: Ints
    above_s: Ints  # by curve (a group's first link, then the record's own), day and threshold
    supported: Bools  # the thresholds that are within range, and not in doubt
    percents: Floats  # the scored levels
    halves_db: Floats  # each half of the weeks at those, one after the other

    @classmethod
    def of(cls, record: MeasuredRecord, settings: StatisticsSettings) -> "_FadedDays":
        daily, percents = record.daily, STANDARD_PERCENTS[scored_levels(settings)]
        curves = [above_s[:, _COLUMNS] for above_s in (daily.reference_above_s, daily.above_s) if above_s.size]
        halves = [record.exceedance(half).attenuation_db(percents) for half in ("first_half", "second_half")]
        return cls(
            daily.days,
            daily.valid_s,
            np.array(curves),
            ~np.isnan(record.overall.percent(_THRESHOLDS_DB)),
            percents,
            np.concatenate(halves),
        )

    def evidence(self, paths: list[SlantPath], days: Ints, weights: Floats) -> Evidence | None:
        """At the thresholds that enough of the first row's days reach; None if fewer than two do.

        `weights` has a column for each of `days`, which take in the record's own.
        """
        weights = weights[:, np.searchsorted(days, self.days)]
        used = (weights[0] @ (self.above_s[-1] > 0) >= _MIN_FADED_DAYS) & self.supported
        used[0] &= len(paths) == 1  # so shallow, two receivers' noise would pass for diversity and shrink D
        if used.sum() < 2 or any(path.climate.r001_mm_h <= 0 or not path.rain_depth_km for path in paths):
            return None
        total_s = np.maximum(weights @ self.valid_s, 1)[:, None]
        return Evidence(
            paths, _THRESHOLDS_DB[used], [100 * (weights @ above[:, used]) / total_s for above in self.above_s]
        )


def fit_calibration(
    campaign: Campaign,
    measured: Mapping[str, MeasuredRecord],
    paths_in: Callable[[int | None], Mapping[str, SlantPath]],
    cell: Cell,
    law: CorrelationLaw | None,
    findings: Findings,
) -> Calibration | None:
    """What the campaign supports; None if nothing. A fit to beacons is scored here, each half by the other's fit.

    `paths_in` gives the links' paths with the rain of the whole record (None) or of one half of the weeks, so that
    a wet half is not taken for a high rain height.
    """
    records = {name: _FadedDays.of(record, campaign.statistics) for name, record in measured.items()}
    places = [site.place for site in campaign.sites.values()]
    from_gauges = Calibration(law=law, places=places, simulated=campaign.simulated, base="rainfield")
    days = np.array(sorted({day for record in records.values() for day in record.days.tolist()}))
    try:
        if max((record.valid_s.sum() for record in records.values()), default=0) < MIN_DAYS * DAY_S:
            raise NotApplicableError(f"it needs {MIN_DAYS} days of beacon data")
        members = {}
        for half in (None, 0, 1):
            paths = paths_in(half)
            members[half] = {name: [paths[link] for link in campaign.members[name]] for name in records}
        usable = {
            name: records[name]
            for name, found in members[None].items()
            if len(found) == 1 or (calibrated.is_orbital(found) and campaign.needed(name) == 1)
        }
        weights = np.vstack((np.ones(len(days)), day_weights(len(days), campaign.statistics.seed)[:_RESAMPLES]))
        fits = {}
        for half in members:
            chosen = weights if half is None else weights * (half_of(days) == half)
            evidence = [record.evidence(members[half][name], days, chosen) for name, record in usable.items()]
            height, scale = calibrated.fit_beacons([found for found in evidence if found])
            fits[half] = replace(from_gauges, rain_height_km=height, shower_scale_km=scale)
            if half is None and scale is None:  # the halves must test the same model as the whole gives
                usable = {name: record for name, record in usable.items() if name in campaign.links}
    except NotApplicableError as reason:
        if records:
            findings.tell("note", "no_calibration", "calibrated", f"no fit to the beacons is offered: {reason}")
        return from_gauges if law else None
    for name, record in records.items():
        outages = [
            Models(cell, fits[1 - half]).outages(members[half][name], campaign.needed(name))[0] for half in (0, 1)
        ]
        _score_halves(name, record, outages, findings)
    return fits[None]


def _score_halves(name: str, record: _FadedDays, outages: list[dict[str, Outage]], findings: Findings) -> None:
    """The fixed models are scored on the same halves, since half a record is noisier than the whole."""
    for source in (source for source in outages[0] if source in outages[1]):
        predicted_db = np.concatenate([half[source].attenuation_db(record.percents) for half in outages])
        if result := score(predicted_db, record.halves_db):
            findings.add("held_out", name=name, source=source, **result._asdict())
            if source == "calibrated":
                findings.add("scores", name=name, source=source, **result._asdict())
