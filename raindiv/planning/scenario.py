"""Set up the models for a campaign without its beacons, for `predict` and `plan`. No Prefect, and no lock."""

from dataclasses import dataclass
from pathlib import Path

from raindiv.campaign.schema import Campaign
from raindiv.errors import CampaignError
from raindiv.geometry import baseline
from raindiv.models.catalogue import Models
from raindiv.models.paths import SlantPath
from raindiv.models.raincell import Cell
from raindiv.rain.series import RainSeries
from raindiv.results.climate import Maps, slant_paths
from raindiv.results.findings import Findings
from raindiv.store.calibration_file import read_calibration
from raindiv.store.workspace import Layout, Workspace

_FAR_FROM_FIT_KM = 200


@dataclass(frozen=True)
class Forecast:
    paths: dict[str, SlantPath]
    models: Models
    findings: Findings


def forecast(campaign: Campaign, calibration_file: Path | None = None) -> Forecast:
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
    maps = Maps(Layout(campaign.resolve(campaign.processed)).itu_values)
    paths = slant_paths(campaign, _gauges(campaign, findings) if campaign.gauges else {}, maps, findings)
    return Forecast(
        paths, Models(Cell(campaign.model.cell_scale_km, campaign.model.cell_diameter_km), calibration), findings
    )


def _gauges(campaign: Campaign, findings: Findings) -> dict[str, RainSeries]:
    from raindiv.ingest.gauge_series import build_gauges
    from raindiv.ingest.raw_files import ingest
    from raindiv.results.quality import check_gauges
    from raindiv.workers.pool import Pool

    holdings, _ = ingest(campaign, Workspace(None), Pool(workers=1), set(), beacons=False)
    findings.notices += dict.fromkeys(notice for held in holdings.values() for notice in held.notices)
    gauges = build_gauges(campaign, holdings, findings.notices)
    check_gauges(campaign, gauges, findings)
    return {site: gauge.series for site, gauge in gauges.items()}
