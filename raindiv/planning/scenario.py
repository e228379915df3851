"""Set up the models for a campaign without its beacons, for `predict` and `plan`. No Prefect, and no lock."""

from dataclasses import dataclass
from pathlib import Path

from raindiv.campaign.schema import Campaign
from raindiv.errors import CampaignError
from raindiv.geometry import baseline
from raindiv.ingest.gauge_series import build_gauges
from raindiv.ingest.raw_files import ingest
from raindiv.ingest.scan import Instrument, find_raw_files
from raindiv.models.catalogue import Models
from raindiv.models.paths import SlantPath
from raindiv.models.raincell import Cell
from raindiv.rain.series import RainSeries
from raindiv.results.climate import Maps, site_climates, slant_paths
from raindiv.results.findings import Findings
from raindiv.results.quality.gauge_record import check_gauges
from raindiv.store.calibration_file import read_calibration
from raindiv.store.workspace import Layout, Workspace
from raindiv.workers.pool import Pool

_FAR_FROM_FIT_KM = 200


@dataclass(frozen=True)
class Scenario:
    campaign: Campaign
    paths: dict[str, SlantPath]
    models: Models
    findings: Findings


def set_up(campaign: Campaign, calibration_file: Path | None = None) -> Scenario:
    if not campaign.links:
        raise CampaignError("the campaign has no links to predict; add a table such as [links.alphasat]")
    findings, calibration = Findings(simulated=campaign.simulated), None
    if campaign.simulated:
        findings.tell("note", "simulated", campaign.name, "this campaign's data is simulated")
    if path := calibration_file or (campaign.model.calibration and campaign.resolve(campaign.model.calibration)):
        calibration = read_calibration(path)
        if calibration.simulated:
            findings.tell("warning", "calibration_doubt", "calibrated", "it was fitted to simulated data")
        for name, site in campaign.sites.items():
            if (
                apart_km := min(baseline(site.place, place).distance_km for place in calibration.places)
            ) > _FAR_FROM_FIT_KM:
                findings.tell(
                    "warning",
                    "calibration_doubt",
                    "calibrated",
                    f"it was fitted {apart_km:.0f} km from {name}, perhaps in another climate",
                )
    maps = Maps(Layout(campaign.resolve(campaign.processed)).itu_values if campaign.has_folder else None)
    climates = site_climates(campaign, _gauges(campaign, findings) if campaign.gauges else {}, maps, findings)
    models = Models(Cell(campaign.model.cell_scale_km, campaign.model.cell_diameter_km), calibration)
    return Scenario(campaign, slant_paths(campaign, climates), models, findings)


def _gauges(campaign: Campaign, findings: Findings) -> dict[str, RainSeries]:
    """Read afresh, with nothing kept."""
    workspace, sources = Workspace(None), {Instrument("gauge", site): gauge for site, gauge in campaign.gauges.items()}
    ingested = ingest(campaign, find_raw_files(campaign, sources, workspace.index), workspace, Pool(workers=1))
    gauges, notices = build_gauges(campaign, ingested.holdings)
    findings.notices += dict.fromkeys(notices)
    check_gauges(campaign, gauges, findings)
    return {site: gauge.series for site, gauge in gauges.items()}
