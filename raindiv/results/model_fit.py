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
_MIN_FADED_DAYS = 6  # that reach a threshold, for it to be fitted to
_RESAMPLES = 200  # of the days, for the intervals

Half = int | None  # 0 or 1 for the alternate weeks, and None for the whole record
_Members = dict[str, list[SlantPath]]  # the paths of each link and group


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
        daily = record.daily
        percents = STANDARD_PERCENTS[scored_levels(settings)]
        curves = [above_s[:, _COLUMNS] for above_s in (daily.reference_above_s, daily.above_s) if above_s.size]
        halves = [record.exceedance(half).attenuation_db(percents) for half in ("first_half", "second_half")]
        return cls(
            days=daily.days,
            valid_s=daily.valid_s,
            above_s=np.array(curves),
            supported=~np.isnan(record.overall.percent(_THRESHOLDS_DB)),
            percents=percents,
            halves_db=np.concatenate(halves),
        )

    def evidence(self, paths: list[SlantPath], days: Ints, weights: Floats) -> Evidence | None:
        """At the thresholds that enough of the first row's days reach; None if fewer than two do.

        `weights` says how often each day counts: a first row for the record, and then one for each resample. It has a
        column for each of `days`, which take in the record's own.
        """
        weights = weights[:, np.searchsorted(days, self.days)]
        own_above_s = self.above_s[-1]
        faded_days = weights[0] @ (own_above_s > 0)
        used = (faded_days >= _MIN_FADED_DAYS) & self.supported
        used[0] &= len(paths) == 1  # so shallow, two receivers' noise would pass for diversity and shrink D
        if used.sum() < 2 or any(path.climate.r001_mm_h <= 0 or not path.rain_depth_km for path in paths):
            return None
        total_s = np.maximum(weights @ self.valid_s, 1)[:, None]
        percent = [100 * (weights @ above_s[:, used]) / total_s for above_s in self.above_s]
        return Evidence(paths, _THRESHOLDS_DB[used], percent)


def fit_calibration(
    campaign: Campaign,
    measured: Mapping[str, MeasuredRecord],
    paths_in: Callable[[Half], Mapping[str, SlantPath]],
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
    try:
        if max((record.valid_s.sum() for record in records.values()), default=0) < MIN_DAYS * DAY_S:
            raise NotApplicableError(f"it needs {MIN_DAYS} days of beacon data")
        members: dict[Half, _Members] = {}
        for half in (None, 0, 1):
            paths = paths_in(half)
            members[half] = {name: [paths[link] for link in campaign.members[name]] for name in records}
        fits = _fits(campaign, records, members, from_gauges)
    except NotApplicableError as reason:
        if records:
            findings.tell("note", "no_calibration", "calibrated", f"no fit to the beacons is offered: {reason}")
        return from_gauges if law else None
    for name, record in records.items():
        outages_by_half = []
        for half, other_half in ((0, 1), (1, 0)):
            outages, _ = Models(cell, fits[other_half]).outages(members[half][name], campaign.needed(name))
            outages_by_half.append(outages)
        _score_halves(name, record, outages_by_half, findings)
    return fits[None]


def _fits(
    campaign: Campaign, records: Mapping[str, _FadedDays], members: Mapping[Half, _Members], from_gauges: Calibration
) -> dict[Half, Calibration]:
    """To the whole record, and then to each half. Single links and orbital groups take part."""
    usable = {
        name: records[name]
        for name, paths in members[None].items()
        if len(paths) == 1 or (calibrated.is_orbital(paths) and campaign.needed(name) == 1)
    }
    days = np.array(sorted({day for record in records.values() for day in record.days.tolist()}))
    weights = np.vstack((np.ones(len(days)), day_weights(len(days), campaign.statistics.seed)[:_RESAMPLES]))
    fits = {}
    for half in (None, 0, 1):
        own_weights = weights if half is None else np.where(half_of(days) == half, weights, 0)
        evidence = [record.evidence(members[half][name], days, own_weights) for name, record in usable.items()]
        height, scale = calibrated.fit_beacons([found for found in evidence if found])
        fits[half] = replace(from_gauges, rain_height_km=height, shower_scale_km=scale)
        if half is None and scale is None:  # the halves must test the same model as the whole gives
            usable = {name: record for name, record in usable.items() if name in campaign.links}
    return fits


def _score_halves(name: str, record: _FadedDays, outages: list[dict[str, Outage]], findings: Findings) -> None:
    """The fixed models are scored on the same halves, since half a record is noisier than the whole."""
    for source in (source for source in outages[0] if source in outages[1]):
        predicted_db = np.concatenate([half[source].attenuation_db(record.percents) for half in outages])
        if result := score(predicted_db, record.halves_db):
            findings.add("held_out", name=name, source=source, **result._asdict())
            if source == "calibrated":
                findings.add("scores", name=name, source=source, **result._asdict())
