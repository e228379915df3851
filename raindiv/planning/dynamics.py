"""`raindiv predict --dynamics`: switching and the lengths of outages, for every fixed link and group."""

from collections.abc import Mapping, Sequence

import numpy as np

from raindiv.models.paths import Outage, SlantPath
from raindiv.planning.scenario import Scenario
from raindiv.quantities.arrays import Floats
from raindiv.results.simulated_dynamics import add_simulated_dynamics

_LINK_YEARS = 120  # that are simulated for each, in five to twenty seconds
_YEARS = (15, 50)  # the least and the most


def add_dynamics(
    scenario: Scenario, outages: Mapping[str, Outage], margins_db: Sequence[float] | Floats, percent: float | None
) -> None:
    """`outages` are rainfield's, by name. Each is timed at `margins_db`, and at its own margin for `percent`."""
    campaign, findings = scenario.campaign, scenario.findings
    with scenario.moving.bar("Simulating fades", len(outages)) as advance:
        for name, outage in outages.items():
            members = [scenario.paths[link] for link in campaign.members[name]]
            paths = [path for path in members if isinstance(path, SlantPath)]
            if len(paths) < len(members):
                findings.tell("note", "not_applicable", name, "a link to a constellation has no series, so no dynamics")
            else:
                own_db = outage.attenuation_db([percent] if percent else []).round(2)
                thresholds_db = np.union1d(margins_db, own_db[own_db > 0]).tolist()
                days = round(365 * np.clip(_LINK_YEARS / len(paths), *_YEARS))
                add_simulated_dynamics(campaign, name, paths, outage, thresholds_db, days, findings)
            advance()
    text = (
        "switching and the lengths of outages are from simulated rain alone, and are left out where too few of its "
        "storms reach. Scintillation adds switches, and real links have more outages of over half an hour"
    )
    findings.tell("note", "simulated", "dynamics", text)
    if scenario.models.calibration:
        text = "the dynamics and their margins are rainfield's; add `cost_db` to the calibrated margin"
        findings.tell("warning", "not_applicable", "calibrated", text)
