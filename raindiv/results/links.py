"""Every link of a campaign as the models see it, fixed or moving."""

from collections.abc import Mapping

from raindiv.campaign.schema import Campaign
from raindiv.models.moving.paths import AnyPath
from raindiv.models.paths import Climate
from raindiv.results.assumptions import add_assumptions
from raindiv.results.climate import slant_paths
from raindiv.results.findings import Findings
from raindiv.results.moving_links import Bar, MovingLinks, follow_satellites
from raindiv.results.sky import add_skies


def set_up_links(
    campaign: Campaign, climates: Mapping[str, Climate], bar: Bar, findings: Findings
) -> tuple[dict[str, AnyPath], MovingLinks]:
    """In the campaign file's order. Adds the tables `links` and `sky` to `findings`, which must have `sites`."""
    moving = follow_satellites(campaign, climates, bar, findings)
    found = slant_paths(campaign, climates) | moving.paths()
    paths = {name: found[name] for name in campaign.links}
    add_assumptions(campaign, paths, findings)
    add_skies(moving, findings)
    return paths, moving
