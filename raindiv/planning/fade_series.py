"""`raindiv synthesize`: set a campaign's fixed links up as a seeded series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from raindiv.campaign.loading import nearest
from raindiv.campaign.schema import Campaign
from raindiv.messages.errors import CampaignError, NotApplicableError
from raindiv.models import rainfield, total
from raindiv.models.paths import SlantPath
from raindiv.planning.cautions import cautions_on_rain
from raindiv.planning.scenario import Scenario, set_up
from raindiv.quantities.arrays import DAY_S
from raindiv.results.findings import Findings
from raindiv.synthesis.air import AIR_PERCENTS, LinkAir
from raindiv.synthesis.series import Event, Series

MOST_DAYS = 90_000  # from 2001, as far as a date in nanoseconds reaches


@dataclass(frozen=True)
class Request:
    """The options of `synthesize`, as the user gave them."""

    days: int
    step_s: float = 1
    seed: int = 0
    total: bool = False  # with gas, cloud and scintillation
    links: Sequence[str] = ()  # none for all the fixed ones

    def check(self) -> None:
        """Raises CampaignError for a value of the wrong kind, or out of range."""
        if not (_is(self.days, Integral) and 1 <= self.days <= MOST_DAYS):
            raise CampaignError(f"days is {self.days!r}; give a whole number from 1 to {MOST_DAYS:,}")
        if not (_is(self.step_s, Real) and 1 <= self.step_s <= DAY_S):
            raise CampaignError(f"the step is {self.step_s!r}; give a number of seconds from 1 to {DAY_S:,}")
        if not (_is(self.seed, Integral) and self.seed >= 0):
            raise CampaignError(f"the seed is {self.seed!r}; give a whole number from 0 up")


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def set_up_series(campaign: Campaign, request: Request) -> tuple[Series, Findings]:
    """The series, of which nothing is drawn yet, and the notices that go with it."""
    request.check()
    names = _chosen(campaign, request.links)
    groups = {name: group for name, group in campaign.diversity.items() if set(group.links) <= set(names)}
    links = {name: campaign.links[name] for name in names}
    scenario = set_up(campaign.model_copy(update={"links": links, "diversity": groups}))
    paths = [path for path in scenario.paths.values() if isinstance(path, SlantPath)]
    findings = scenario.findings
    if not request.links:  # all were asked for
        for name in campaign.moving_links:
            findings.tell("warning", "not_applicable", name, "it follows a constellation, so it has no series")
    _tell_what_it_does_not_follow(campaign, scenario, request)
    for name, members in scenario.campaign.members.items():
        _tell_of_doubts(scenario, name, members)
    wet = [path for path in paths if path.rain_depth_km > 0]
    if len(wet) > 1 and not groups:  # a group would have given these cautions
        for code, text in rainfield.cautions(wet):
            findings.tell("warning", code, "the links together", text)
    airs = [_air(scenario, path) for path in paths] if request.total else []
    return Series(paths, int(request.days), float(request.step_s), int(request.seed), airs), findings


def _chosen(campaign: Campaign, asked: Sequence[str]) -> list[str]:
    for name in asked:
        if name not in campaign.fixed_links:
            raise CampaignError(f"no fixed link is called {name!r}; {nearest(str(name), campaign.fixed_links)}")
    if not campaign.fixed_links:
        raise CampaignError("a series needs a link at fixed angles, and the campaign has none")
    return list(dict.fromkeys(asked)) or campaign.fixed_links


def _tell_what_it_does_not_follow(campaign: Campaign, scenario: Scenario, request: Request) -> None:
    """`scenario` has the chosen links, and `campaign` all."""
    tell = scenario.findings.tell
    chosen = scenario.campaign
    if scenario.models.calibration:
        tell("warning", "not_applicable", "calibrated", "the series follows rainfield, and not the calibration")
    measured = [name for name, link in chosen.links.items() if link.beacon or link.distribution]
    measured += [name for name, group in chosen.diversity.items() if group.distribution]
    for name in measured:
        tell("warning", "not_applicable", name, "its series follows the predicted curve, and not the measured one")
    if len(chosen.links) < len(campaign.fixed_links):
        text = "series that are made apart do not fade together as they should; make all that you compare in one call"
        tell("warning", "simulated", "some links only", text)
    if request.total:
        text = (
            "the series' total lies under that of `predict --total` for groups, and where scintillation is a large "
            "part of it; size margins by `predict`"
        )
        tell("warning", "simulated", "total", text)


def _tell_of_doubts(scenario: Scenario, name: str, members: Sequence[str]) -> None:
    try:
        outage = scenario.models.outage("rainfield", [scenario.paths[link] for link in members])
    except NotApplicableError as reason:
        raise CampaignError(f"{name} can have no series: {reason}. Choose the other links, or give its rain") from None
    cautions = list(outage.warnings)
    if len(members) == 1:
        cautions += cautions_on_rain(scenario, members)
    for code, text in cautions:
        scenario.findings.tell("warning", code, name, text)


def _air(scenario: Scenario, path: SlantPath) -> LinkAir:
    """The link's own gas and cloud at 5 %, and at the commoner levels the share of those that the maps have."""
    air = scenario.air(path.name)
    if air is None:
        lowest = f"{total.LOWEST_ELEVATION_DEG:g}°"
        raise CampaignError(f"{path.name} is under {lowest} of elevation, so it has no total; choose the other links")
    mapped = [scenario.maps.air_at(path, percent) for percent in AIR_PERCENTS]
    gas_db, cloud_db = np.transpose([(each.zenith_gas_db, each.zenith_cloud_db) for each in mapped])
    cloud_share = cloud_db / cloud_db[-1] if cloud_db[-1] else np.ones(len(cloud_db))
    return LinkAir(air.gas_db * gas_db / gas_db[-1] + air.cloud_db * cloud_share, float(air.sigma_db))


def worst_events(
    campaign: Campaign, series: Series, count: int, minutes: float, of: str | None
) -> tuple[str, list[Event]]:
    """Of a link or a group: by default the first group that the series has, or else its first link."""
    names = [path.name for path in series.paths]
    known = [name for name in (*campaign.diversity, *names) if set(campaign.members[name]) <= set(names)]
    if of is not None and of not in known:
        raise CampaignError(f"the series has no link or group called {of!r}; {nearest(of, known)}")
    if count < 1 or not (math.isfinite(minutes) and series.step_s <= 60 * minutes <= DAY_S):
        raise CampaignError("ask for one event or more, each of one step to one day")
    name = of or known[0]
    members = [names.index(link) for link in campaign.members[name]]
    return name, series.worst_events(count, 60 * minutes, members, campaign.needed(name))
