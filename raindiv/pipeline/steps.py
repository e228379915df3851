"""The steps of a run. Each names the work, which is done in the folders below; `run` has their order."""

from collections import Counter
from collections.abc import Sequence

from raindiv.beacon.excess import days_to_work_on
from raindiv.days.records import load_records, months_kind
from raindiv.days.stale import process_days
from raindiv.days.work import counts_kind
from raindiv.ingest.gauge_series import build_gauges, cross_check, store_gauges
from raindiv.ingest.raw_files import ingest
from raindiv.ingest.scan import find_raw_files, instruments, unclaimed
from raindiv.ingest.side_files import SideFiles, read_side_files
from raindiv.models.catalogue import Models
from raindiv.models.paths import SlantPath
from raindiv.models.raincell import Cell
from raindiv.pipeline.handover import (
    Attenuation,
    Beacons,
    Files,
    Fit,
    Gauges,
    Measured,
    Output,
    Predicted,
    Rain,
    Report,
    Run,
)
from raindiv.pipeline.opening import FOR_DRAWING
from raindiv.pipeline.publish import manifest_of, publish
from raindiv.quantities.periods import Period
from raindiv.readers.beacon import within_ranges
from raindiv.report.sections import Content
from raindiv.results import simulated_dynamics
from raindiv.results.climate import Maps, site_climates, slant_paths
from raindiv.results.common_time import on_common_time
from raindiv.results.comparison import add_scores
from raindiv.results.findings import Findings
from raindiv.results.joint_rain import add_joint_rain
from raindiv.results.links import set_up_links
from raindiv.results.measured import add_measurements
from raindiv.results.model_fit import fit_calibration
from raindiv.results.predicted import CURVE_MARGINS_DB, THRESHOLDS_DB, add_predictions
from raindiv.results.quality import beacon_record, gauge_record
from raindiv.results.quality.gauge_scale import check_scales
from raindiv.results.quality.silence import age_if_running_s, latest_data_s, newest_data, warn_of_silence
from raindiv.results.quality.timing import check_clocks
from raindiv.results.recipes import add_recipes
from raindiv.results.scaling import add_scaling, scaled_on_common_time
from raindiv.results.scintillation import add_scintillation
from raindiv.results.storms.account import account_for_storms
from raindiv.results.storms.witnesses import Instruments
from raindiv.results.time_diversity import add_predicted_waits
from raindiv.store.files import read_json


def find_files(run: Run) -> Files:
    """List and hash the raw files, and read the marks and the distributions that were measured elsewhere."""
    side = read_side_files(run.campaign)
    last_inputs = read_json(run.workspace.layout.results() / "manifest.json").get("inputs", {})
    had_files = {name for name, found in last_inputs.items() if found}
    raw = find_raw_files(run.campaign, instruments(run.campaign), run.workspace.index, had_files)
    summary = f"Found {sum(map(len, raw.values()))} raw files of {len(raw)} instruments."
    return Files(summary, Findings([*side.notices, *unclaimed(run.campaign, raw.values())]), raw, side)


def read_gauges(run: Run, found: Files) -> Gauges:
    """Read the gauges' new files, and join each gauge's rows into a series."""
    ingested = ingest(run.campaign, found.of_kind("gauge"), run.workspace, run.pool)
    whole, notices = build_gauges(run.campaign, ingested.holdings)
    clipped = {site: gauge.between(*run.period.seconds) for site, gauge in whole.items()}
    in_period = {site: gauge for site, gauge in clipped.items() if len(gauge.flags)}
    summary = f"Read {ingested.files_read} new or changed files; {len(whole)} gauges have a usable record."
    findings = Findings(notices)
    add_recipes(run.campaign.gauges, ingested.holdings, findings)
    return Gauges(summary, findings, ingested, whole, in_period, work=Counter(files=ingested.files_read))


def read_beacons(run: Run, found: Files) -> Beacons:
    """Read the beacons' new files, and store them as day pieces on the 1-second grid."""
    ingested = ingest(run.campaign, found.of_kind("beacon"), run.workspace, run.pool, run.after_damage)
    holdings = ingested.holdings.values()
    days = sum(len(held.pieces) for held in holdings)
    summary = f"Read {ingested.files_read} new or changed files; the beacons have {days} link-days."
    findings = Findings([notice for held in holdings for notice in held.notices])
    add_recipes(run.campaign.beacons, ingested.holdings, findings)
    return Beacons(summary, findings, ingested, work=Counter(files=ingested.files_read))


def fit_rain(run: Run, gauges: Gauges) -> Rain:
    """Convert each site's rain rates to 1 minute and fit a lognormal; without a gauge, take the ITU-R maps."""
    findings = Findings()
    series = {site: gauge.series for site, gauge in gauges.in_period.items()}
    maps = Maps(run.workspace.layout.itu_values)
    climates = site_climates(run.campaign, series, maps, findings)
    check_scales(run.campaign, series, maps, findings)
    summary = "R0.01 in mm/h: " + ", ".join(f"{site} {each.r001_mm_h:.1f}" for site, each in climates.items()) + "."
    all_paths, _ = set_up_links(run.campaign, climates, run.pool.bar, findings)
    return Rain(summary, findings, climates, slant_paths(run.campaign, climates), all_paths)


def extract_attenuation(run: Run, beacons: Beacons, gauges: Gauges, side: SideFiles) -> Attenuation:
    """Turn the level of each stale link-day into excess attenuation, store it, and keep its counts."""
    held = beacons.ingested.holdings
    pieces = {link: held[link].pieces for link in held}
    campaign = run.campaign.with_beacons(
        {link: within_ranges(beacon, held[link].ranges) for link, beacon in run.campaign.beacons.items()}
    )
    days = process_days(campaign, run.workspace, run.pool, pieces, gauges.whole, side.marks, run.period)
    run.pool.start(FOR_DRAWING)  # the workers are idle from here to the report
    findings = Findings()
    beacon_record.check_marks(side.marks, pieces, findings)
    summary = f"Processed {days.processed} link-days."
    return Attenuation(summary, findings, days, campaign, work=Counter(days=days.processed))


def count_distributions(run: Run, days: Attenuation, gauges: Gauges, rain: Rain, side: SideFiles) -> Measured:
    """Sum the days into single and joint distributions, and check each instrument's record and each storm."""
    campaign, index, findings = days.campaign, run.workspace.index, Findings()
    latest_s = latest_data_s(campaign, gauges.in_period, days.stored, index)
    age_s = age_if_running_s(latest_s, run.scheduled) if run.period.last is None else None
    warn_of_silence(campaign, latest_s, age_s, findings)
    as_counted = load_records(campaign, days.stored, index)
    records = beacon_record.believable(campaign, as_counted, findings)
    implied_mm_h = gauge_record.implied_rain(campaign, gauges.in_period, records, rain.paths)
    checked = cross_check(campaign, gauges.in_period, implied_mm_h)
    gauge_record.check_gauges(campaign, checked, findings)
    mistimed = check_clocks(campaign, records, checked, rain.paths, findings)
    records = account_for_storms(Instruments(campaign, records, checked, rain.paths, mistimed), side.marks, findings)
    beacon_record.check_beacons(campaign, as_counted | records, side.marks, findings)
    quantiles = add_measurements(campaign, records, side.distributions, rain.paths, findings)
    add_scintillation(campaign, records, rain.paths, Maps(run.workspace.layout.itu_values), findings)
    summary = f"{len(quantiles)} links and groups have a measured distribution."
    return Measured(summary, findings, records, quantiles, checked, latest_s, age_s)


def calibrate(run: Run, measured: Measured, rain: Rain) -> Fit:
    """Count joint rain at pairs of gauges, and fit the calibrated model as far as the data supports it."""
    campaign, findings = run.campaign, Findings()
    maps = Maps(run.workspace.layout.itu_values)
    cell = Cell(campaign.model.cell_scale_km, campaign.model.cell_diameter_km)

    def paths_in(half: int | None) -> dict[str, SlantPath]:
        if half is None:
            return rain.paths
        series = {site: gauge.in_half(half) for site, gauge in measured.gauges.items()}
        return slant_paths(campaign, site_climates(campaign, series, maps, Findings()))

    law = add_joint_rain(campaign, measured.gauges, rain.climates, cell, findings)
    calibration = fit_calibration(campaign, measured.records, paths_in, cell, law, findings)
    summary = "Fitted the calibrated model." if calibration else "The data supports no calibration."
    return Fit(summary, findings, Models(cell, calibration))


def predict(run: Run, rain: Rain, fit: Fit, measured: Measured) -> Predicted:
    """Work out every model that applies, for every link and group; and scale a link from its measured twin."""
    findings = Findings()
    predictions = add_predictions(run.campaign, rain.all_paths, fit.models, CURVE_MARGINS_DB, THRESHOLDS_DB, findings)
    quantiles_db = {key: attenuation_db for key, (_, attenuation_db) in predictions.items()}
    quantiles_db |= add_scaling(run.campaign, measured.records, measured.quantiles, findings)
    add_predicted_waits(rain.all_paths, findings)
    index = run.workspace.index
    simulated_dynamics.add_beside_records(run.campaign, measured.records, rain.paths, fit.models, index, findings)
    return Predicted(f"Predicted {len(quantiles_db)} distributions.", findings, quantiles_db)


def compare(run: Run, measured: Measured, predicted: Predicted, rain: Rain, fit: Fit) -> Output:
    """Score each prediction. A calibration that has seen the beacons was scored on held-out weeks instead."""
    findings, calibration = Findings(), fit.models.calibration
    seen = {(name, "calibrated") for name in measured.records if calibration and calibration.rain_height_km}
    unseen = {key: db for key, db in predicted.quantiles_db.items() if key not in seen}
    from_gauges = rain.findings.table("sites").query("rain_source == 'gauge'")["site"]
    gauges = {site: measured.gauges[site].series for site in from_gauges}
    maps = Maps(run.workspace.layout.itu_values)
    common = scaled_on_common_time(predicted.findings.table("scaling"))
    for name, record in measured.records.items():
        common |= on_common_time(run.campaign, name, record, gauges, rain.paths, fit.models, maps)
    add_scores(run.campaign.statistics, measured.quantiles, unseen, common, findings)
    return Output(f"Scored {len(findings.table('scores'))} predictions against measurements.", findings)


def tidy_store(run: Run, gauges: Gauges, beacons: Beacons, days: Attenuation, measured: Measured) -> Output:
    """Store the checked gauges, and remove what nothing refers to any more."""
    workspace, index = run.workspace, run.workspace.index
    if run.period == Period():
        store_gauges(measured.gauges, run.campaign.simulated, workspace)
    wanted = [workspace.layout.gauge(site) for site in gauges.whole]
    for link, held in beacons.ingested.holdings.items():
        wanted += [piece for pieces in held.pieces.values() for piece in pieces]
        wanted += [workspace.layout.link_day(link, day) for day in days_to_work_on(set(held.pieces))]
    emptied = workspace.keep_only(wanted)
    index.remove("read", index.names("read") - gauges.ingested.records - beacons.ingested.records)
    of_days = [kind(name) for name in days.stored.keys for kind in (counts_kind, months_kind)]
    index.keep_kinds(
        ["raw", "read", "stored", "instrument", "gauge", "figure", simulated_dynamics.RECORD_KIND, *of_days]
    )
    if emptied:
        run.say(f"Removed the stored days in beacons/{', beacons/'.join(emptied)}, which no link has any more.")
    return Output(f"The store holds {len(wanted)} files.", Findings())


def report(run: Run, found: Files, rain: Rain, measured: Measured, fit: Fit, outputs: Sequence[Output]) -> Report:
    """Write the tables, the figures, the report and the manifest of all that the steps found."""
    findings = Findings.joined([output.findings for output in outputs])
    series = {site: gauge.series for site, gauge in measured.gauges.items()}
    newest = newest_data(measured.latest_s, measured.age_s)
    content = Content(
        run.campaign, findings.tables(), rain.paths, series, fit.models.calibration, run.workspace.layout, newest
    )
    folder = publish(run, content, findings.notices, manifest_of(run, found, findings.notices))
    signatures = {file.name: file.signature for files in found.raw.values() for file in files if file.sha256}
    return Report(f"Wrote {folder / 'report.html'}", findings, folder, measured.latest_s, signatures)
