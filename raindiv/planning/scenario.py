"""Set up the models for a campaign without its beacons, for `predict` and `plan`. No Prefect, and no lock."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import NamedTuple

from raindiv.campaign.schema import Campaign
from raindiv.ingest.gauge_series import build_gauges
from raindiv.ingest.raw_files import ingest
from raindiv.ingest.scan import Instrument, find_raw_files
from raindiv.messages.errors import CampaignError
from raindiv.models import bad_years, total
from raindiv.models.calibrated import Calibration
from raindiv.models.catalogue import Models
from raindiv.models.itu import p841
from raindiv.models.moving.paths import AnyPath, any_moving
from raindiv.models.paths import Outage, SlantPath
from raindiv.models.raincell import Cell
from raindiv.models.total import Air
from raindiv.planning.air import air_along, in_its_air
from raindiv.quantities.geometry import baseline
from raindiv.rain.series import RainSeries
from raindiv.results.climate import Maps, site_climates
from raindiv.results.findings import Findings
from raindiv.results.links import set_up_links
from raindiv.results.moving_links import MovingLinks
from raindiv.results.quality.gauge_record import check_gauges
from raindiv.results.quality.gauge_scale import check_scales
from raindiv.store.calibration_file import read_calibration
from raindiv.store.workspace import Layout, Workspace
from raindiv.workers.pool import Pool

_FAR_FROM_FIT_KM = 200  # from every instrument behind a calibration: a site may have another climate


class Group(NamedTuple):
    """Some links, of which `needed` must be up, as one model sees them."""

    links: Sequence[str]
    needed: int
    model: str


@dataclass(frozen=True)
class Scenario:
    """A campaign's links and models, ready to be asked. Whoever asks adds rows and notices to its `findings`."""

    campaign: Campaign
    paths: dict[str, AnyPath]
    models: Models
    findings: Findings
    maps: Maps
    moving: MovingLinks

    def any_moving(self, links: Iterable[str]) -> bool:
        return any_moving(self.paths[link] for link in links)

    def has_total(self, name: str) -> bool:
        """Whether the methods for gas, cloud and scintillation hold on all its paths."""
        if self.paths[name].lowest_deg >= total.LOWEST_ELEVATION_DEG:
            return True
        text = f"gas, cloud and scintillation are given from {total.LOWEST_ELEVATION_DEG:g}° of elevation up"
        self.findings.tell("note", "not_applicable", name, text)
        return False

    def air(self, name: str) -> Air | None:
        """Of a fixed link that has a total."""
        path = self.paths[name]
        if isinstance(path, SlantPath) and self.has_total(name):
            return air_along(self.campaign, self.maps, path)
        return None

    def total_db(self, group: Group, outage: Outage | None, percent: float, rain_db: float) -> float:
        """The margin with gas, cloud and scintillation, or NaN. `outage` and `rain_db` are the group's for rain."""
        too_low = [link for link in group.links if not self.has_total(link)]
        if too_low or outage is None or math.isnan(rain_db):
            return math.nan
        if self.any_moving(group.links):
            return float(self.outage_in_air(group, percent).attenuation_db(percent)[0])
        airs = [air for air in map(self.air, group.links) if air]
        return total.total_margin_db(outage, airs, percent, rain_db)

    def outage_in_air(self, group: Group, percent: float) -> Outage:
        """The outage at total margins, of a group with a moving link. Scintillation is that of `percent`."""
        paths = [in_its_air(self.campaign, self.maps, self.paths[link], percent) for link in group.links]
        return self.models.outage(group.model, paths, group.needed)


def annual_percent(availability: float, worst_month: bool = False) -> float:
    """The outage, in % of the average year, that an availability allows."""
    if not isinstance(availability, Real) or not 90 <= float(availability) <= 99.999999:
        raise CampaignError(
            f"an availability of {availability!r} % is outside 90 to 99.999999; give it in %, as in 99.99"
        )
    percent = round(100 - availability, 10)
    return float(p841.annual_percent(percent)) if worst_month else percent


def set_up(
    campaign: Campaign, calibration_file: Path | None = None, risk: float | None = None, progress: bool = False
) -> Scenario:
    """With `risk`, every outage is that of a bad year: one that only so many % of years are worse than."""
    if risk is not None and (not isinstance(risk, Real) or not 1 <= float(risk) <= 50):
        raise CampaignError(f"a risk of {risk!r} % is outside 1 to 50; give the % of years that may fail, as in 10")
    if not campaign.links:
        raise CampaignError("the campaign has no links to predict; add a table such as [links.alphasat]")
    findings = Findings(simulated=campaign.simulated)
    if campaign.simulated:
        findings.tell("note", "simulated", campaign.name, "this campaign's data is simulated")
    calibration = _calibration(campaign, calibration_file, findings)
    maps = Maps(Layout.of(campaign).itu_values if campaign.has_folder else None)
    gauges = _gauges(campaign, findings) if campaign.gauges else {}
    climates = site_climates(campaign, gauges, maps, findings)
    check_scales(campaign, gauges, maps, findings)
    models = Models(Cell(campaign.model.cell_scale_km, campaign.model.cell_diameter_km), calibration, risk)
    paths, moving = set_up_links(campaign, climates, Pool(workers=1, progress=progress).bar, findings)
    if risk is not None:
        _tell_of_risk(campaign, paths, risk, findings)
    return Scenario(campaign, paths, models, findings, maps, moving)


def _calibration(campaign: Campaign, given: Path | None, findings: Findings) -> Calibration | None:
    """From the file that is given, or else from the one that the campaign file names."""
    if given:
        calibration = read_calibration(given)
    elif campaign.model.calibration:
        calibration = read_calibration(campaign.resolve(campaign.model.calibration))
    else:
        return None
    if calibration.simulated:
        findings.tell("warning", "calibration_doubt", "calibrated", "it was fitted to simulated data")
    for name, site in campaign.sites.items():
        apart_km = min(baseline(site.place, place).distance_km for place in calibration.places)
        if apart_km > _FAR_FROM_FIT_KM:
            text = f"it was fitted {apart_km:.0f} km from {name}, perhaps in another climate"
            findings.tell("warning", "calibration_doubt", "calibrated", text)
    return calibration


def _tell_of_risk(campaign: Campaign, paths: Mapping[str, AnyPath], risk: float, findings: Findings) -> None:
    findings.tell(
        "note",
        "risk_assumed",
        campaign.name,
        f"margins and outages are those that {risk:g} % of years exceed, by ITU-R P.678 and without a model's own "
        f"error; a group's spread is taken as {bad_years.GROUP_SPREAD:g} times a link's",
    )
    for name, path in paths.items():
        if path.climate.climatic_ratio is None:
            text = (
                f"it has no `climatic_ratio`, so {bad_years.climatic_ratio(path):g} is assumed; a dry climate has more"
            )
            findings.tell("warning", "risk_assumed", f"site {campaign.links[name].site}", text)


def _gauges(campaign: Campaign, findings: Findings) -> dict[str, RainSeries]:
    """Read afresh, with nothing kept."""
    workspace = Workspace(None)
    sources = {Instrument("gauge", site): gauge for site, gauge in campaign.gauges.items()}
    ingested = ingest(campaign, find_raw_files(campaign, sources, workspace.index), workspace, Pool(workers=1))
    gauges, notices = build_gauges(campaign, ingested.holdings)
    findings.notices += dict.fromkeys(notices)
    check_gauges(campaign, gauges, findings)
    return {site: gauge.series for site, gauge in gauges.items()}
